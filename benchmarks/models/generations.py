"""A Reed–Frost epidemic in a village of 800, of whom some are immune, from five cases.

The output is the new cases in each of 18 generations.
"""

from functools import partial

import numpy as np
from scipy import stats

from bayesabc._arrays import Array
from benchmarks.models.model import Model, Params
from benchmarks.models.synthetic import observation

PEOPLE, FIRST, GENERATIONS = 800, 5, 18
PRIOR = {"contacts": (1.0, 8.0), "immune": (0.0, 0.7)}
TRUTH = {"contacts": 2.6, "immune": 0.35}


def simulate(params: Params, rng: np.random.Generator) -> Array:
    susceptible, cases = int(PEOPLE * (1 - params["immune"])), [FIRST]
    for _ in range(GENERATIONS):
        cases.append(rng.binomial(susceptible, -np.expm1(-params["contacts"] * cases[-1] / PEOPLE)))
        susceptible -= cases[-1]
    return np.array(cases[1:], dtype=float)


def log_likelihood(observed: Array, points: Array) -> Array:
    contacts, immune = points.T[..., None]
    susceptible = np.floor(PEOPLE * (1 - immune)) - (observed.cumsum() - observed)
    chances = -np.expm1(-contacts * np.append(FIRST, observed[:-1]) / PEOPLE)
    return stats.binom.logpmf(observed, susceptible.clip(0), chances).sum(axis=1).clip(-1e12)


def build() -> Model:
    observed = observation("generations", simulate, TRUTH)
    exact = partial(log_likelihood, observed)
    return Model("generations", "epidemiology", PRIOR, simulate, observed, log_likelihood=exact)
