"""Monotone maps that bring summaries (n, d) to a scale on which a regression is at ease."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from bayesabc._arrays import Array
from bayesabc._powers import SMALLEST, PowerTransform

LINEAR_UP_TO = 5.0  # robust sds
LARGEST = 1e100  # so that squares stay finite
NORMAL_SPAN = 2.56  # sds from the first decile to the last
SMOOTHING = 0.4  # of normal scores; less would make the map follow the runs' own noise
LEVELS = np.linspace(-2.4, 2.4, 49)  # the scores at which the map is tabulated


@dataclass(frozen=True)
class Scale:
    """For each column, an increasing map to values of order one.

    It takes a power (0 for the log), standardises, and with `log_tails` is logarithmic far out.
    """

    power: PowerTransform
    centres: Array
    sds: Array
    log_tails: bool

    @classmethod
    def of(cls, values: Array, steps: Array, power: float | Array, log_tails: bool) -> "Scale":
        """Columns that are not all positive keep the power 1. Counts are raised by one step."""
        powers = np.where((values - steps / 2 > -steps).all(axis=0), power, 1.0)
        transform = PowerTransform.of_amounts(powers, steps)
        return cls(transform, *_centres_and_sds(transform.forward(values)[:-1]), log_tails)

    def __call__(self, values: Array) -> tuple[Array, Array]:
        """The mapped values (..., k), and the logs of the map's slopes."""
        scores: Array = (self.power.forward(values) - self.centres) / self.sds
        log_slopes = self.power.log_slopes(values) - np.log(self.sds)
        if not self.log_tails:
            return scores.clip(-1e6, 1e6), log_slopes
        scores, flattening = _with_log_tails(scores)
        return scores, log_slopes - flattening


def standardised(values: Array) -> Array:
    """In robust sds from the median, and logarithmic for outliers."""
    values = values.clip(-LARGEST, LARGEST)
    centres, sds = _centres_and_sds(values)
    return _with_log_tails((values - centres) / sds)[0]


def _centres_and_sds(values: Array) -> tuple[Array, Array]:
    low, middle, high = np.quantile(values, [0.1, 0.5, 0.9], axis=0)
    return middle, np.where(high > low, (high - low) / NORMAL_SPAN, values.std(axis=0) + SMALLEST)


def _with_log_tails(scores: Array) -> tuple[Array, Array]:
    """And −log of the map's slope."""
    beyond = np.log1p(np.maximum(np.abs(scores) - LINEAR_UP_TO, 0))
    return scores.clip(-LINEAR_UP_TO, LINEAR_UP_TO) + np.sign(scores) * beyond, beyond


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
