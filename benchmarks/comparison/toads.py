"""The three rules by which a toad returns to an earlier refuge (Marchand et al. 2017)."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from numba import njit

from bayesabc._arrays import Array, Mask
from benchmarks.models import toads
from benchmarks.models.compiled import stable_variate
from benchmarks.models.model import Model, Params

SEEDS = (0,)
PUBLISHED = {"random": 0.15, "nearest": 0.0, "distance": 0.85}


@njit(cache=True)
def _nearest(alpha: float, scale: float, p0: float, seen: Mask, rng: np.random.Generator) -> Array:
    """With chance p₀, the toad goes to the refuge nearest to where its night ended."""
    places = np.zeros(seen.shape)
    for toad in range(len(seen)):
        for day in range(1, np.flatnonzero(seen[toad])[-1] + 1):
            place = places[toad, day - 1] + scale * stable_variate(alpha, 0.0, rng)
            if rng.random() < p0:
                place = places[toad, np.argmin(np.abs(places[toad, :day] - place))]
            places[toad, day] = place
    return places


@njit(cache=True)
def _by_distance(
    alpha: float, scale: float, p0: float, d0: float, seen: Mask, rng: np.random.Generator
) -> Array:
    """Each distinct refuge, at distance d, draws the toad back with chance p₀·exp(−d/d₀)."""
    places, refuges = np.zeros(seen.shape), np.zeros(seen.shape[1])
    for toad in range(len(seen)):
        known = 1
        for day in range(1, np.flatnonzero(seen[toad])[-1] + 1):
            place = places[toad, day - 1] + scale * stable_variate(alpha, 0.0, rng)
            pulls = p0 * np.exp(-np.abs(refuges[:known] - place) / d0)
            if rng.random() < np.prod(1 - pulls):
                refuges[known] = place
                known += 1
            else:
                totals = np.cumsum(pulls)
                place = refuges[np.searchsorted(totals, rng.random() * totals[-1])]
            places[toad, day] = place
    return places


def _simulate(seen: Mask, params: Params, rng: np.random.Generator) -> Array:
    step = params["alpha"], params["scale"], params["p0"]
    if "d0" in params:
        return toads._summaries(_by_distance(*step, params["d0"], seen, rng), seen)
    return toads._summaries(_nearest(*step, seen, rng), seen)


def rivals(file: Path) -> dict[str, Model]:
    random = toads.build(file)
    simulate = partial(_simulate, *random.simulate.args)
    with_range = random.prior | {"d0": (20.0, 2000.0)}
    return {
        "random": random,
        "nearest": replace(random, name="nearest", simulate=simulate),
        "distance": replace(random, name="distance", simulate=simulate, prior=with_range),
    }
