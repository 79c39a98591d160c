"""Hudson's Bay Company pelts, 1900–1920, in thousands, as in Carpenter's Stan case study.

hare′ = (α − β·lynx)·hare and lynx′ = (δ·hare − γ)·lynx, from two unknown starting values, with
log-normal noise fixed at 0.25. The output is the 21 counts of hares, then the 21 of lynx.
"""

import numpy as np
from numba import njit
from scipy import stats

from bayesabc._arrays import Array
from benchmarks.models.model import Model, Params

# fmt: off
HARE = (30.0, 47.2, 70.2, 77.4, 36.3, 20.6, 18.1, 21.4, 22.0, 25.4, 27.1,
        40.3, 57.0, 76.6, 52.3, 19.5, 11.2, 7.6, 14.6, 16.2, 24.7)
LYNX = (4.0, 6.1, 9.8, 35.2, 59.4, 41.7, 19.0, 13.0, 8.3, 9.1, 7.4,
        8.0, 12.3, 19.5, 45.7, 51.1, 29.7, 15.8, 9.7, 10.1, 8.6)
# fmt: on
OBSERVED = np.array(HARE + LYNX)
YEARS, STEPS_A_YEAR, NOISE = len(HARE), 20, 0.25
RATE = stats.truncnorm(-2, np.inf, loc=1, scale=0.5)
COUPLING = stats.truncnorm(-1, np.inf, loc=0.05, scale=0.05)
START = stats.lognorm(1, scale=10)
PRIOR = {
    "alpha": RATE,
    "beta": COUPLING,
    "gamma": RATE,
    "delta": COUPLING,
    "hare_1900": START,
    "lynx_1900": START,
}


@njit(cache=True)
def log_curves(point: Array) -> Array:
    """Leapfrog steps on the logs, which keep the orbits closed where Runge–Kutta can overflow."""
    alpha, beta, gamma, delta = point[0], point[1], point[2], point[3]
    hare, lynx, step = np.log(point[4]), np.log(point[5]), 1 / STEPS_A_YEAR
    curves, growth = np.empty(2 * YEARS), alpha - beta * point[5]
    for year in range(YEARS):
        curves[year], curves[YEARS + year] = hare, lynx
        for _ in range(STEPS_A_YEAR):
            hare += growth * step / 2
            lynx = min(lynx + (delta * np.exp(hare) - gamma) * step, 20.0)
            growth = alpha - beta * np.exp(lynx)
            hare += growth * step / 2
    return curves


def simulate(params: Params, rng: np.random.Generator) -> Array:
    curves = log_curves(np.array([params[name] for name in PRIOR], dtype=float))
    return np.exp(curves + NOISE * rng.standard_normal(2 * YEARS))


def log_likelihood(points: Array) -> Array:
    residuals = np.array([log_curves(point) for point in points]) - np.log(OBSERVED)
    return -0.5 * ((residuals / NOISE) ** 2).sum(axis=1)


def build() -> Model:
    field = "predator and prey"
    return Model("lynx_hare", field, PRIOR, simulate, OBSERVED, log_likelihood=log_likelihood)
