"""The models that guided the design."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bayesabc._arrays import Array
from benchmarks.fields.case import Between, Case, Field
from benchmarks.fields.darcy import Aquifer, darcy

WEEKS = 52
SOURCES, SENSORS = 120, 40


def renewal(params: Mapping[str, Array], xp: Any) -> Array:
    """Weekly cases of an epidemic whose reproduction number drifts, in a million people."""
    infectious, susceptible, cases = params["seeded"][0], 1e6, []
    for week in range(WEEKS):
        force = xp.exp(params["log_r"][week]) * infectious / 1e6
        new = -susceptible * xp.expm1(-force)
        susceptible, infectious = susceptible - new, 0.5 * infectious + 0.5 * new
        cases.append(new)
    return xp.stack(cases)


_SITES = np.random.default_rng(0).random((SOURCES + SENSORS, 2))
_DISTANCES = np.linalg.norm(_SITES[SOURCES:, None] - _SITES[:SOURCES], axis=2)


def emissions(params: Mapping[str, Array], xp: Any) -> Array:
    """A pollutant at sensors, from sources of unknown strength. It decays on its way."""
    return (xp.exp(-_DISTANCES / params["reach"][0]) / (0.02 + _DISTANCES)) @ params["strength"]


CASES = [
    darcy("darcy", Aquifer(12, 8, 33), sd=1.0, error=0.02, budget=500),
    darcy("darcy_precise", Aquifer(12, 8, 33), sd=1.0, error=0.005, budget=500, seed=1),
    Case(
        "renewal",
        {
            "log_r": Field(np.arange(WEEKS)[:, None], 0.1, 0.3, 8.0),
            "seeded": Between(10, 1000, in_logs=True),
            "sigma": Between(0.05, 0.3),
        },
        renewal,
        "sigma",
        budget=500,
        in_logs=True,
    ),
    Case(
        "emissions",
        {"strength": Between(0.1, 10, SOURCES, in_logs=True), "reach": Between(0.1, 0.4)},
        emissions,
        0.05,
        budget=1000,
        in_logs=True,
    ),
]
