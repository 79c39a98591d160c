"""A protein network grown by duplication and divergence, from one link; a reconstruction.

A new protein copies the links of a random older one. For each shared partner, one of the two may
then lose its link, and the two may link to each other. The summaries are the numbers of links,
triangles and isolated proteins, and the sd and maximum of the degrees.
"""

import numpy as np
from numba import njit

from bayesabc._arrays import Array
from benchmarks.models.model import Model, Params
from benchmarks.models.synthetic import observation

PROTEINS = 100
PRIOR = {"divergence": (0.0, 1.0), "pairing": (0.0, 1.0)}
TRUTH = {"divergence": 0.45, "pairing": 0.3}


@njit(cache=True)
def _summaries(divergence: float, pairing: float, rng: np.random.Generator) -> Array:
    linked = np.zeros((PROTEINS, PROTEINS), dtype=np.uint8)
    linked[0, 1] = linked[1, 0] = 1
    for new in range(2, PROTEINS):
        old = int(rng.random() * new)
        for partner in range(new):
            if linked[old, partner]:
                linked[new, partner] = linked[partner, new] = 1
                if rng.random() < divergence:
                    loser = old if rng.random() < 0.5 else new
                    linked[loser, partner] = linked[partner, loser] = 0
        if rng.random() < pairing:
            linked[new, old] = linked[old, new] = 1
    degrees, triangles = np.zeros(PROTEINS), 0
    for i in range(PROTEINS):
        for j in range(i):
            if linked[i, j]:
                degrees[i] += 1
                degrees[j] += 1
                for k in range(j):
                    triangles += linked[i, k] & linked[j, k]
    isolated = (degrees == 0).sum()
    return np.array([degrees.sum() / 2, triangles, isolated, degrees.std(), degrees.max()])


def simulate(params: Params, rng: np.random.Generator) -> Array:
    return _summaries(params["divergence"], params["pairing"], rng)


def build() -> Model:
    observed = observation("interactome", simulate, TRUTH)
    return Model("interactome", "network growth", PRIOR, simulate, observed)
