"""Ratcliff's drift-diffusion model of a choice between two responses, over 100 trials.

Evidence of unit variance a second starts a share `bias` of the way up to `boundary`, and moves in
steps of 5 ms until it leaves (0, boundary). The summaries are the share of upper responses, the
10, 30, 50, 70 and 90% quantiles of the response time, and the mean time of the upper responses
less that of the lower (zero if either is absent).
"""

import numpy as np
from numba import njit

from bayesabc._arrays import Array
from benchmarks.models.compiled import quantiles
from benchmarks.models.model import Model, Params
from benchmarks.models.synthetic import observation

TRIALS, STEP = 100, 0.005
PRIOR = {"drift": (-2.0, 2.0), "boundary": (0.5, 2.0), "bias": (0.3, 0.7), "delay": (0.2, 1.8)}
TRUTH = {"drift": 1.0, "boundary": 1.4, "bias": 0.5, "delay": 0.4}


@njit(cache=True)
def _summaries(
    drift: float, boundary: float, bias: float, delay: float, rng: np.random.Generator
) -> Array:
    times, upper = np.empty(TRIALS), np.empty(TRIALS, dtype=np.bool_)
    for trial in range(TRIALS):
        evidence, steps = bias * boundary, 0
        while 0 < evidence < boundary:
            evidence += drift * STEP + np.sqrt(STEP) * rng.standard_normal()
            steps += 1
        times[trial], upper[trial] = delay + STEP * (steps - rng.random()), evidence > 0
    result = np.zeros(7)
    result[0], result[1:6] = upper.mean(), quantiles(times, (0.1, 0.3, 0.5, 0.7, 0.9))
    if 0 < result[0] < 1:
        result[6] = times[upper].mean() - times[~upper].mean()
    return result


def simulate(params: Params, rng: np.random.Generator) -> Array:
    return _summaries(params["drift"], params["boundary"], params["bias"], params["delay"], rng)


def build() -> Model:
    observed = observation("drift_diffusion", simulate, TRUTH)
    return Model("drift_diffusion", "cognitive psychology", PRIOR, simulate, observed)
