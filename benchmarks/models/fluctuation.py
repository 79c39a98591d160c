"""Resistant mutants in 50 cultures, as in Luria and Delbrück's (1943) test.

A culture has a Poisson number of mutations. Each grows to a clone with Yule's law, whose tail is
heavier for fitter mutants. The output is the 50 counts, and a plate shows at most 300.
"""

from functools import partial

import numpy as np
from scipy import stats

from bayesabc._arrays import Array
from benchmarks.models.model import Model, Params
from benchmarks.models.synthetic import observation

CULTURES, MOST = 50, 300
PRIOR = {"mutations": stats.loguniform(0.2, 30), "fitness": stats.loguniform(0.3, 3)}
TRUTH = {"mutations": 2.5, "fitness": 0.9}


def simulate(params: Params, rng: np.random.Generator) -> Array:
    cultures = np.repeat(np.arange(CULTURES), rng.poisson(params["mutations"], CULTURES))
    ages = rng.exponential(params["fitness"], len(cultures))
    clones = rng.geometric(np.exp(-ages.clip(max=25)))
    return np.bincount(cultures, clones, CULTURES).clip(max=MOST).astype(float)


def log_likelihood(observed: Array, points: Array) -> Array:
    """By Panjer's recursion."""
    mutations, fitness = points.T
    sizes = np.arange(1, MOST)[:, None]
    rates = mutations * sizes * stats.yulesimon.pmf(sizes, 1 / fitness)
    chances = np.tile(np.exp(-mutations), (MOST + 1, 1))
    for count in range(1, MOST):
        chances[count] = np.einsum("kn,kn->n", rates[:count], chances[count - 1 :: -1]) / count
    chances[MOST] = 1 - chances[:MOST].sum(axis=0)
    return np.log(chances[observed.astype(int)].clip(1e-300)).sum(axis=0)


def build() -> Model:
    observed = observation("fluctuation", simulate, TRUTH)
    exact = {"log_likelihood": partial(log_likelihood, observed), "is_dear": True}
    return Model("fluctuation", "microbiology", PRIOR, simulate, observed, **exact)
