"""Tempered sequential Monte Carlo (Del Moral, Doucet and Jasra 2006).

A population moves from a known density q to the target π through q^(1−β) π^β. Reweighting, rather
than a chain's rare crossings, shares the mass among separate modes.
"""

from dataclasses import dataclass, replace

import numpy as np

from bayesabc._arrays import Array, Indices, LogDensity, Mask
from bayesabc.sampling.mixture import GaussianMixture, fit_mixture
from bayesabc.sampling.unbounding import Unbounding
from bayesabc.sampling.weights import effective_count, effective_size, log_sum, normalise, resample

KEPT_SHARE = 0.5  # effective size after each reweighting
MOST_STAGES = 60
MOST_TRAVELLERS = 1500  # fewer would be faster, and share the mass among modes less exactly
MOST_SWEEPS = 12
STAGE_RENEWAL = 0.8  # accepted jumps for each particle, between stages
# Jumps alone will do while their proposals, as an importance sample, keep this effective share. A
# tail or ridge that the mixture misses lowers it, but only a large population shows that reliably.
CLOSE_FIT, LARGE_POPULATION = 0.5, 1000


@dataclass(frozen=True)
class Population:
    """Equally weighted points, their log target densities, and the log of the target's integral."""

    points: Array
    log_densities: Array
    log_normaliser: float
    persistence: float = 0.0
    """How far the chains behind them still correlated with their starts, where that is known."""

    def __getitem__(self, rows: Indices | slice) -> "Population":
        return replace(self, points=self.points[rows], log_densities=self.log_densities[rows])


def temper(
    target: LogDensity,
    box: Array,
    start: GaussianMixture,
    size: int,
    renewal: float,
    rng: np.random.Generator,
) -> Population:
    """Draw `size` points. At the end each makes `renewal` independent jumps on average."""
    # The way is long and only the end is used, so a few particles go ahead and are then multiplied.
    travellers = min(size, MOST_TRAVELLERS) if renewal else size
    population = _reach_support(target, start, 2 * travellers, rng)
    beta, log_normaliser = 0.0, population.log_normaliser
    for stage in range(MOST_STAGES):
        log_ratios = population.log_densities - start.log_density(population.points)
        last = stage == MOST_STAGES - 1
        step = 1 - beta if last else _longest_step(log_ratios, 1 - beta)
        log_normaliser += float(log_sum(step * log_ratios)) - np.log(len(log_ratios))
        arrived, weights = step == 1 - beta, normalise(step * log_ratios)
        population = population[resample(weights, size if arrived else travellers, rng)]
        if arrived:
            break
        beta += step
        population = move(population, target, box, STAGE_RENEWAL, rng, bridge=(start, beta))
    population = move(population, target, box, renewal, rng)
    return Population(population.points, population.log_densities, log_normaliser)


