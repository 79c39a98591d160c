"""Influenza in an English boarding school, 1978: real counts, and a stochastic model of them.

Of 763 boys, `IN_BED` and `CONVALESCENT` give the numbers on 14 days from 22 January (British
Medical Journal, 4 March 1978, as tabulated in the R package `outbreaks`).

A boy goes from susceptible to infectious, then either stays in class or goes to bed, convalesces
and returns. Boys in bed infect nobody. The record starts when three boys are in bed.
"""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from bayesabc._arrays import Array
from bayesabc.examples._example import Example

BOYS = 763
IN_BED = np.array([3, 8, 26, 76, 225, 298, 258, 233, 189, 128, 68, 29, 14, 4], dtype=float)
CONVALESCENT = np.array([0, 0, 0, 0, 9, 17, 105, 162, 176, 166, 150, 85, 47, 20], dtype=float)
DATES = pd.date_range("1978-01-22", periods=len(IN_BED))
SUMMARIES = ("peak", "bed days", "convalescent days", "centre", "width", "lag")

# Fixed: the curves can hardly tell a longer infectious period from a smaller share confined.
DAYS_INFECTIOUS = 1.0
DAYS_CONVALESCENT = 2.0
STEPS_A_DAY = 4
STAGES = 3  # a stay made of stages varies less than an exponential one
ATTEMPTS = 20


def outbreak(
    transmission_rate: float, days_in_bed: float, share_confined: float, rng: np.random.Generator
) -> Array:
    """Daily counts (2, 14) in bed and convalescent.

    An outbreak did happen, so a run that dies out at once is redrawn; zeros if every attempt does.
    """
    contact = transmission_rate / (STEPS_A_DAY * BOYS)
    stays = [days_in_bed] * STAGES + [DAYS_CONVALESCENT] * STAGES
    counts = np.zeros((2, STEPS_A_DAY * len(IN_BED)))
    for _ in range(ATTEMPTS):
        susceptible, infectious, stages, step = BOYS - 1, 1, [0] * len(stays), 0
        while infectious > 0 or (step > 0 and susceptible < 0.95 * BOYS):
            infected = rng.binomial(susceptible, -math.expm1(-contact * infectious))
            withdrawn = rng.binomial(infectious, 1 / (STEPS_A_DAY * DAYS_INFECTIOUS))
            susceptible -= infected
            infectious += infected - withdrawn
            arriving = rng.binomial(withdrawn, share_confined)
            for stage, stay in enumerate(stays):
                leaving = rng.binomial(stages[stage], STAGES / (STEPS_A_DAY * stay))
                stages[stage] += arriving - leaving
                arriving = leaving
            if step > 0 or sum(stages[:STAGES]) >= IN_BED[0]:
                counts[:, step] = sum(stages[:STAGES]), sum(stages[STAGES:])
                step += 1
            if step == counts.shape[1]:
                return counts[:, ::STEPS_A_DAY].copy()
    return np.zeros((2, len(IN_BED)))


def summarise(counts: Array) -> Array:
    """The peak in bed; boy-days in bed and convalescent; and the timing of the two curves."""
    days = np.arange(counts.shape[1])
    totals = counts.sum(axis=1)
    shares = counts / np.maximum(totals, 1)[:, None]
    bed_centre, convalescent_centre = shares @ days
    bed_width = np.sqrt(shares[0] @ (days - bed_centre) ** 2)
    return np.array(
        [counts[0].max(), *totals, bed_centre, bed_width, convalescent_centre - bed_centre]
    )


def simulate(params: dict[str, float], rng: np.random.Generator) -> Array:
    return summarise(outbreak(**params, rng=rng))


def as_table(counts: Array) -> pd.DataFrame:
    return pd.DataFrame(counts.T, index=DATES, columns=["boys in bed", "boys convalescent"])


def simulate_table(params: dict[str, float], rng: np.random.Generator) -> pd.DataFrame:
    return as_table(outbreak(**params, rng=rng))


def summarise_table(table: pd.DataFrame) -> dict[str, float]:
    return dict(zip(SUMMARIES, summarise(table.to_numpy().T).tolist(), strict=True))


IN_FULL = Example(
    title="Influenza in a boarding school, 1978",
    simulate=simulate_table,
    prior={
        "transmission_rate": (1.5, 4.0),  # infections a day by one boy, while all are susceptible
        "days_in_bed": (2.0, 4.5),
        "share_confined": (0.5, 1.0),
    },
    observed=as_table(np.array([IN_BED, CONVALESCENT])),
    summarise=summarise_table,
    budget=400,
)
EXAMPLE = replace(
    IN_FULL,
    simulate=simulate,
    observed=summarise(np.array([IN_BED, CONVALESCENT])),
    summarise=None,
    in_full=IN_FULL,
)
