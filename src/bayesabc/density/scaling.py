"""Monotone maps that bring summaries (n, d) to a scale on which a regression is at ease."""

import numpy as np
from scipy import special

from bayesabc._arrays import Array

LINEAR_UP_TO = 5.0  # robust sds
NORMAL_SPAN = 2.56  # sds from the first decile to the last
SMOOTHING = 0.4  # of normal scores; less would make the map follow the runs' own noise
LEVELS = np.linspace(-2.4, 2.4, 49)  # the scores at which the map is tabulated


def standardised(values: Array) -> Array:
    """In robust sds from the median, and logarithmic for outliers."""
    low, middle, high = np.quantile(values, [0.1, 0.5, 0.9], axis=0)
    sds = np.where(high > low, (high - low) / NORMAL_SPAN, values.std(axis=0) + 1e-300)
    scores = (values - middle) / sds
    beyond = np.maximum(np.abs(scores) - LINEAR_UP_TO, 0)
    return np.asarray(scores.clip(-LINEAR_UP_TO, LINEAR_UP_TO) + np.sign(scores) * np.log1p(beyond))


def normal_scores(values: Array) -> Array:
    """A smoothed version of the map that makes each column's values normal."""
    exact = special.ndtri((np.arange(len(values)) + 0.5) / len(values))
    smoother = np.exp(-(((LEVELS[:, None] - exact) / SMOOTHING) ** 2) / 2)
    smoother /= smoother.sum(axis=1, keepdims=True)
    heights, mapped = smoother @ exact, []
    for column in standardised(values).T:
        knots = smoother @ np.sort(column) + 1e-9 * LEVELS
        slopes = np.diff(heights) / np.diff(knots)
        below = np.arcsinh(slopes[0] * np.minimum(column - knots[0], 0))
        above = np.arcsinh(slopes[-1] * np.maximum(column - knots[-1], 0))
        mapped.append(np.interp(column, knots, heights) + below + above)
    return np.column_stack(mapped)


def softened(scores: Array) -> Array:
    """Nearly unchanged within three sds, so that their squares and products do not explode."""
    return 3 * np.arcsinh(scores / 3)
