"""Great inventions and discoveries in each year from 1860 to 1959 (McNeil 1977, from an almanac).

Each of a year's discoveries leads to one in the next with some chance, and new ones are negative
binomial. The first year starts from none. The output is the 100 counts.
"""

from functools import partial

import numpy as np
from scipy import stats

from bayesabc._arrays import Array
from benchmarks.models.filters import log_negative_binomial, negative_binomial
from benchmarks.models.model import Model, Params

# fmt: off
OBSERVED = np.array([
    5, 3, 0, 2, 0, 3, 2, 3, 6, 1, 2, 1, 2, 1, 3, 3, 3, 5, 2, 4, 4, 0, 2, 3, 7, 12, 3, 10, 9, 2, 3,
    7, 7, 2, 3, 3, 6, 2, 4, 3, 5, 2, 2, 4, 0, 4, 2, 5, 2, 3, 3, 6, 5, 8, 3, 6, 6, 0, 5, 2, 2, 2, 6,
    3, 4, 4, 2, 2, 4, 7, 5, 3, 3, 0, 2, 2, 2, 1, 3, 4, 2, 2, 1, 1, 1, 2, 1, 4, 4, 3, 2, 1, 4, 1, 1,
    1, 0, 0, 2, 0,
], dtype=float)
# fmt: on
PRIOR = {"carried": (0.0, 0.9), "new": stats.loguniform(0.3, 20), "size": stats.loguniform(0.5, 50)}


def simulate(params: Params, rng: np.random.Generator) -> Array:
    counts = negative_binomial(np.full(len(OBSERVED), params["new"]), params["size"], rng)
    for year in range(1, len(counts)):
        counts[year] += rng.binomial(int(counts[year - 1]), params["carried"])
    return counts


def log_likelihood(observed: Array, points: Array) -> Array:
    (carried, new, size), counts = points.T[..., None], observed.astype(int)
    of_new = np.exp(log_negative_binomial(np.arange(counts.max() + 1), new, size))
    total = np.zeros(len(points))
    for before in np.unique(earlier := np.append(0, counts[:-1])):
        of_old = stats.binom.pmf(np.arange(before + 1), before, carried)
        for now in counts[earlier == before]:
            kept = np.arange(min(before, now) + 1)
            total += np.log((of_old[:, kept] * of_new[:, now - kept]).sum(axis=1) + 1e-300)
    return total


def build() -> Model:
    exact = {"log_likelihood": partial(log_likelihood, OBSERVED), "is_dear": True}
    return Model("discoveries", "history of science", PRIOR, simulate, OBSERVED, **exact)
