"""The blood groups A, B, AB and O of 521 patients with ulcers (Clarke et al. 1959).

Alleles pair at random, and the parameters are the shares of A and B. The output is the four counts.
"""

from functools import partial

import numpy as np

from bayesabc._arrays import Array
from benchmarks.models.model import Model, Params

OBSERVED = np.array([186.0, 38, 13, 284])
PRIOR = {"a": (0.0, 0.5), "b": (0.0, 0.5)}


def _chances(a: Array | float, b: Array | float) -> Array:
    o = 1 - a - b
    return np.stack([a * (a + 2 * o), b * (b + 2 * o), 2 * a * b, o * o], axis=-1)


def simulate(params: Params, rng: np.random.Generator) -> Array:
    return rng.multinomial(int(OBSERVED.sum()), _chances(**params)).astype(float)


def log_likelihood(observed: Array, points: Array) -> Array:
    return np.log(_chances(*points.T) + 1e-300) @ observed


def build() -> Model:
    exact = partial(log_likelihood, OBSERVED)
    return Model("blood_groups", "genetics", PRIOR, simulate, OBSERVED, log_likelihood=exact)