def move(
    population: Population,
    target: LogDensity,
    box: Array,
    renewal: float,
    rng: np.random.Generator,
    bridge: tuple[GaussianMixture, float] | None = None,
    may_stay: int = 0,
) -> Population:
    """Metropolis sweeps, until the particles have made `renewal` jumps each on average.

    A sweep is a jump to a mixture fitted to the population, and then a local step: a scaled
    difference of two other particles (ter Braak 2006), which follows what the mixture fits badly.
    While it fits closely there are no local steps, and the sweeps end once fewer than `may_stay`
    particles have yet to jump.
    """
    chains = _Chains(population, target, box, bridge, rng)
    size, dimension = population.points.shape
    mixture = fit_mixture(chains.scores, rng)
    renewed, staying, fits_closely = 0.0, np.ones(size, dtype=bool), size >= LARGE_POPULATION
    for _ in range(MOST_SWEEPS if bridge is None else MOST_SWEEPS // 3):
        jumped, log_weights = chains.jump(mixture)
        renewed += jumped.mean()
        staying &= ~jumped
        fits_closely = fits_closely and effective_count(log_weights) >= CLOSE_FIT * size
        if not fits_closely:
            # A random walk takes about 4p accepted steps to forget where it began.
            renewed += chains.step().mean() / (4 * dimension)
        if renewed >= renewal or (fits_closely and staying.sum() < may_stay):
            break
    return Population(chains.points, chains.log_densities, population.log_normaliser)


class _Chains:
    """A Metropolis chain for each particle. Proposals are made in unbounded `scores`.

    With a `bridge` (q, β) the chains follow q^(1−β) π^β, and otherwise the target π.
    """

    def __init__(
        self,
        population: Population,
        target: LogDensity,
        box: Array,
        bridge: tuple[GaussianMixture, float] | None,
        rng: np.random.Generator,
    ) -> None:
        self._target, self._bridge, self._rng = target, bridge, rng
        self._unbounding = Unbounding.suiting(population.points, box)
        self.points, self.log_densities = population.points.copy(), population.log_densities.copy()
        self.scores = self._unbounding.forward(self.points)
        self._heights = self._heights_at(self.scores, self.points, self.log_densities)

    def jump(self, mixture: GaussianMixture) -> tuple[Mask, Array]:
        """Returns which chains accepted, and the proposals' log importance weights."""
        proposals = mixture.draw(len(self.scores), self._rng)
        back, forth = mixture.log_density(self.scores), mixture.log_density(proposals)
        taken, heights = self._offer(proposals, back - forth)
        return taken, heights - forth

    def step(self) -> Mask:
        size, dimension = self.scores.shape
        scales = np.exp(self._rng.uniform(-2.5, 0.5, (size, 1))) / np.sqrt(dimension)
        first, second = (self.scores[self._rng.permutation(size)] for _ in range(2))
        return self._offer(self.scores + scales * (first - second), 0.0)[0]

    def _offer(self, scores: Array, log_hastings_ratios: Array | float) -> tuple[Mask, Array]:
        """Returns which chains accepted, and the proposals' heights."""
        points = self._unbounding.backward(scores)
        log_densities = self._target(points)
        heights = self._heights_at(scores, points, log_densities)
        shortfalls = self._heights - heights - log_hastings_ratios
        taken = self._rng.standard_exponential(len(scores)) > shortfalls
        self.points[taken], self.log_densities[taken] = points[taken], log_densities[taken]
        self.scores[taken], self._heights[taken] = scores[taken], heights[taken]
        return taken, heights

    def _heights_at(self, scores: Array, points: Array, log_densities: Array) -> Array:
        """The log density that the chains follow, as a density of the scores."""
        if self._bridge is not None:
            start, beta = self._bridge
            log_densities = beta * log_densities + (1 - beta) * start.log_density(points)
        return np.asarray(log_densities + self._unbounding.log_slopes(scores).sum(axis=1))


def _reach_support(
    target: LogDensity, start: GaussianMixture, size: int, rng: np.random.Generator
) -> Population:
    """Draws of `start` at which the target has mass; their share begins the normaliser."""
    points, densities = [], []
    for rounds in range(1, 200):
        drawn = start.draw(size, rng)
        heights = target(drawn)
        points.append(drawn[heights > -np.inf])
        densities.append(heights[heights > -np.inf])
        if (count := sum(map(len, points))) >= size // 4:
            log_share = float(np.log(count / (rounds * size)))
            return Population(np.vstack(points), np.concatenate(densities), log_share)
    raise ValueError(
        "The posterior has mass on too thin a set to sample. If `constraint` ties parameters "
        "together almost exactly, compute one from the others inside the simulator instead."
    )


def _longest_step(log_ratios: Array, room: float) -> float:
    """The largest rise in β, up to `room`, that keeps `KEPT_SHARE` of the effective size."""
    steps = room * 0.7 ** np.arange(100)
    for chunk in np.split(steps, 10):
        sizes = effective_size(normalise(np.outer(chunk, log_ratios)))
        if (fine := sizes >= KEPT_SHARE * len(log_ratios)).any():
            return float(chunk[fine.argmax()])
    return float(steps[-1])
