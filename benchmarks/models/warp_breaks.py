"""Breaks in the yarn on 54 looms: two wools, three tensions and nine looms each (Tippett 1950).

The log mean is linear in the wool and the tension, and counts are negative binomial. The output is
the 54 counts in one list.
"""

from functools import partial

import numpy as np
from scipy import stats

from bayesabc._arrays import Array
from benchmarks.models.filters import log_negative_binomial, negative_binomial
from benchmarks.models.model import Model, Params

# fmt: off
OBSERVED = np.array([
    26, 30, 54, 25, 70, 52, 51, 26, 67, 18, 21, 29, 17, 12, 18, 35, 30, 36, 36, 21, 24, 18, 10, 43,
    28, 15, 26, 27, 14, 29, 19, 29, 31, 41, 20, 44, 42, 26, 19, 16, 39, 28, 21, 39, 29, 20, 21, 24,
    17, 13, 15, 15, 16, 28,
], dtype=float)
# fmt: on
WOOL, TENSION = np.repeat([0, 1], 27), np.tile(np.repeat([0, 1, 2], 9), 2)
PRIOR = {
    "base": (1.0, 6.0),
    "wool": (-1.5, 1.5),
    "tension": (-1.0, 1.0),
    "size": stats.loguniform(1, 200),
}


def simulate(params: Params, rng: np.random.Generator) -> Array:
    logs = params["base"] + params["wool"] * WOOL + params["tension"] * TENSION
    return negative_binomial(np.exp(logs), params["size"], rng)


def log_likelihood(observed: Array, points: Array) -> Array:
    base, wool, tension, size = points.T[..., None]
    means = np.exp(base + wool * WOOL + tension * TENSION)
    return log_negative_binomial(observed, means, size).sum(axis=1)


def build() -> Model:
    exact = partial(log_likelihood, OBSERVED)
    return Model("warp_breaks", "textiles", PRIOR, simulate, OBSERVED, log_likelihood=exact)
