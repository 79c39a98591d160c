"""Draws in hundreds of dimensions, by split Hamiltonian Monte Carlo (Shahbaba et al. 2014).

The chains move in the prior's normal scores. A normal approximation of the posterior is followed
exactly, so the directions that the data leave alone cost nothing, and only the rest takes steps.
The force need not be exact, since each move is accepted or refused by the density itself.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import stats

from bayesabc._arrays import Array, LogDensity, Mask, steady_svd
from bayesabc.sampling.population import Population
from bayesabc.sampling.weights import plausible_fall

CHAINS = 200
ROUNDS, MOST_ROUNDS, MOVES = 3, 12, 4  # of warming up, each with a new approximation
ACCEPTANCE = 0.8
QUARTER_TURN = np.pi / 2  # after which a draw from the approximation has forgotten its start
MOST_STEPS = 24  # in a move; a stiffer posterior gets shorter moves
WALKS = 3  # of the coordinates that have no force, after each move


@dataclass(frozen=True)
class Guide:
    """What the chains need to know of a posterior, beside its density."""

    points_at: Callable[[Array], Array]
    scores_of: Callable[[Array], Array]
    log_prior: LogDensity
    """Of points. Their scores are standard normal under it."""
    force: Callable[[Array], Callable[[Array], Array]]
    """Given where the chains are: about the gradient of the log likelihood, from their scores."""
    information: Callable[[Array], Array]
    """F (p, k) such that FFᵀ is about the curvature of the log likelihood among these scores."""
    is_free: Mask
    """The coordinates that `force` leaves out, which take random steps."""
    starts: Array
    """Points in the posterior, or near it."""


class _Chains:
    def __init__(
        self, target: LogDensity, guide: Guide, points: Array, rng: np.random.Generator
    ) -> None:
        self._target, self._guide, self._rng = target, guide, rng
        self.scores = guide.scores_of(points)
        self.points, self.heights, self._likelihoods = self._visit(self.scores)
        self._steps = np.full(len(points), 0.3)

    def warm_up(self, rounds: int) -> None:
        """At least so many rounds, and more while the fit still improves."""
        for done in range(1, MOST_ROUNDS + 1):
            self._drop_stragglers()
            before = np.median(self._likelihoods)
            self._centre = self.scores.mean(axis=0)
            axes, sizes, _ = steady_svd(self._guide.information(self.scores))
            self._axes, self._shrinkage = axes, 1 / np.sqrt(1 + sizes**2) - 1
            for _ in range(MOVES):
                chances = self.move()
                # Each chain's own step lets one that starts far off come down a steep wall.
                self._steps *= np.exp(chances - ACCEPTANCE + 0.7 * (chances.mean() - ACCEPTANCE))
                self._steps = self._steps.clip(None, QUARTER_TURN / 2)
            chance = 1 + 4 * stats.iqr(self._likelihoods) / np.sqrt(len(self._steps))
            if done >= rounds and not np.median(self._likelihoods) > before + chance:
                break
        self._steps[:] = np.quantile(self._steps, 0.4)

    def move(self) -> Array:
        """Returns each chain's chance of acceptance."""
        rng, is_moving = self._rng, ~self._guide.is_free
        count = min(math.ceil(QUARTER_TURN / np.median(self._steps)), MOST_STEPS)
        steps = np.minimum(self._steps, QUARTER_TURN / count) * rng.uniform(
            0.6, 1.3, len(self._steps)
        )
        steps = steps[:, None] * is_moving
        cosines, sines, force = np.cos(steps), np.sin(steps), self._guide.force(self.scores)

        def kick(places: Array) -> Array:
            scores = self._centre + self._stretched(places, self._shrinkage)
            return np.asarray(
                steps * (self._stretched(force(scores) - scores, self._shrinkage) + places)
            )

        places = self._stretched(self.scores - self._centre, 1 / (1 + self._shrinkage) - 1)
        speeds = rng.standard_normal(places.shape)
        energies = (speeds**2).sum(axis=1) / 2
        with np.errstate(over="ignore", invalid="ignore"):
            speeds += kick(places) / 2
            for left in range(count, 0, -1):
                places, speeds = (
                    cosines * places + sines * speeds,
                    cosines * speeds - sines * places,
                )
                speeds += kick(places) / (2 if left == 1 else 1)
            scores = self._centre + self._stretched(places, self._shrinkage)
            chances = self._offer(scores, energies - (speeds**2).sum(axis=1) / 2)
        for _ in range(WALKS if self._guide.is_free.any() else 0):
            sizes = np.exp(rng.uniform(-4, 0.5, (len(scores), 1))) * self._guide.is_free
            self._offer(self.scores + sizes * rng.standard_normal(scores.shape), 0.0)
        return chances

    def _offer(self, scores: Array, gains: Array | float) -> Array:
        is_sound = np.abs(scores).max(axis=1) < 1e3
        scores = np.where(is_sound[:, None], scores, self.scores)
        points, heights, likelihoods = self._visit(scores)
        with np.errstate(invalid="ignore"):
            rises = likelihoods - self._likelihoods + (self.scores**2 - scores**2).sum(axis=1) / 2
            chances = is_sound * np.nan_to_num(np.exp(np.minimum(rises + gains, 0)))
        taken = self._rng.random(len(scores)) < chances
        self.scores[taken], self.points[taken] = scores[taken], points[taken]
        self.heights[taken], self._likelihoods[taken] = heights[taken], likelihoods[taken]
        return np.asarray(chances)

    def _visit(self, scores: Array) -> tuple[Array, Array, Array]:
        points = self._guide.points_at(scores)
        heights = self._target(points)
        return points, heights, heights - self._guide.log_prior(points)

    def _stretched(self, rows: Array, changes: Array) -> Array:
        return np.asarray(rows + (rows @ self._axes * changes) @ self._axes.T)

    def _drop_stragglers(self) -> None:
        """Those that fit far worse than the better half take the place of one of that half."""
        median, best = np.quantile(self._likelihoods, [0.5, 1], method="higher")
        good = np.flatnonzero(self._likelihoods >= (median if median > -np.inf else best))
        floor = (
            self._likelihoods[good].min() - plausible_fall(0) - 3 * self._likelihoods[good].std()
        )
        rows = np.arange(len(self.scores))
        rows = np.where(self._likelihoods < floor, self._rng.choice(good, len(rows)), rows)
        self.scores, self.points, self._steps = (
            self.scores[rows],
            self.points[rows],
            self._steps[rows],
        )
        self.heights, self._likelihoods = self.heights[rows], self._likelihoods[rows]


def guided_draws(
    target: LogDensity,
    guide: Guide,
    size: int,
    rng: np.random.Generator,
    starts: Array | None = None,
    rounds: int = ROUNDS,
) -> Population:
    """It has no normaliser. `starts` take the place of the guide's."""
    starts = guide.starts if starts is None else starts
    count = int(np.clip(size, CHAINS // 10, CHAINS))
    chains = _Chains(target, guide, starts[np.resize(rng.permutation(len(starts)), count)], rng)
    chains.warm_up(rounds)
    points, heights, first = [], [], chains.scores.copy()
    for _ in range(math.ceil(size / count)):
        chains.move()
        points.append(chains.points.copy())
        heights.append(chains.heights.copy())
    variances = first.var(axis=0) + chains.scores.var(axis=0) + 1e-300
    persistence = 1 - float(np.median(((chains.scores - first) ** 2).mean(axis=0) / variances))
    draws = Population(np.vstack(points), np.concatenate(heights), np.nan, persistence)
    return draws[rng.permutation(size)]
