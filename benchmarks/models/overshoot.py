"""A population that overshoots: N′ = N·exp(growth·(1 − N/capacity) + σe), from half its capacity.

The output is 50 surveys, each with a log-normal error of 0.15.
"""

from functools import partial

import numpy as np
from scipy import stats

from bayesabc._arrays import Array
from benchmarks.models.filters import forward, on_grid
from benchmarks.models.model import Model, Params
from benchmarks.models.synthetic import observation

YEARS, ERROR, LOGS = 50, 0.15, np.linspace(-2.5, 1.5, 130)
PRIOR = {"growth": (0.2, 2.6), "capacity": stats.loguniform(50, 2000), "sigma": (0.04, 0.6)}
TRUTH = {"growth": 1.7, "capacity": 400.0, "sigma": 0.2}


def simulate(params: Params, rng: np.random.Generator) -> Array:
    logs = np.full(YEARS, np.log(0.5))
    for year, shock in enumerate(rng.normal(0, params["sigma"], YEARS - 1)):
        logs[year + 1] = logs[year] + params["growth"] * (1 - np.exp(logs[year])) + shock
    return params["capacity"] * rng.lognormal(logs, ERROR)


def log_likelihood(observed: Array, points: Array) -> Array:
    def parts(block: Array) -> tuple[Array, Array, Array]:
        growth, capacity, sigma = block.T[..., None]
        ahead = LOGS + growth * (1 - np.exp(LOGS))
        gaps = np.log(observed[:, None, None] / capacity) - LOGS
        first = on_grid(LOGS, np.log(0.5) + 0 * sigma, 0.02)
        moves = on_grid(LOGS, ahead[..., None], sigma[..., None])
        return first, moves, np.exp(-((gaps / ERROR) ** 2) / 2)

    return forward(points, parts)


def build() -> Model:
    observed = observation("overshoot", simulate, TRUTH)
    exact = partial(log_likelihood, observed)
    return Model(
        "overshoot", "fisheries", PRIOR, simulate, observed, log_likelihood=exact, is_dear=True
    )
