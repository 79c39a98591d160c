"""Many Metropolis chains, which learn from one another the coordinates in which to move."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from bayesabc._arrays import Array, Indices, LogDensity, Mask
from bayesabc.sampling.mixture import GaussianMixture, fit_mixture
from bayesabc.sampling.straightening import Straightening
from bayesabc.sampling.unbounding import Unbounding
from bayesabc.sampling.weights import log_sum, normalise, plausible_fall, resample

SWEEPS = 8  # in a round
SNAPSHOTS = 4  # of the chains, from which a round learns
# The kinds of move. Each draws this share of the variance anew. With none, it slides instead.
RENEWED_SHARES = np.array([0, 0.003, 0.02, 0.1, 0.4, 1.0])
SLIDES = (0.5, 20.0)  # in sds; long ones let chains that are bunched up spread quickly
NEIGHBOUR = 20  # a nearer one lies across a ridge as much as along it
LEAST_CHANCE = 0.05  # of each kind, so that a jump between modes is always tried
# Chains that start at few points are first parted, by steps of every size, as shares of the box.
STARTS_PER_DIMENSION, PARTING_SWEEPS, PARTING_STEPS = 5, 12, (1e-9, 0.1)


@dataclass(frozen=True)
class _Chart:
    """Coordinates in which the density is near a mixture of Gaussians, and that mixture."""

    unbounding: Unbounding
    straightening: Straightening
    mixture: GaussianMixture

    @classmethod
    def fitted(cls, points: Array, box: Array, rng: np.random.Generator) -> "_Chart":
        unbounding = Unbounding.suiting(points, box)
        straightening = Straightening.fitted(scores := unbounding.forward(points))
        return cls(unbounding, straightening, fit_mixture(straightening.forward(scores)[0], rng))

    def forward(self, points: Array) -> tuple[Array, Array]:
        """The places on the chart, and the log volume of points for each unit of theirs."""
        places, log_volumes = self.straightening.forward(scores := self.unbounding.forward(points))
        return places, log_volumes + self.unbounding.log_slopes(scores).sum(axis=1)

    def backward(self, places: Array) -> tuple[Array, Array]:
        """The points, and the same log volumes."""
        scores, log_volumes = self.straightening.backward(places)
        log_volumes = log_volumes + self.unbounding.log_slopes(scores).sum(axis=1)
        return self.unbounding.backward(scores), log_volumes


class Chains:
    """They sample the target to the `power`. Their `heights` are those of the target itself."""

    def __init__(
        self,
        target: LogDensity,
        box: Array,
        points: Array,
        heights: Array,
        rng: np.random.Generator,
    ) -> None:
        self._target, self._box, self._rng = target, box, rng
        self.points, self.heights, self.power = points, heights, 1.0
        self._visited = [points]
        self._chances = np.full(len(RENEWED_SHARES), 1 / len(RENEWED_SHARES))

    @classmethod
    def from_best(
        cls, target: LogDensity, box: Array, starts: Array, size: int, rng: np.random.Generator
    ) -> "Chains":
        """From those of the `starts` that could be draws."""
        heights = target(starts)
        if not np.isfinite(heights).any():
            raise ValueError("The posterior has no mass at any of the runs.")
        usable = heights >= heights.max() - plausible_fall(len(box))
        rows = rng.permutation(resample(1.0 * usable, size, rng))
        points, heights = starts[rows], heights[rows]
        if len(np.unique(points, axis=0)) < STARTS_PER_DIMENSION * len(box):
            points, heights = _parted(target, box, points, heights, rng)
        return cls(target, box, points, heights, rng)

    def keep(self, rows: Indices) -> None:
        self.points, self.heights = self.points[rows], self.heights[rows]

    def drop_stragglers(self) -> None:
        """A chain that is caught far below the others would take too long to join them."""
        lowest = np.quantile(self.heights, 0.9) - plausible_fall(len(self._box)) / self.power
        kept = self.heights >= lowest
        others = self._rng.choice(np.flatnonzero(kept), len(kept))
        self.keep(np.where(kept, np.arange(len(kept)), others))

    def learn(self, points: Array | None = None) -> None:
        """From these points, or else from where the chains have been."""
        if points is None:
            points = np.stack(self._visited, axis=1).reshape(-1, len(self._box))
        self._chart = _Chart.fitted(points, self._box, self._rng)

    def advance(self, sweeps: int = SWEEPS, sliding: float = 0) -> None:
        """The kinds of move that carried the chains furthest are then made more often. At least a
        share `sliding` of them are slides."""
        rng, chart, count = self._rng, self._chart, len(RENEWED_SHARES)
        places, volumes = chart.forward(self.points)
        guides, sds = chart.mixture.log_density(places), self.points.std(axis=0) + 1e-12
        tries, travels = np.ones(count), np.full(count, 1e-9)
        for sweep in range(sweeps):
            kinds = rng.choice(count, len(places), p=self._chances)
            kinds[rng.random(len(kinds)) < sliding] = 0
            offers = self._offers(places, kinds)
            points, offered_volumes = chart.backward(offers)
            heights, offered_guides = self._target(points), chart.mixture.log_density(offers)
            rises = self.power * (heights - self.heights) + offered_volumes - volumes
            rises -= (kinds > 0) * (offered_guides - guides)
            taken: Mask = rises + rng.standard_exponential(len(places)) > 0
            lengths = (((points - self.points)[taken] / sds) ** 2).sum(axis=1)
            tries += np.bincount(kinds, minlength=count)
            travels += np.bincount(kinds[taken], lengths, minlength=count)
            self.points = np.where(taken[:, None], points, self.points)
            self.heights = np.where(taken, heights, self.heights)
            places[taken], guides[taken] = offers[taken], offered_guides[taken]
            volumes[taken] = offered_volumes[taken]
            if (sweeps - sweep) % (SWEEPS // 2) == 1:
                self._visited = [*self._visited[1 - SNAPSHOTS :], self.points]
        merits = normalise(2 * np.log(travels / tries))
        self._chances = LEAST_CHANCE + (1 - LEAST_CHANCE * count) * merits

    def feel_ahead(self) -> None:
        """A step along the line to a near chain, which needs no chart and so passes its folds.

        It does not quite keep the density, so other moves must follow.
        """
        rng, scaled = self._rng, self.points / (self.points.std(axis=0) + 1e-12)
        rank = min(NEIGHBOUR, len(scaled))
        near = KDTree(scaled).query(scaled, [rank], eps=1)[1][:, 0]
        steps = (self.points[near] - self.points) * rng.normal(0, 2, (len(near), 1))
        heights = self._target(points := self.points + steps)
        taken = self.power * (heights - self.heights) + rng.standard_exponential(len(near)) > 0
        self.points = np.where(taken[:, None], points, self.points)
        self.heights = np.where(taken, heights, self.heights)

    def _offers(self, places: Array, kinds: Indices) -> Array:
        """A slide changes one coordinate, and the chart carries the later ones along."""
        rng, sliding = self._rng, np.flatnonzero(kinds == 0)
        offers = self._chart.mixture.refreshed(places, RENEWED_SHARES[kinds, None], rng)
        lengths = _log_uniform(SLIDES, len(sliding), rng)
        offers[sliding] = places[sliding]
        axes = rng.integers(places.shape[1], size=len(sliding))
        offers[sliding, axes] += lengths * rng.standard_normal(len(sliding))
        return offers

    def strangeness(self) -> float:
        """−log of the chart's density at the chains, on average. It grows as they leave it."""
        places, volumes = self._chart.forward(self.points)
        return float(np.mean(volumes - self._chart.mixture.log_density(places)))

    def log_normaliser(self) -> float:
        """By a geometric bridge between the chains and the chart's mixture (Meng and Wong 1996)."""
        chart = self._chart
        drawn = chart.mixture.draw(len(self.points), self._rng)
        points, volumes = chart.backward(drawn)
        towards = (self._target(points) + volumes - chart.mixture.log_density(drawn)) / 2
        places, volumes = chart.forward(self.points)
        back = (chart.mixture.log_density(places) - volumes - self.heights) / 2
        return float(log_sum(np.maximum(towards, -1e300)) - log_sum(back))


def _log_uniform(bounds: tuple[float, float], size: int, rng: np.random.Generator) -> Array:
    low, high = bounds
    return np.asarray(low * (high / low) ** rng.random(size))


def _parted(
    target: LogDensity, box: Array, points: Array, heights: Array, rng: np.random.Generator
) -> tuple[Array, Array]:
    """A random walk that needs to know no scale. Half of its steps are along one axis."""
    for _ in range(PARTING_SWEEPS):
        shocks = rng.standard_normal(points.shape) * np.ptp(box, axis=1)
        shocks[::2] *= np.eye(len(box))[rng.integers(len(box), size=len(shocks[::2]))]
        offers = points + _log_uniform(PARTING_STEPS, len(points), rng)[:, None] * shocks
        offered = target(offers)
        taken = offered - heights + rng.standard_exponential(len(points)) > 0
        points, heights = (
            np.where(taken[:, None], offers, points),
            np.where(taken, offered, heights),
        )
    return points, heights
