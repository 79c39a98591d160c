"""Smallpox in Abakaliki, 1967: 30 cases among 120 people, as a Markov SIR epidemic from one case.

Days count from the first removal. The summaries are the removals in six 13-day bins, (0, 13] with
day 0 included and so on to 78, and the day of the last removal. The counts are binned from the
dates in the R package RLadyBug.
"""

import numpy as np
from numba import njit
from scipy import stats

from bayesabc._arrays import Array
from benchmarks.models.model import Model, Params

PEOPLE, BINS, BIN_DAYS = 120, 6, 13
OBSERVED = np.array([2.0, 6.0, 3.0, 7.0, 8.0, 4.0, 76.0])
PRIOR = {"infection_rate": stats.loguniform(0.01, 1), "removal_rate": stats.loguniform(0.01, 1)}
PARTICLES, SLACK_DAYS = 2000, 1.5  # for the reference


@njit(cache=True)
def _summaries(infection: float, removal: float, rng: np.random.Generator) -> Array:
    result, susceptible, infectious, day = np.zeros(BINS + 1), PEOPLE - 1, 1, 0.0
    while infectious:
        force = infection * susceptible / PEOPLE
        if susceptible + infectious < PEOPLE:
            day += rng.standard_exponential() / (infectious * (force + removal))
        if rng.random() * (force + removal) < force:
            susceptible, infectious = susceptible - 1, infectious + 1
        else:
            infectious -= 1
            if day < BINS * BIN_DAYS:
                result[int(day / BIN_DAYS)] += 1
    result[BINS] = day
    return result


def simulate(params: Params, rng: np.random.Generator) -> Array:
    return _summaries(params["infection_rate"], params["removal_rate"], rng)


@njit(cache=True)
def _likelihood(infection: float, removal: float, rng: np.random.Generator) -> float:
    """A particle filter: the chance of every count, and of an end within the slack of day 76."""
    # Before the first removal each event is an infection, until one is not.
    parents, alive, chance = np.empty((PARTICLES, 2), dtype=np.int64), PARTICLES, 1.0
    for k in range(PARTICLES):
        susceptible = PEOPLE - 1
        while rng.random() * (infection * susceptible / PEOPLE + removal) > removal:
            susceptible -= 1
        parents[k, 0], parents[k, 1] = susceptible, PEOPLE - susceptible - 1
    for period in range(BINS):
        children, matches = np.empty_like(parents), 0
        for _ in range(PARTICLES):
            parent = int(rng.random() * alive)
            susceptible, infectious = parents[parent, 0], parents[parent, 1]
            day, owed = float(period * BIN_DAYS), OBSERVED[period] - (period == 0)
            while infectious and owed >= 0:
                force = infection * susceptible / PEOPLE
                day += rng.standard_exponential() / (infectious * (force + removal))
                if day >= (period + 1) * BIN_DAYS:
                    break
                if rng.random() * (force + removal) < force:
                    susceptible, infectious = susceptible - 1, infectious + 1
                else:
                    infectious, owed = infectious - 1, owed - 1
            ended = infectious == 0 and abs(day - OBSERVED[BINS]) < SLACK_DAYS
            if owed == 0 and (ended if period == BINS - 1 else infectious > 0):
                children[matches, 0], children[matches, 1] = susceptible, infectious
                matches += 1
        if not matches:
            return 0.0
        parents, alive, chance = children, matches, chance * matches / PARTICLES
    return chance


def estimate_log_likelihood(points: Array, rng: np.random.Generator) -> Array:
    return np.log(np.array([_likelihood(*point, rng) for point in points]) + 1e-300)


def build() -> Model:
    estimate = estimate_log_likelihood
    return Model(
        "abakaliki", "epidemiology", PRIOR, simulate, OBSERVED, estimate_log_likelihood=estimate
    )
