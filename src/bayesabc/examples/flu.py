"""Influenza in an English boarding school, 1978: real counts, and a stochastic model of them.

Of 763 boys, `IN_BED` and `CONVALESCENT` give the numbers on 14 days from 22 January (British
Medical Journal, 4 March 1978, as tabulated in the R package `outbreaks`).

A boy goes from susceptible to infectious, then either stays in class or goes to bed, convalesces
and returns. Boys in bed infect nobody. The record starts on the first day with three boys in bed.
"""

import math

import numpy as np

from bayesabc._arrays import Array
from bayesabc.examples._example import Example

BOYS = 763
IN_BED = np.array([3, 8, 26, 76, 225, 298, 258, 233, 189, 128, 68, 29, 14, 4], dtype=float)
CONVALESCENT = np.array([0, 0, 0, 0, 9, 17, 105, 162, 176, 166, 150, 85, 47, 20], dtype=float)

DAYS_CONVALESCENT = 2.0
STEPS_A_DAY = 4
STAGES = 2  # a stay made of stages varies less than an exponential one
ATTEMPTS = 20


def outbreak(params: dict[str, float], rng: np.random.Generator) -> Array | None:
    """Daily counts (2, 14) in bed and convalescent, or None if the infection dies out at once."""
    contact = params["transmission_rate"] / (STEPS_A_DAY * BOYS)
    stays = [params["days_in_bed"]] * STAGES + [DAYS_CONVALESCENT] * STAGES
    chances = [STAGES / (STEPS_A_DAY * days) for days in stays]
    fall_ill = 1 / (STEPS_A_DAY * params["days_infectious"])
    susceptible, infectious = BOYS - 1, 1
    stages = [0] * len(stays)
    record: list[tuple[int, int]] = []
    while len(record) < len(IN_BED):
        for _ in range(STEPS_A_DAY):
            infected = rng.binomial(susceptible, -math.expm1(-contact * infectious))
            withdrawn = rng.binomial(infectious, fall_ill)
            susceptible -= infected
            infectious += infected - withdrawn
            arriving = rng.binomial(withdrawn, params["share_confined"])
            for stage, chance in enumerate(chances):
                leaving = rng.binomial(stages[stage], chance)
                stages[stage] += arriving - leaving
                arriving = leaving
        in_bed = sum(stages[:STAGES])
        if record or in_bed >= IN_BED[0]:
            record.append((in_bed, sum(stages[STAGES:])))
        if infectious == 0 and susceptible > 0.95 * BOYS:
            return None
        if infectious == 0 and not record:
            return None
    return np.array(record, dtype=float).T


def curves(params: dict[str, float], rng: np.random.Generator) -> Array:
    """Counts of a run that takes off, since an outbreak did happen; zeros if none does."""
    for _ in range(ATTEMPTS):
        if (counts := outbreak(params, rng)) is not None:
            return counts
    return np.zeros((2, len(IN_BED)))
