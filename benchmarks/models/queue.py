"""The M/G/1 queue, as posed by Papamakarios and Murray (2016).

Customers arrive as a Poisson process, and one server takes a uniform time over each. The summaries
are the minimum, quartiles and maximum of 50 gaps between departures.
"""

from functools import partial

import numpy as np
from numba import njit

from bayesabc._arrays import Array
from benchmarks.models.compiled import quantiles
from benchmarks.models.model import Model, Params
from benchmarks.models.synthetic import observation

CUSTOMERS = 50
PRIOR = {"service_min": (0.0, 10.0), "service_range": (0.0, 10.0), "arrival_rate": (0.0, 1 / 3)}
TRUTH = {"service_min": 1.0, "service_range": 4.0, "arrival_rate": 0.2}
LEVELS = (0.0, 0.25, 0.5, 0.75, 1.0)
# For the reference. Each bandwidth is well under its summary's sd, near the observation.
BANDWIDTHS, REPEATS = np.array([0.04, 0.14, 0.14, 0.25, 2.0]), 1500


@njit(cache=True)
def _gaps(shortest: float, spread: float, rate: float, rng: np.random.Generator) -> Array:
    gaps, arrival, departure = np.empty(CUSTOMERS), 0.0, 0.0
    for i in range(CUSTOMERS):
        arrival += rng.standard_exponential() / rate
        gaps[i] = max(arrival - departure, 0.0) + shortest + spread * rng.random()
        departure += gaps[i]
    return gaps


def simulate(params: Params, rng: np.random.Generator) -> Array:
    gaps = _gaps(params["service_min"], params["service_range"], params["arrival_rate"], rng)
    return quantiles(gaps, LEVELS)


@njit(cache=True)
def _within_reach(gaps: Array, observed: Array) -> bool:
    """False only if a summary misses by three bandwidths. Counting is cheaper than sorting."""
    for j, level in enumerate(LEVELS):
        low, high = observed[j] - 3 * BANDWIDTHS[j], observed[j] + 3 * BANDWIDTHS[j]
        below = above = 0
        for gap in gaps:
            below, above = below + (gap < low), above + (gap > high)
        position = level * (CUSTOMERS - 1)
        if below > np.ceil(position) or above >= CUSTOMERS - int(position):
            return False
    return True


@njit(cache=True)
def estimate_log_likelihood(observed: Array, points: Array, rng: np.random.Generator) -> Array:
    """By a narrow Gaussian kernel. The posterior has two modes, which the networks blur."""
    totals = np.zeros(len(points))
    for i, (shortest, spread, rate) in enumerate(points):
        for _ in range(REPEATS):
            gaps = _gaps(shortest, spread, rate, rng)
            if _within_reach(gaps, observed):
                misses = (quantiles(gaps, LEVELS) - observed) / BANDWIDTHS
                totals[i] += np.exp(-(misses**2).sum() / 2)
    return np.log(totals / REPEATS + 1e-300)


def build() -> Model:
    observed = observation("queue", simulate, TRUTH)
    estimate = partial(estimate_log_likelihood, observed)
    return Model("queue", "queueing", PRIOR, simulate, observed, estimate_log_likelihood=estimate)
