"""A sample of 200 from an α-stable law, in Nolan's S0 form.

The summaries are McCulloch's (1986): the ratio of the 90% range to the interquartile range, the
skewness of the 90% range, the interquartile range and the median.
"""

import numpy as np
from numba import njit
from scipy import stats

from bayesabc._arrays import Array
from benchmarks.models.compiled import quantiles, stable_variate
from benchmarks.models.model import Model, Params
from benchmarks.models.synthetic import observation

SIZE = 200
PRIOR = {
    "alpha": (1.1, 2.0),
    "beta": (-1.0, 1.0),
    "scale": stats.loguniform(0.1, 10),
    "location": (-5.0, 5.0),
}
TRUTH = {"alpha": 1.5, "beta": 0.5, "scale": 1.0, "location": 0.0}


@njit(cache=True)
def _summaries(
    alpha: float, beta: float, scale: float, location: float, rng: np.random.Generator
) -> Array:
    sample = np.array([location + scale * stable_variate(alpha, beta, rng) for _ in range(SIZE)])
    low, lower, median, upper, high = quantiles(sample, (0.05, 0.25, 0.5, 0.75, 0.95))
    tails, skewness = (high - low) / (upper - lower), (high + low - 2 * median) / (high - low)
    return np.array([tails, skewness, upper - lower, median])


def simulate(params: Params, rng: np.random.Generator) -> Array:
    return _summaries(params["alpha"], params["beta"], params["scale"], params["location"], rng)


def build() -> Model:
    observed = observation("stable", simulate, TRUTH)
    return Model("stable", "heavy-tailed returns", PRIOR, simulate, observed)
