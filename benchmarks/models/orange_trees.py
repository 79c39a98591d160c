"""The girth of five orange trees at seven ages, in mm (Draper and Smith 1998).

Growth is logistic, and each tree has a final girth of its own, as in Pinheiro and Bates (2000). The
output is a table, with a row for each tree.
"""

from functools import partial

import numpy as np
from scipy import special, stats

from bayesabc._arrays import Array
from benchmarks.models.model import Model, Params

DAYS = np.array([118, 484, 664, 1004, 1231, 1372, 1582])
OBSERVED = np.array(
    [
        [30, 58, 87, 115, 120, 142, 145],
        [33, 69, 111, 156, 172, 203, 203],
        [30, 51, 75, 108, 115, 139, 140],
        [32, 62, 112, 167, 179, 209, 214],
        [30, 49, 81, 125, 142, 174, 177],
    ],
    dtype=float,
)
PRIOR = {
    "girth": (100.0, 400.0),
    "midpoint": (300.0, 1300.0),
    "pace": (100.0, 800.0),
    "between": stats.loguniform(5, 150),
    "within": stats.loguniform(1, 50),
}


def simulate(params: Params, rng: np.random.Generator) -> Array:
    girths = rng.normal(params["girth"], params["between"], (len(OBSERVED), 1))
    shares = special.expit((DAYS - params["midpoint"]) / params["pace"])
    return rng.normal(girths * shares, params["within"])


def log_likelihood(observed: Array, points: Array) -> Array:
    """A tree's covariance is within²·I + between²·ssᵀ, for the shares s."""
    girth, midpoint, pace, between, within = points.T[..., None]
    shares = special.expit((DAYS - midpoint) / pace)
    gaps = observed - (girth * shares)[:, None]
    along = within**2 + between**2 * (shares**2).sum(axis=1, keepdims=True)
    squares = (gaps**2).sum(axis=2) - between**2 / along * (gaps @ shares[..., None])[..., 0] ** 2
    log_determinant = np.log(along) + (len(DAYS) - 1) * np.log(within**2)
    return -(squares / within**2 + log_determinant).sum(axis=1) / 2


def build() -> Model:
    exact = partial(log_likelihood, OBSERVED)
    return Model("orange_trees", "forestry", PRIOR, simulate, OBSERVED, log_likelihood=exact)
