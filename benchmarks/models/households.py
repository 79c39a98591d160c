"""Influenza A(H3N2) in the households of Tecumseh, 1977–78, as in Toni and Stumpf (2010).

A person escapes infection from the community with chance q_c, and from each infected housemate with
chance q_h. The output is the table itself: 20 counts of households, by size and number infected.
"""

from math import comb

import numpy as np
from scipy.special import xlogy

from bayesabc._arrays import Array
from benchmarks.models.model import Model, Params

# Row s − 1 counts the households of s susceptibles in which 0, 1, … s were infected.
TABLE = ((66, 13), (87, 14, 4), (25, 15, 4, 4), (22, 9, 9, 3, 1), (4, 4, 1, 1, 1, 0))
OBSERVED = np.concatenate(TABLE).astype(float)
PRIOR = {"q_c": (0.0, 1.0), "q_h": (0.0, 1.0)}


def final_sizes(q_c: Array | float, q_h: Array | float) -> list[Array]:
    """The chance of each cell of the table, a row at a time."""
    rows, everyone = [], [1.0]
    for size in range(1, len(TABLE) + 1):
        row = [comb(size, j) * everyone[j] * (q_c * q_h**j) ** (size - j) for j in range(size)]
        everyone.append(np.maximum(1 - sum(row), 0.0))
        rows.append(np.array([*row, everyone[-1]]))
    return rows


def simulate(params: Params, rng: np.random.Generator) -> Array:
    rows = zip(TABLE, final_sizes(params["q_c"], params["q_h"]), strict=True)
    return np.concatenate([rng.multinomial(sum(row), p) for row, p in rows]).astype(float)


def log_likelihood(points: Array) -> Array:
    return xlogy(OBSERVED[:, None], np.vstack(final_sizes(*points.T))).sum(axis=0)


def build() -> Model:
    field = "household transmission"
    return Model("households", field, PRIOR, simulate, OBSERVED, log_likelihood=log_likelihood)
