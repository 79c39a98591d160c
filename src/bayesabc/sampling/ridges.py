"""Chains for a density that may be a thin, curved ridge, from points that lie on parts of it.

Tempering from afar loses such a ridge's ends, and steps along straight lines barely move on it. So
the chains work in rounds. Each round learns, from where they have been, coordinates in which the
ridge is straight, and a mixture of Gaussians in those. The rounds end once the chains have stopped
spreading and have forgotten where they were.
"""

from dataclasses import dataclass

import numpy as np

from bayesabc._arrays import Array, LogDensity
from bayesabc.sampling.mixture import GaussianMixture, fit_mixture
from bayesabc.sampling.population import Population
from bayesabc.sampling.straightening import Straightening
from bayesabc.sampling.unbounding import Unbounding
from bayesabc.sampling.weights import log_sum, normalise, plausible_fall, resample

CHAINS = 1000  # more would learn the ridge better, and each would move less for the same time
SWEEPS = 8  # in a round
SNAPSHOTS = 4  # of the chains, from which a round learns
MOST_ROUNDS = 15  # for each unit of renewal; a ridge that needs more is sampled roughly
RENEWED_SHARES = np.array([0.003, 0.02, 0.1, 0.4, 1.0])  # of the variance, in one move
LEAST_CHANCE = 0.05  # of each share, so that a jump between modes is always tried
# Between two draws of a chain: the correlation that may remain, and the most half-rounds.
KEPT_MEMORY, MOST_SPACING = 0.5, 4
CHANCE_DRIFT = 5.0  # standard errors
START_STEP = 1e-4  # of the box, which parts chains that start at one point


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
        """The places on the chart, and the mixture's log density of the points."""
        places, log_volumes = self.straightening.forward(scores := self.unbounding.forward(points))
        return places, self._log_density(places, scores, log_volumes)

    def backward(self, places: Array) -> tuple[Array, Array]:
        """The points, and the mixture's log density of them."""
        scores, log_volumes = self.straightening.backward(places)
        return self.unbounding.backward(scores), self._log_density(places, scores, log_volumes)

    def _log_density(self, places: Array, scores: Array, log_volumes: Array) -> Array:
        log_volumes = log_volumes + self.unbounding.log_slopes(scores).sum(axis=1)
        return np.asarray(self.mixture.log_density(places) - log_volumes)


