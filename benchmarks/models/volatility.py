"""Taylor's stochastic volatility over 1,000 days, with a mean return and Student shocks.

The return is drift + exp(h/2)·t, where the log variance h is a stationary autoregression and t has
`tails` degrees of freedom. The summaries are the returns' mean, sd and kurtosis; the mean and sd of
the log squared deviations; and the autocorrelations of the absolute deviations at lags 1, 5 and 20.
"""

import numpy as np
from numba import njit
from scipy import stats

from bayesabc._arrays import Array
from benchmarks.models.compiled import lagged_product
from benchmarks.models.model import Model, Params
from benchmarks.models.synthetic import observation

DAYS = 1000
PRIOR = {
    "drift": (-0.5, 0.5),
    "level": (-3.0, 3.0),
    "persistence": (0.5, 0.995),
    "sigma": (0.05, 1.0),
    "tails": stats.loguniform(3, 40),
}
TRUTH = {"drift": 0.05, "level": -0.5, "persistence": 0.95, "sigma": 0.25, "tails": 10.0}


@njit(cache=True)
def _summaries(point: Array, rng: np.random.Generator) -> Array:
    drift, level, persistence, sigma, tails = point[0], point[1], point[2], point[3], point[4]
    returns, excess = np.empty(DAYS), rng.normal(0, sigma / np.sqrt(1 - persistence**2))
    for day in range(DAYS):
        excess = persistence * excess + sigma * rng.standard_normal()
        returns[day] = drift + np.exp((level + excess) / 2) * rng.standard_t(tails)
    sizes, sd = np.abs(returns - returns.mean()), returns.std()
    logs, centred = 2 * np.log(sizes), sizes - sizes.mean()
    moments = [returns.mean(), sd, (sizes**4).mean() / sd**4, logs.mean(), logs.std()]
    return np.array(moments + [lagged_product(centred, lag) / sizes.var() for lag in (1, 5, 20)])


def simulate(params: Params, rng: np.random.Generator) -> Array:
    return _summaries(np.array([params[name] for name in PRIOR], dtype=float), rng)


def build() -> Model:
    observed = observation("volatility", simulate, TRUTH)
    return Model("volatility", "financial econometrics", PRIOR, simulate, observed)
