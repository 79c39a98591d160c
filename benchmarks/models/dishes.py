"""Colonies on six dishes at each of six doses of a mutagen, after Breslow (1984).

The log mean is base + rise·log(1 + dose/10) − toxicity·dose/1000, and counts are negative binomial.
The output is the 36 counts in one list.
"""

from functools import partial

import numpy as np
from scipy import stats

from bayesabc._arrays import Array
from benchmarks.models.filters import log_negative_binomial, negative_binomial
from benchmarks.models.model import Model, Params
from benchmarks.models.synthetic import observation

DOSES = np.repeat([0.0, 10, 33, 100, 333, 1000], 6)
PRIOR = {
    "base": (1.0, 5.0),
    "rise": (0.0, 1.0),
    "toxicity": (0.0, 3.0),
    "size": stats.loguniform(1, 200),
}
TRUTH = {"base": 2.9, "rise": 0.32, "toxicity": 1.0, "size": 10.0}


def _means(base: Array | float, rise: Array | float, toxicity: Array | float) -> Array:
    return np.exp(base + rise * np.log1p(DOSES / 10) - toxicity * DOSES / 1000)


def simulate(params: Params, rng: np.random.Generator) -> Array:
    means = _means(params["base"], params["rise"], params["toxicity"])
    return negative_binomial(means, params["size"], rng)


def log_likelihood(observed: Array, points: Array) -> Array:
    *shape, size = points.T[..., None]
    return log_negative_binomial(observed, _means(*shape), size).sum(axis=1)


def build() -> Model:
    observed = observation("dishes", simulate, TRUTH)
    exact = partial(log_likelihood, observed)
    return Model("dishes", "toxicology", PRIOR, simulate, observed, log_likelihood=exact)