class Chains:
    def __init__(
        self,
        target: LogDensity,
        box: Array,
        starts: Array,
        size: int,
        rng: np.random.Generator,
        settled: bool = False,
    ) -> None:
        self._target, self._box, self._rng = target, box, rng
        heights = target(starts)
        if not np.isfinite(heights).any():
            raise ValueError("The posterior has no mass at any of the runs.")
        usable = settled | self._are_plausible(heights, heights.max())
        rows = rng.permutation(resample(1.0 * usable, size, rng))
        self.points, self.heights = starts[rows], heights[rows]
        shocks = START_STEP * np.ptp(box, axis=1) * rng.standard_normal(self.points.shape)
        self._visited = [self.points, (self.points + shocks).clip(*box.T)]
        self._chances = np.full(len(RENEWED_SHARES), 1 / len(RENEWED_SHARES))

    def _are_plausible(self, heights: Array, level: float) -> Array:
        return np.asarray(heights >= level - plausible_fall(len(self._box)))

    def drop_stragglers(self) -> None:
        """A chain that is caught far below the others would take too long to join them."""
        kept = self._are_plausible(self.heights, float(np.quantile(self.heights, 0.9)))
        rows = np.where(
            kept, np.arange(len(kept)), self._rng.choice(np.flatnonzero(kept), len(kept))
        )
        self.points, self.heights = self.points[rows], self.heights[rows]

    def learn(self, points: Array | None = None) -> None:
        """From these points, or else from where the chains have been."""
        if points is None:
            points = np.stack(self._visited, axis=1).reshape(-1, len(self._box))
        self._chart = _Chart.fitted(points, self._box, self._rng)

    def sample(self, size: int) -> Population:
        """Between one set of draws and the next, the chains move until most have left their place."""
        points, heights = [], []
        for _ in range(-(-size // len(self.points))):
            before = self.points
            for _ in range(MOST_SPACING):
                self.advance(SWEEPS // 2)
                if (
                    _memory(before, self.points) < KEPT_MEMORY
                    and (before != self.points).any(axis=1).mean() > 0.9
                ):
                    break
            points.append(self.points)
            heights.append(self.heights)
        population = Population(np.vstack(points), np.concatenate(heights), self.log_normaliser())
        return population[self._rng.permutation(len(population.points))[:size]]

    def advance(self, sweeps: int = SWEEPS) -> None:
        """Metropolis moves. Those that carried the chains furthest are then made more often."""
        rng, chart, size = self._rng, self._chart, len(self.points)
        places, guides = chart.forward(self.points)
        tries, travels = np.ones(len(RENEWED_SHARES)), np.full(len(RENEWED_SHARES), 1e-9)
        for sweep in range(sweeps):
            kinds = rng.choice(len(RENEWED_SHARES), size, p=self._chances)
            offers = chart.mixture.refreshed(places, RENEWED_SHARES[kinds, None], rng)
            points, offered_guides = chart.backward(offers)
            heights = self._target(points)
            rises = (heights - offered_guides) - (self.heights - guides)
            taken = rises + rng.standard_exponential(size) > 0
            self.points = np.where(taken[:, None], points, self.points)
            self.heights = np.where(taken, heights, self.heights)
            places[taken], guides[taken] = offers[taken], offered_guides[taken]
            tries += np.bincount(kinds, minlength=len(tries))
            travels += RENEWED_SHARES * np.bincount(kinds[taken], minlength=len(tries))
            if (sweeps - sweep) % (SWEEPS // 2) == 1:
                self._visited = [*self._visited[1 - SNAPSHOTS :], self.points]
        merits = normalise(2 * np.log(travels / tries))
        self._chances = LEAST_CHANCE + (1 - LEAST_CHANCE * len(merits)) * merits

    def log_normaliser(self) -> float:
        """By a geometric bridge between the chains and the chart's mixture (Meng and Wong 1996)."""
        points, guides = self._chart.backward(self._chart.mixture.draw(len(self.points), self._rng))
        towards = (self._target(points) - guides) / 2
        back = (self._chart.forward(self.points)[1] - self.heights) / 2
        return float(log_sum(np.maximum(towards, -1e300)) - log_sum(back))


def follow_ridges(
    target: LogDensity,
    box: Array,
    starts: Array,
    size: int,
    renewal: float,
    rng: np.random.Generator,
) -> Population:
    """Draw `size` points. A larger `renewal` lets the chains settle for longer."""
    chains = Chains(target, box, starts, int(np.clip(size, CHAINS // 4, CHAINS)), rng)
    forgotten = 0.0
    for _ in range(max(int(MOST_ROUNDS * renewal), 2)):
        chains.drop_stragglers()
        before = chains.points
        chains.learn()
        chains.advance()
        forgotten += _forgetting(before, chains.points)
        if forgotten > 1 + 2 * renewal:
            break
    chains.learn()
    return chains.sample(size)


def continued(
    population: Population, target: LogDensity, box: Array, size: int, rng: np.random.Generator
) -> Population:
    """New draws, from chains that start at earlier ones."""
    chains = Chains(
        target,
        box,
        population.points,
        int(np.clip(size, CHAINS // 4, 4 * CHAINS)),
        rng,
        settled=True,
    )
    chains.learn(population.points)
    return chains.sample(size)


def _memory(before: Array, after: Array) -> float:
    """The chains' correlation, in the slowest coordinate."""
    variances = before.var(axis=0) + after.var(axis=0) + 1e-300
    return float(1 - (((after - before) ** 2).mean(axis=0) / variances).min())


def _forgetting(before: Array, after: Array) -> float:
    """−log of the correlation over a round. None counts while the chains still drift or spread."""
    first, second = (points.std(axis=0) + 1e-300 for points in (before, after))
    drift = np.abs(after.mean(axis=0) - before.mean(axis=0)) / second + np.abs(
        np.log(second / first)
    )
    if drift.max() > CHANCE_DRIFT / np.sqrt(len(after)):
        return 0.0
    return float(-np.log(np.clip(_memory(before, after), 0.2, 1)))
