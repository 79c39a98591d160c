"""Exact likelihoods of series from a hidden process."""

from collections.abc import Callable

import numpy as np
from scipy import special, stats

from bayesabc._arrays import Array

BLOCK = 500  # points at a time


def kalman(
    values: Array, first: tuple[Array, Array], slope: Array, sigma: Array, error: Array
) -> Array:
    """Of x′ = slope·x + sigma·e seen with a normal error. `first` is x's mean and variance, and
    `values` are (times, n) or (times,)."""
    (mean, variance), total = first, np.zeros(len(sigma))
    for value in values:
        spread = variance + error**2
        total -= ((value - mean) ** 2 / spread + np.log(2 * np.pi * spread)) / 2
        gain = variance / spread
        mean = slope * (mean + gain * (value - mean))
        variance = slope**2 * (1 - gain) * variance + sigma**2
    return total


def forward(points: Array, parts: Callable[[Array], tuple[Array, Array, Array]]) -> Array:
    """Of a chain on k states. For n points, `parts` gives the first state's chances (n, k), those
    of each move (n, k, k), and each observation's given the state (times, n, k)."""
    totals = []
    for block in np.array_split(points, len(points) // BLOCK + 1):
        chances, moves, seen = parts(block)
        total = np.zeros(len(block))
        for likelihoods in seen:
            chances = chances * likelihoods + 1e-300
            total += np.log(sums := chances.sum(axis=1))
            chances = ((chances / sums[:, None])[:, None] @ moves)[:, 0]
        totals.append(total)
    return np.concatenate(totals)


def on_grid(grid: Array, means: Array, sds: Array) -> Array:
    """A normal's chances over the last axis of an even grid."""
    return special.softmax(-(((grid - means) / sds) ** 2) / 2, axis=-1)


def log_negative_binomial(counts: Array, means: Array, size: Array) -> Array:
    """The variance is mean + mean² / size."""
    return stats.nbinom.logpmf(counts, size, size / (size + means))


def negative_binomial(means: Array, size: float, rng: np.random.Generator) -> Array:
    return rng.poisson(means * rng.gamma(size, 1 / size, np.shape(means))).astype(float)
