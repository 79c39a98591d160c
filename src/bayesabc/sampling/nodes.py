"""Integration nodes for a density: a grid in one or two dimensions, importance samples above."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from bayesabc._arrays import Array, LogDensity
from bayesabc.sampling.grid import Grid, fit_grid
from bayesabc.sampling.hamiltonian import Guide, guided_draws
from bayesabc.sampling.mixture import around_landmarks
from bayesabc.sampling.population import Population, temper
from bayesabc.sampling.ridges import follow_ridges
from bayesabc.sampling.weights import effective_count, log_sum, normalise, resample

HIGHEST_GRID_DIMENSION = 2
MOST_LINES = 500
FEWEST_CELLS = 6  # on each axis, that effectively carry the mass
LEAST_OVERLAP = 0.8  # the effective share of another density's draws, if they are to serve as nodes


@dataclass(frozen=True)
class Domain:
    """Where to look for a density's mass."""

    box: Array
    """Bounds (p, 2)."""
    background: Array
    """Points spread over everywhere it could be."""
    landmarks: Array
    """Points that are likely to include some in each mode."""
    has_steps: bool = False
    """Whether the density jumps at places that a grid's lines would miss."""
    starts: Callable[[np.random.Generator], Array] | None = None
    """For a density that may be a thin, curved ridge: gives points of which many lie on it."""
    guide: Guide | None = None
    """For a density of many dimensions."""


@dataclass(frozen=True)
class Nodes:
    """∫g ≈ Σ exp(log_volumes) g(points), for any g with its mass where the density has."""

    points: Array
    log_volumes: Array
    log_densities: Array
    grid: Grid | None = None

    @property
    def log_integral(self) -> float:
        return float(log_sum(self.log_volumes + self.log_densities))

    @property
    def effective_size(self) -> float:
        """How many of the nodes effectively carry the density's mass."""
        return effective_count(self.log_volumes + self.log_densities)

    def thinned(self, size: int, rng: np.random.Generator) -> "Nodes":
        """At most `size` of the nodes, reweighted so that integrals stay unbiased."""
        if len(self.points) <= size:
            return self
        # The root keeps some light nodes, which matter once pending runs settle the heavy ones.
        chances = normalise((self.log_volumes + self.log_densities) / 2)
        kept = np.unique(resample(chances, size, rng))
        inclusion = np.minimum(size * chances[kept], 1)
        log_volumes = self.log_volumes[kept] - np.log(inclusion)
        return Nodes(self.points[kept], log_volumes, self.log_densities[kept])


def draw_population(
    target: LogDensity, domain: Domain, size: int, renewal: float, rng: np.random.Generator
) -> Population:
    """Sample `target`, starting from the background and the landmarks that it favours."""
    if domain.guide is not None:
        return guided_draws(target, domain.guide, size, rng)
    if domain.starts is not None:
        return follow_ridges(target, domain.box, domain.starts(rng), size, renewal, rng)
    heights = target(domain.landmarks)
    ranking = np.argsort(-heights, kind="stable")
    plausible = ranking[: max(int((heights > heights.max() - 10).sum()), 4)]
    start = around_landmarks(domain.background, domain.landmarks[plausible], heights[plausible])
    return temper(target, domain.box, start, size, renewal, rng)


def place_nodes(
    target: LogDensity,
    domain: Domain,
    rng: np.random.Generator,
    *,
    cells: int,
    samples: int,
    renewal: float,
    similar: Callable[[], Population] | None = None,
) -> Nodes:
    """A grid of about `cells` cells, or `samples` draws from `target`.

    `similar` gives draws, in random order, from a density that has all of the target's modes. They
    take the place of new ones if reweighting them loses little.
    """
    dimension = len(domain.box)
    if dimension <= HIGHEST_GRID_DIMENSION and not domain.has_steps:
        lines = min(round(cells ** (1 / dimension)), MOST_LINES)
        grid, log_densities = fit_grid(target, domain.box, lines, domain.landmarks)
        live = log_densities > -np.inf
        nodes = Nodes(grid.midpoints[live], grid.log_volumes[live], log_densities[live], grid)
        # Otherwise the mass lies on a set too thin for a grid.
        if live.sum() >= lines and nodes.effective_size >= FEWEST_CELLS**dimension:
            return nodes
    if similar is not None:
        nodes = _nodes_at(similar()[:samples])
        nodes = replace(nodes, log_densities=target(nodes.points))
        if nodes.effective_size >= LEAST_OVERLAP * samples:
            return nodes
    return _nodes_at(draw_population(target, domain, samples, renewal, rng))


def _nodes_at(draws: Population) -> Nodes:
    log_volumes = draws.log_normaliser - np.log(len(draws.points)) - draws.log_densities
    return Nodes(draws.points, log_volumes, draws.log_densities)
