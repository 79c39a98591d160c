"""The peak of a smooth log density of a few bounded numbers, and its integral."""

from collections.abc import Callable
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import special

from bayesabc._arrays import Array

DIFFERENCE = 0.01
STRIDES = 2.0 ** np.arange(-5, 3)  # of Newton's step
LONGEST_STEP = 1.0
LEAST_CURVATURE = 0.1  # the logistic's own, about two sds out
LEAST_GAIN = 0.02
MOST_STEPS = 25


class Peak(NamedTuple):
    shares: Array
    log_integral: float
    """By Laplace's approximation."""


def peak_of(log_density: Callable[[Array], Array], start: Array) -> Peak:
    """Of a function of rows (n, k) in the unit cube. It climbs in their logits, by Newton's method,
    and asks for many rows at a time."""
    count = len(start)

    def heights(logits: Array) -> Array:
        slopes = special.log_expit(logits) + special.log_expit(-logits)
        return np.asarray(log_density(special.expit(logits)) + slopes.sum(axis=1))

    if not count:
        return Peak(start, float(heights(start[None])[0]))
    place = special.logit(start.clip(1e-9, 1 - 1e-9))
    for _ in range(MOST_STEPS):
        height, gradient, hessian = _derivatives(heights, place)
        curvatures, axes = np.linalg.eigh(-hessian)
        curvatures = np.abs(curvatures).clip(LEAST_CURVATURE)
        step = axes @ (gradient @ axes / curvatures).clip(-LONGEST_STEP, LONGEST_STEP)
        tried = place + STRIDES[:, None] * step
        gains = heights(tried) - height
        if gains.max() > 0:
            place, height = tried[gains.argmax()], height + gains.max()
        if not gains.max() > LEAST_GAIN:
            break
    return Peak(special.expit(place), height + float(np.log(2 * np.pi / curvatures).sum()) / 2)


def _derivatives(heights: Callable[[Array], Array], place: Array) -> tuple[float, Array, Array]:
    count = len(place)
    steps, pairs = DIFFERENCE * np.eye(count), list(combinations(range(count), 2))
    offsets = np.vstack([np.zeros(count), steps, -steps, *(steps[i] + steps[j] for i, j in pairs)])
    found = np.nan_to_num(heights(place + offsets)).clip(-1e100, 1e100)
    above, below, across = np.split(found[1:] - found[0], [count, 2 * count])
    hessian = np.diag(above + below)
    for (i, j), rise in zip(pairs, across, strict=True):
        hessian[i, j] = hessian[j, i] = rise - above[i] - above[j]
    return float(found[0]), (above - below) / (2 * DIFFERENCE), hessian / DIFFERENCE**2
