"""An insurer's total claims in each of 120 months, in the manner of Goffard and Laub (2021).

A month has a Poisson number of claims, of log-normal size; only their sum is recorded. The
summaries are the months with no claim, and the mean, sd, quartiles and maximum of the totals.
"""

import numpy as np
from numba import njit

from bayesabc._arrays import Array
from benchmarks.models.compiled import quantiles
from benchmarks.models.model import Model, Params
from benchmarks.models.synthetic import observation

MONTHS = 120
PRIOR = {"frequency": (0.5, 10.0), "mu": (-2.0, 4.0), "sigma": (0.1, 2.5)}
TRUTH = {"frequency": 3.0, "mu": 1.0, "sigma": 1.0}


@njit(cache=True)
def _summaries(frequency: float, mu: float, sigma: float, rng: np.random.Generator) -> Array:
    totals = np.zeros(MONTHS)
    for month in range(MONTHS):
        for _ in range(rng.poisson(frequency)):
            totals[month] += rng.lognormal(mu, sigma)
    moments = np.array([float((totals == 0).sum()), totals.mean(), totals.std()])
    return np.concatenate((moments, quantiles(totals, (0.25, 0.5, 0.75, 1.0))))


def simulate(params: Params, rng: np.random.Generator) -> Array:
    return _summaries(params["frequency"], params["mu"], params["sigma"], rng)


def build() -> Model:
    return Model("claims", "insurance", PRIOR, simulate, observation("claims", simulate, TRUTH))
