"""The Ricker map with Poisson counts (Wood 2010): N′ = N·exp(log r − N + σe), y ~ Poisson(φN).

Of 50 counts after 50 unseen steps, the summaries are the mean, the number of zeros, the
autocovariances at lags 0 to 5, and the coefficients of y′^0.3 on y^0.3 and y^0.6.
"""

import numpy as np
from numba import njit

from bayesabc._arrays import Array
from benchmarks.models.compiled import lagged_product
from benchmarks.models.model import Model, Params
from benchmarks.models.synthetic import observation

UNSEEN, STEPS = 50, 50
PRIOR = {"log_r": (3.0, 5.0), "sigma": (0.0, 0.8), "phi": (4.0, 20.0)}
TRUTH = {"log_r": 3.8, "sigma": 0.3, "phi": 10.0}


@njit(cache=True)
def _summaries(log_r: float, sigma: float, phi: float, rng: np.random.Generator) -> Array:
    counts, log_size = np.empty(STEPS), 0.0
    for t in range(-UNSEEN, STEPS):
        log_size += log_r - np.exp(log_size) + sigma * rng.standard_normal()
        if t >= 0:
            counts[t] = rng.poisson(phi * np.exp(log_size))
    result = np.zeros(10)
    result[0], result[1] = counts.mean(), (counts == 0).sum()
    for lag in range(6):
        result[2 + lag] = lagged_product(counts - result[0], lag)
    powers = counts**0.3
    x, y = powers[:-1], powers[1:]
    x2, x3, x4, xy, x2y = (x**2).sum(), (x**3).sum(), (x**4).sum(), (x * y).sum(), (x**2 * y).sum()
    determinant = x2 * x4 - x3**2
    if determinant > 1e-6:
        result[8], result[9] = (
            (x4 * xy - x3 * x2y) / determinant,
            (x2 * x2y - x3 * xy) / determinant,
        )
    return result


def simulate(params: Params, rng: np.random.Generator) -> Array:
    return _summaries(params["log_r"], params["sigma"], params["phi"], rng)


def build() -> Model:
    observed = observation("ricker", simulate, TRUTH)
    return Model("ricker", "population ecology", PRIOR, simulate, observed)
