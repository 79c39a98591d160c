"""Nicholson's blowflies, counted every second day, under Wood's (2010) model; a reconstruction.

Each day brings P·M·exp(−M/N₀)·e recruits, where M is the population 14 days before, and a share
exp(−δε) of the adults survives. The noises e and ε are gamma, with mean one. The first 14 days of
the data are the starting history.

The 11 summaries are the log mean of each quarter of the sorted counts, the mean of each quarter of
the sorted changes, the autocorrelations at 20 and 40 days, and the upward crossings of the mean.
"""

from functools import partial
from pathlib import Path

import numpy as np
from numba import njit
from scipy import stats

from bayesabc._arrays import Array
from benchmarks.models.compiled import lagged_product
from benchmarks.models.model import Model, Params

DELAY = 14
PRIOR = {
    "P": stats.loguniform(1, 30),
    "delta": stats.loguniform(0.03, 1),
    "N0": stats.loguniform(100, 3000),
    "sigma_p": stats.loguniform(0.1, 3),
    "sigma_d": stats.loguniform(0.1, 3),
}


@njit(cache=True)
def _counts(point: Array, history: Array, days: int, rng: np.random.Generator) -> Array:
    fecundity, mortality, capacity = point[0], point[1], point[2]
    birth_variance, death_variance = point[3] ** 2, point[4] ** 2
    adults = np.concatenate((history, np.empty(days - DELAY)))
    for day in range(DELAY, days):
        parents = adults[day - DELAY]
        births = fecundity * parents * np.exp(-parents / capacity)
        survival = np.exp(-mortality * rng.gamma(1 / death_variance, death_variance))
        recruits = births * rng.gamma(1 / birth_variance, birth_variance)
        adults[day + 1] = recruits + adults[day] * survival
    return np.rint(adults[::2])


def summaries(counts: Array) -> Array:
    def quarters(values: Array) -> Array:
        cuts = np.arange(5) * len(values) // 4
        return np.add.reduceat(np.sort(values), cuts[:-1]) / (cuts[1:] - cuts[:-1])

    centred = counts - counts.mean()
    cycle = [lagged_product(centred, lag) / lagged_product(centred, 0) for lag in (10, 20)]
    crossings = np.count_nonzero((centred[:-1] < 0) & (centred[1:] >= 0))
    levels, changes = np.log1p(quarters(counts)), quarters(counts[1:] - counts[:-1])
    return np.concatenate([levels, changes, cycle, [crossings]])


def simulate(history: Array, days: int, params: Params, rng: np.random.Generator) -> Array:
    point = np.array([params[name] for name in PRIOR], dtype=float)
    return summaries(_counts(point, history, days, rng))


def build(file: Path) -> Model:
    days, counts = np.loadtxt(file, delimiter=",", skiprows=1).T
    simulator = partial(simulate, np.interp(np.arange(DELAY + 1), days, counts), int(days[-1]))
    return Model("blowflies", "insect population cycles", PRIOR, simulator, summaries(counts))
