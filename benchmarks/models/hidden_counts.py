"""Yearly counts of a population whose log size is a stationary autoregression.

The output is 60 Poisson counts.
"""

from functools import partial

import numpy as np
from scipy import special

from bayesabc._arrays import Array
from benchmarks.models.filters import forward, on_grid
from benchmarks.models.model import Model, Params
from benchmarks.models.synthetic import observation

YEARS, SCORES = 60, np.linspace(-4.5, 4.5, 70)
PRIOR = {"level": (0.0, 4.0), "persistence": (0.0, 0.95), "sigma": (0.05, 1.0)}
TRUTH = {"level": 2.2, "persistence": 0.7, "sigma": 0.35}


def simulate(params: Params, rng: np.random.Generator) -> Array:
    slope, excess = params["persistence"], rng.normal(0, params["sigma"], YEARS)
    excess[0] /= np.sqrt(1 - slope**2)
    for year in range(1, YEARS):
        excess[year] += slope * excess[year - 1]
    return rng.poisson(np.exp(params["level"] + excess)).astype(float)


def log_likelihood(observed: Array, points: Array) -> Array:
    def parts(block: Array) -> tuple[Array, Array, Array]:
        level, slope, sigma = block.T[..., None]
        kept, slopes = np.sqrt(1 - slope**2), slope[..., None]
        logs, counts = level + sigma / kept * SCORES, observed[:, None, None]
        seen = np.exp(counts * logs - np.exp(logs) - special.gammaln(counts + 1))
        moves = on_grid(SCORES, slopes * SCORES[:, None], kept[..., None])
        return on_grid(SCORES, 0 * level, 1.0), moves, seen

    return forward(points, parts)


def build() -> Model:
    observed = observation("hidden_counts", simulate, TRUTH)
    exact = partial(log_likelihood, observed)
    return Model(
        "hidden_counts",
        "population ecology",
        PRIOR,
        simulate,
        observed,
        log_likelihood=exact,
        is_dear=True,
    )
