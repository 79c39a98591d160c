"""Malformed pups in litters of 12, with ten litters at each of four doses.

The log odds are linear in the dose, and pups of one litter are alike, so counts are beta-binomial.
The output is a table, with a row for each dose.
"""

from functools import partial

import numpy as np
from scipy import special, stats

from bayesabc._arrays import Array
from benchmarks.models.model import Model, Params
from benchmarks.models.synthetic import observation

PUPS, DOSES = 12, np.repeat(np.arange(4.0)[:, None], 10, axis=1)
PRIOR = {"base": (-5.0, 1.0), "slope": (0.0, 2.5), "correlation": (0.01, 0.6)}
TRUTH = {"base": -2.0, "slope": 0.9, "correlation": 0.18}


def _shapes(base: Array | float, slope: Array | float, correlation: Array | float) -> list[Array]:
    chances = special.expit(base + slope * DOSES)
    return [share * (1 / correlation - 1) for share in (chances, 1 - chances)]


def simulate(params: Params, rng: np.random.Generator) -> Array:
    return rng.binomial(PUPS, rng.beta(*_shapes(**params))).astype(float)


def log_likelihood(observed: Array, points: Array) -> Array:
    shapes = _shapes(*points.T[..., None, None])
    return stats.betabinom.logpmf(observed, PUPS, *shapes).sum(axis=(1, 2))


def build() -> Model:
    observed = observation("litters", simulate, TRUTH)
    exact = partial(log_likelihood, observed)
    return Model("litters", "teratology", PRIOR, simulate, observed, log_likelihood=exact)
