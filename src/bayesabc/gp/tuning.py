"""How every GP finds its hyperparameters, and how often it does so as the runs come in."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import optimize

from bayesabc._arrays import Array

# The factors by which the runs grow before a choice is reviewed, and before a search starts afresh.
# Smaller ones would leave a poor choice sooner, and spend more time on each batch.
REVIEW_GROWTH, RESTART_GROWTH = 1.2, 1.7

Objective: TypeAlias = Callable[[Array], tuple[float, Array]]
"""A log density, and its gradient."""


class Optimum(NamedTuple):
    vector: Array
    score: float


def climb(
    objective: Objective,
    starts: Sequence[Array],
    limits: Array,
    stretch: Array | float,
    stopping: Mapping[str, float],
) -> list[Optimum]:
    """Where L-BFGS-B ends from each start, within the `limits` (k, 2), the highest first.

    It works on the hyperparameters times `stretch`, which should be about 1 / their posterior sds.
    """

    def cost(stretched: Array) -> tuple[float, Array]:
        value, gradient = objective(stretched / stretch)
        return -value, -gradient / stretch

    bounds = limits * np.reshape(stretch, (-1, 1))
    fits = [
        optimize.minimize(
            cost, start * stretch, jac=True, method="L-BFGS-B", bounds=bounds, options=stopping
        )
        for start in starts
    ]
    optima = [Optimum(np.clip(fit.x / stretch, *limits.T), -float(fit.fun)) for fit in fits]
    return sorted(optima, key=lambda optimum: -optimum.score)
