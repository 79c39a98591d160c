"""Greedy batches: each point maximises a criterion that treats the earlier ones as pending."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol, Self

import numpy as np
from scipy import optimize

from bayesabc._arrays import Array, snap
from bayesabc.surrogates.belief import Belief
from bayesabc.surrogates.level import LevelSurrogate

POLISH_STEPS = 12  # of L-BFGS-B; a point need only be near the maximum to teach as much
RETREATS = 0.5 ** np.arange(4)  # the shares of the polish's move that are tried


class Criterion(Protocol):
    """A function of the next point, to be maximised."""

    def shortlist(self) -> Array:
        """The best few candidates (k, p)."""

    def score(self, points: Array) -> Array:
        """Values (k,)."""

    def evaluate(self, points: Array) -> tuple[Array, Array]:
        """Values (k,) and gradients (k, p)."""

    def after(self, point: Array) -> Self:
        """The criterion once `point` is pending."""


@dataclass(frozen=True)
class Greedy:
    start: Callable[[Belief[LevelSurrogate], np.random.Generator], Criterion]

    def __call__(
        self, belief: Belief[LevelSurrogate], pending: Array, size: int, rng: np.random.Generator
    ) -> Array:
        criterion = self.start(belief, rng)
        for point in pending:
            criterion = criterion.after(point)
        batch = [maximise(criterion, belief)]
        while len(batch) < size:
            criterion = criterion.after(batch[-1])
            batch.append(maximise(criterion, belief))
        return np.array(batch)


def maximise(criterion: Criterion, belief: Belief[LevelSurrogate]) -> Array:
    """Polish the shortlist by L-BFGS-B, all at once, and return the best point that is allowed."""
    starts = criterion.shortlist()
    # Steps are measured against the spread of the runs, which tracks the posterior's width.
    runs = belief.run_table.points
    deviations = np.median(np.abs(runs - np.median(runs, axis=0)), axis=0)
    unit = np.maximum(deviations, 1e-4) / 2

    def objective(flat: Array) -> tuple[float, Array]:
        values, gradients = criterion.evaluate(flat.reshape(starts.shape) * unit)
        return -float(values.sum()), -(gradients * unit).ravel()

    fit = optimize.minimize(
        objective,
        (starts / unit).ravel(),
        jac=True,
        method="L-BFGS-B",
        bounds=optimize.Bounds(*np.tile(belief.prior.box.T / unit, len(starts))),
        options={"maxiter": POLISH_STEPS, "maxfun": 2 * POLISH_STEPS, "gtol": 3e-3, "ftol": 0},
    )
    # The polish does not see the constraint, so points part of the way back compete too.
    steps = np.nan_to_num(fit.x.reshape(starts.shape) * unit - starts)
    moved = np.vstack([starts + share * steps for share in RETREATS])
    moved = np.clip(snap(moved), *belief.prior.box.T)
    is_allowed = belief.prior.log_density(moved) > -np.inf
    tried = np.vstack([starts, moved[is_allowed]])
    return np.asarray(tried[np.argmax(criterion.score(tried))])
