"""Worms in 120 hosts, of which some are immune, and the others carry a negative binomial number.

The output is the 120 counts, in no order.
"""

from functools import partial

import numpy as np
from scipy import stats

from bayesabc._arrays import Array
from benchmarks.models.filters import log_negative_binomial, negative_binomial
from benchmarks.models.model import Model, Params
from benchmarks.models.synthetic import observation

HOSTS = 120
PRIOR = {
    "immune": (0.0, 0.8),
    "burden": stats.loguniform(1, 100),
    "size": stats.loguniform(0.2, 20),
}
TRUTH = {"immune": 0.3, "burden": 12.0, "size": 1.5}


def simulate(params: Params, rng: np.random.Generator) -> Array:
    means = params["burden"] * (rng.random(HOSTS) > params["immune"])
    return negative_binomial(means, params["size"], rng)


def log_likelihood(observed: Array, points: Array) -> Array:
    immune, burden, size = points.T[..., None]
    counts, hosts = np.unique(observed, return_counts=True)
    chances = (1 - immune) * np.exp(log_negative_binomial(counts, burden, size))
    return np.log(chances + immune * (counts == 0) + 1e-300) @ hosts


def build() -> Model:
    observed = observation("parasites", simulate, TRUTH)
    exact = partial(log_likelihood, observed)
    return Model("parasites", "parasitology", PRIOR, simulate, observed, log_likelihood=exact)
