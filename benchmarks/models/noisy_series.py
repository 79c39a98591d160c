"""A stationary autoregression, seen through a normal error of unknown size.

The output is 100 readings.
"""

from functools import partial

import numpy as np

from bayesabc._arrays import Array
from benchmarks.models.filters import kalman
from benchmarks.models.model import Model, Params
from benchmarks.models.synthetic import observation

READINGS = 100
PRIOR = {"mean": (-5.0, 5.0), "persistence": (0.0, 0.98), "sigma": (0.1, 2.0), "tau": (0.1, 2.0)}
TRUTH = {"mean": 1.0, "persistence": 0.8, "sigma": 0.7, "tau": 0.6}


def simulate(params: Params, rng: np.random.Generator) -> Array:
    slope, excess = params["persistence"], rng.normal(0, params["sigma"], READINGS)
    excess[0] /= np.sqrt(1 - slope**2)
    for time in range(1, READINGS):
        excess[time] += slope * excess[time - 1]
    return rng.normal(params["mean"] + excess, params["tau"])


def log_likelihood(observed: Array, points: Array) -> Array:
    mean, slope, sigma, error = points.T
    first = (0 * mean, sigma**2 / (1 - slope**2))
    return kalman(observed[:, None] - mean, first, slope, sigma, error)


def build() -> Model:
    observed = observation("noisy_series", simulate, TRUTH)
    exact = partial(log_likelihood, observed)
    return Model("noisy_series", "time series", PRIOR, simulate, observed, log_likelihood=exact)
