"""A moving average of order two (Marin et al. 2012), uniform on the invertible triangle.

The summaries are the autocovariances of 100 values at lags 0, 1 and 2.
"""

import numpy as np

from bayesabc._arrays import Array
from benchmarks.models.compiled import lagged_product
from benchmarks.models.model import Model, Params
from benchmarks.models.synthetic import observation

LENGTH = 100
PRIOR = {"theta1": (-2.0, 2.0), "theta2": (-1.0, 1.0)}
TRUTH = {"theta1": 0.6, "theta2": 0.2}


def invertible(params: Params) -> bool:
    return params["theta2"] > abs(params["theta1"]) - 1


def simulate(params: Params, rng: np.random.Generator) -> Array:
    noise = rng.standard_normal(LENGTH + 2)
    series = noise[2:] + params["theta1"] * noise[1:-1] + params["theta2"] * noise[:-2]
    return np.array([lagged_product(series, lag) for lag in range(3)])


def build() -> Model:
    observed = observation("ma2", simulate, TRUTH)
    return Model("ma2", "time series", PRIOR, simulate, observed, constraint=invertible)
