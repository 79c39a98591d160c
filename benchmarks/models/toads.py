"""Daytime refuges of 66 Fowler's toads, under the random-return model of Marchand et al. (2017).

Each night a toad takes a symmetric stable step or, with chance p₀, returns to the refuge of a
random earlier day. At lags of 1, 2, 4 and 8 days, over the days on which it was seen, the summaries
are the share of moves under 10 m, and the mean and sd of the log squared length of the others.
"""

from functools import partial
from pathlib import Path

import numpy as np
from numba import njit

from bayesabc._arrays import Array, Mask
from benchmarks.models.compiled import stable_variate
from benchmarks.models.model import Model, Params

LAGS, RETURN_METRES = (1, 2, 4, 8), 10.0
PRIOR = {"alpha": (1.0, 2.0), "scale": (10.0, 100.0), "p0": (0.0, 1.0)}


@njit(cache=True)
def _refuges(alpha: float, scale: float, p0: float, seen: Mask, rng: np.random.Generator) -> Array:
    places = np.zeros(seen.shape)
    for toad in range(len(seen)):
        for day in range(1, np.flatnonzero(seen[toad])[-1] + 1):
            if rng.random() < p0:
                places[toad, day] = places[toad, int(rng.random() * day)]
            else:
                places[toad, day] = places[toad, day - 1] + scale * stable_variate(alpha, 0.0, rng)
    return places


@njit(cache=True)
def _summaries(places: Array, seen: Mask) -> Array:
    result, logs = np.zeros((len(LAGS), 3)), np.empty(seen.size)
    for i, lag in enumerate(LAGS):
        moves = far = 0
        for toad in range(len(seen)):
            for day in range(lag, seen.shape[1]):
                if seen[toad, day] and seen[toad, day - lag]:
                    moves += 1
                    length = abs(places[toad, day] - places[toad, day - lag])
                    if length >= RETURN_METRES:
                        logs[far] = 2 * np.log(length)
                        far += 1
        result[i, 0] = 1 - far / moves
        result[i, 1] = logs[:far].mean() if far else 2 * np.log(RETURN_METRES)
        result[i, 2] = logs[:far].std() if far else 0.0
    return result.ravel()


def simulate(seen: Mask, params: Params, rng: np.random.Generator) -> Array:
    return _summaries(_refuges(params["alpha"], params["scale"], params["p0"], seen, rng), seen)


def build(file: Path) -> Model:
    toads, days, metres = np.loadtxt(file, delimiter=",", skiprows=1).T
    places = np.full((int(toads.max()), int(days.max())), np.nan)
    places[toads.astype(int) - 1, days.astype(int) - 1] = metres
    seen = np.isfinite(places)
    observed = _summaries(places, seen)
    return Model("toads", "animal movement", PRIOR, partial(simulate, seen), observed)
