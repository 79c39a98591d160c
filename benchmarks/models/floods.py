"""Yearly peak levels of a river, from a generalised extreme value law.

The output is the 65 peaks.
"""

from functools import partial

import numpy as np
from scipy import stats

from bayesabc._arrays import Array
from benchmarks.models.model import Model, Params
from benchmarks.models.synthetic import observation

YEARS = 65
PRIOR = {"location": (2.0, 8.0), "scale": stats.loguniform(0.05, 3), "shape": (-0.5, 0.6)}
TRUTH = {"location": 4.0, "scale": 0.5, "shape": 0.15}


def simulate(params: Params, rng: np.random.Generator) -> Array:
    gumbel, shape = rng.gumbel(size=YEARS), params["shape"]
    return params["location"] + params["scale"] * (
        np.expm1(shape * gumbel) / shape if shape else gumbel
    )


def log_likelihood(observed: Array, points: Array) -> Array:
    location, scale, shape = points.T[..., None]
    with np.errstate(over="ignore"):
        return stats.genextreme.logpdf(observed, -shape, location, scale).sum(axis=1).clip(-1e12)


def build() -> Model:
    observed = observation("floods", simulate, TRUTH)
    exact = partial(log_likelihood, observed)
    return Model("floods", "extremes", PRIOR, simulate, observed, log_likelihood=exact)
