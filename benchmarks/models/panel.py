"""Twelve patients, each measured at six visits, with a common trend and a level of their own.

The output is a table, with a row for each patient.
"""

from functools import partial

import numpy as np
from scipy import stats

from bayesabc._arrays import Array
from benchmarks.models.filters import kalman
from benchmarks.models.model import Model, Params
from benchmarks.models.synthetic import observation

PATIENTS, VISITS = 12, np.arange(6.0)
PRIOR = {
    "start": (0.0, 20.0),
    "trend": (-2.0, 2.0),
    "between": stats.loguniform(0.2, 8),
    "within": stats.loguniform(0.2, 8),
}
TRUTH = {"start": 11.0, "trend": -0.5, "between": 1.8, "within": 1.0}


def simulate(params: Params, rng: np.random.Generator) -> Array:
    levels = rng.normal(params["start"], params["between"], (PATIENTS, 1))
    return rng.normal(levels + params["trend"] * VISITS, params["within"])


def log_likelihood(observed: Array, points: Array) -> Array:
    start, trend, between, within = points.T
    gaps = observed[:, :, None] - start - trend * VISITS[:, None]
    first, still = (0 * start, between**2), 0 * start
    return sum(kalman(patient, first, still + 1, still, within) for patient in gaps)


def build() -> Model:
    observed = observation("panel", simulate, TRUTH)
    exact = partial(log_likelihood, observed)
    return Model("panel", "longitudinal studies", PRIOR, simulate, observed, log_likelihood=exact)
