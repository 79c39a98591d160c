"""A Markov SIR epidemic from one case among 3,000 people, which often dies out.

Each later infection is reported with a fixed chance. The output is 14 weekly counts of reports.
The observed outbreak took off: it has at least 100 reports.
"""

from functools import partial
from math import lgamma

import numpy as np
from numba import njit

from bayesabc._arrays import Array
from benchmarks.models.model import Model, Params
from benchmarks.models.synthetic import observation

PEOPLE, WEEKS, PARTICLES = 3000, 14, 40
PRIOR = {"R0": (1.0, 4.0), "infectious_days": (2.0, 10.0), "reported": (0.1, 1.0)}
TRUTH = {"R0": 2.0, "infectious_days": 5.0, "reported": 0.5}


@njit(cache=True)
def _reports(r0: float, days: float, reported: float, rng: np.random.Generator) -> Array:
    counts, susceptible, infectious, day = np.zeros(WEEKS), PEOPLE - 1, 1, 0.0
    while infectious:
        odds = r0 * susceptible / PEOPLE  # of an infection against a recovery
        day += rng.standard_exponential() * days / (infectious * (1 + odds))
        if day >= 7 * WEEKS:
            break
        if rng.random() * (1 + odds) < odds:
            susceptible, infectious = susceptible - 1, infectious + 1
            counts[int(day / 7)] += rng.random() < reported
        else:
            infectious -= 1
    return counts


def simulate(params: Params, rng: np.random.Generator) -> Array:
    return _reports(params["R0"], params["infectious_days"], params["reported"], rng)


@njit(cache=True)
def _filter(point: Array, observed: Array, rng: np.random.Generator) -> float:
    """A bootstrap particle filter: a week's reports are binomial, given its infections."""
    r0, days, reported = point[0], point[1], point[2]
    states, logs, total = np.ones((PARTICLES, 2), dtype=np.int64), np.empty(PARTICLES), 0.0
    states[:, 0] = PEOPLE - 1
    for reports in observed:
        for k in range(PARTICLES):
            susceptible, infectious, left = states[k, 0], states[k, 1], 7 / days
            while infectious:
                odds = r0 * susceptible / PEOPLE
                left -= rng.standard_exponential() / (infectious * (1 + odds))
                if left < 0:
                    break
                infected = int(rng.random() * (1 + odds) < odds)
                susceptible, infectious = susceptible - infected, infectious + 2 * infected - 1
            missed, logs[k] = states[k, 0] - susceptible - reports, -np.inf
            if missed >= 0:
                ways = lgamma(reports + missed + 1) - lgamma(reports + 1) - lgamma(missed + 1)
                logs[k] = ways + reports * np.log(reported) + missed * np.log1p(-reported)
            states[k, 0], states[k, 1] = susceptible, infectious
        if not np.isfinite(logs.max()):
            return -np.inf
        sums = np.cumsum(np.exp(logs - logs.max()))
        total += logs.max() + np.log(sums[-1] / PARTICLES)
        levels = (np.arange(PARTICLES) + rng.random()) / PARTICLES
        states = states[np.searchsorted(sums / sums[-1], levels)]
    return total


def estimate_log_likelihood(observed: Array, points: Array, rng: np.random.Generator) -> Array:
    return np.array([_filter(point, observed, rng) for point in points])


def build() -> Model:
    observed = observation("outbreak", simulate, TRUTH, lambda counts: counts.sum() >= 100)
    estimate = partial(estimate_log_likelihood, observed)
    return Model(
        "outbreak", "epidemiology", PRIOR, simulate, observed, estimate_log_likelihood=estimate
    )
