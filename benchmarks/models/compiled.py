"""Statistics and random variates that several simulators share."""

import numpy as np
from numba import njit

from bayesabc._arrays import Array


@njit(cache=True)
def quantiles(values: Array, levels: tuple[float, ...]) -> Array:
    """As `np.quantile`, which is slow to compile and to call."""
    ordered, result = np.sort(values), np.empty(len(levels))
    for i, level in enumerate(levels):
        position = level * (len(ordered) - 1)
        below = int(position)
        above = min(below + 1, len(ordered) - 1)
        result[i] = ordered[below] + (position - below) * (ordered[above] - ordered[below])
    return result


@njit(cache=True)
def lagged_product(series: Array, lag: int) -> float:
    """The autocovariance of a series whose mean is zero."""
    total = 0.0
    for t in range(lag, len(series)):
        total += series[t] * series[t - lag]
    return total / len(series)


@njit(cache=True)
def stable_variate(alpha: float, beta: float, rng: np.random.Generator) -> float:
    """A standard stable variate in Nolan's S0 form, for α ≠ 1 (Chambers, Mallows and Stuck)."""
    angle, skew = np.pi * (rng.random() - 0.5), beta * np.tan(np.pi * alpha / 2)
    turned = alpha * angle + np.arctan(skew)
    size = (np.cos(angle - turned) / rng.standard_exponential()) ** (1 - alpha)
    return np.sin(turned) * (size * np.sqrt(1 + skew**2) / np.cos(angle)) ** (1 / alpha) - skew
