"""Returns whose variance is base + shock·(last return)² + memory·(last variance) (Bollerslev 1986).

The memory is a share of what the shock leaves of one. The output is 300 returns.
"""

from functools import partial

import numpy as np
from scipy import stats

from bayesabc._arrays import Array
from benchmarks.models.model import Model, Params
from benchmarks.models.synthetic import observation

DAYS = 300
PRIOR = {"sd": stats.loguniform(0.2, 5), "shock": (0.0, 0.6), "memory": (0.0, 0.95)}
TRUTH = {"sd": 1.0, "shock": 0.25, "memory": 0.7}


def _next_variance(variance: Array, value: Array, sd: Array, shock: Array, memory: Array) -> Array:
    return shock * value**2 + (1 - shock) * (memory * variance + (1 - memory) * sd**2)


def simulate(params: Params, rng: np.random.Generator) -> Array:
    returns, variance = rng.standard_normal(DAYS), params["sd"] ** 2
    for day in range(DAYS):
        returns[day] *= variance**0.5
        variance = _next_variance(variance, returns[day], **params)
    return returns


def log_likelihood(observed: Array, points: Array) -> Array:
    variance, total = points[:, 0] ** 2, np.zeros(len(points))
    for value in observed:
        total -= (value**2 / variance + np.log(2 * np.pi * variance)) / 2
        variance = _next_variance(variance, value, *points.T)
    return total


def build() -> Model:
    observed = observation("garch", simulate, TRUTH)
    exact = partial(log_likelihood, observed)
    return Model("garch", "financial econometrics", PRIOR, simulate, observed, log_likelihood=exact)
