"""Daily reports of an epidemic whose running total is logistic.

The output is 50 negative binomial counts.
"""

from functools import partial

import numpy as np
from scipy import special, stats

from bayesabc._arrays import Array
from benchmarks.models.filters import log_negative_binomial, negative_binomial
from benchmarks.models.model import Model, Params
from benchmarks.models.synthetic import observation

DAYS = np.arange(51)
PRIOR = {
    "growth": (0.05, 0.6),
    "cases": stats.loguniform(100, 20_000),
    "peak": (10.0, 45.0),
    "size": stats.loguniform(0.5, 100),
}
TRUTH = {"growth": 0.22, "cases": 1500.0, "peak": 27.0, "size": 5.0}


def _means(growth: Array | float, cases: Array | float, peak: Array | float) -> Array:
    return np.diff(cases * special.expit(growth * (DAYS - peak))) + 1e-9


def simulate(params: Params, rng: np.random.Generator) -> Array:
    means = _means(params["growth"], params["cases"], params["peak"])
    return negative_binomial(means, params["size"], rng)


def log_likelihood(observed: Array, points: Array) -> Array:
    *shape, size = points.T[..., None]
    return log_negative_binomial(observed, _means(*shape), size).sum(axis=1)


def build() -> Model:
    observed = observation("case_curve", simulate, TRUTH)
    exact = partial(log_likelihood, observed)
    return Model("case_curve", "epidemiology", PRIOR, simulate, observed, log_likelihood=exact)
