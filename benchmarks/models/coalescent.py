"""Kingman's coalescent of 50 sequences, with exponential growth and infinitely many sites.

θ = 4Nμ at today's size N, and growth is per 2N generations. The summaries are the segregating
sites, the mean number of pairwise differences, the singletons and the haplotypes.
"""

import numpy as np
from numba import njit
from scipy import stats

from bayesabc._arrays import Array
from benchmarks.models.model import Model, Params
from benchmarks.models.synthetic import observation

SEQUENCES = 50
PRIOR = {"theta": stats.loguniform(2, 200), "growth": stats.loguniform(0.1, 100)}
TRUTH = {"theta": 30.0, "growth": 5.0}


@njit(cache=True)
def _summaries(theta: float, growth: float, rng: np.random.Generator) -> Array:
    tips, born = np.ones(SEQUENCES), np.zeros(SEQUENCES)
    carried = np.ones(SEQUENCES, dtype=np.bool_)  # some tip still has this lineage's haplotype
    time = sites = differences = singletons = haplotypes = 0.0
    for k in range(SEQUENCES, 1, -1):
        wait = rng.standard_exponential() / (k * (k - 1) / 2)
        time = np.log(np.exp(growth * time) + growth * wait) / growth
        first = int(rng.random() * k)
        second = (first + 1 + int(rng.random() * (k - 1))) % k
        for i in (first, second):
            mutations = rng.poisson(theta / 2 * max(time - born[i], 0.0))
            sites += mutations
            differences += mutations * tips[i] * (SEQUENCES - tips[i])
            singletons += mutations * (tips[i] == 1)
            if mutations and carried[i]:
                haplotypes, carried[i] = haplotypes + 1, False
        tips[first], born[first] = tips[first] + tips[second], time
        carried[first] |= carried[second]
        tips[second], born[second], carried[second] = tips[k - 1], born[k - 1], carried[k - 1]
    pairs = SEQUENCES * (SEQUENCES - 1) / 2
    return np.array([sites, differences / pairs, singletons, haplotypes + carried[0]])


def simulate(params: Params, rng: np.random.Generator) -> Array:
    return _summaries(params["theta"], params["growth"], rng)


def build() -> Model:
    observed = observation("coalescent", simulate, TRUTH)
    return Model("coalescent", "population genetics", PRIOR, simulate, observed)
