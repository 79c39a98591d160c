"""Markov chains that take one uniform number for each step, so that a pair is well defined.

A scenario changes the steps from `SEEN` on. The exact answer starts from the true law of the state
there, given the data.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special, stats

from bayesabc._arrays import Array

SEEN, STEPS = 12, 24
Step = Callable[[Array, Array, Array, bool], Array]
"""The next states (n, k), from the parameters, the states, the uniforms, and whether it is changed.
The first of a state is the output."""


@dataclass(frozen=True)
class Chain:
    prior: dict[str, tuple[float, float]]
    truth: tuple[float, ...]
    start: tuple[float, ...]
    step: Step
    log_chance: Callable[[Array, Array, float], tuple[Array, Array]] | None = None
    """Of a datum, and the state that it implies. None if the state is seen with error."""
    error: float = 0.0

    def run(self, rows: Array, states: Array, uniforms: Array, changed_from: int) -> Array:
        outputs = []
        for step, uniform in enumerate(uniforms):
            states = self.step(rows, states, uniform, step >= changed_from)
            outputs.append(states[:, 0])
        return np.column_stack(outputs)

    def simulator(self, changed_from: int) -> Callable[[Any, np.random.Generator], pd.Series]:
        def simulate(params: Any, rng: np.random.Generator) -> pd.Series:
            row, start = np.array([[params[name] for name in self.prior]]), np.array([self.start])
            return pd.Series(self.run(row, start, rng.random((STEPS, 1)), changed_from)[0])

        return simulate

    def data(self, rng: np.random.Generator) -> pd.Series:
        course = self.simulator(STEPS)(dict(zip(self.prior, self.truth, strict=True)), rng)[:SEEN]
        return course + self.error * rng.standard_normal(SEEN)

    def exact(self, data: pd.Series, size: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """Pairs of futures, by a particle filter over the parameters and the state together."""
        low, high = np.transpose(list(self.prior.values()))
        rows = rng.uniform(low, high, (100 * size, len(low)))
        states, logs = np.tile(self.start, (len(rows), 1)), np.zeros(len(rows))
        for datum in data:
            if self.log_chance is None:
                states = self.step(rows, states, rng.random(len(rows)), False)
                weights = special.softmax(stats.norm.logpdf(datum, states[:, 0], self.error))
                kept = rng.choice(len(rows), len(rows), p=weights)
                rows, states = rows[kept], states[kept]
            else:
                chances, states = self.log_chance(rows, states, datum)
                logs += chances
        kept, uniforms = (
            rng.choice(len(rows), size, p=special.softmax(logs)),
            rng.random((STEPS - SEEN, size)),
        )
        usual, changed = (self.run(rows[kept], states[kept], uniforms, at) for at in (STEPS, 0))
        return usual, changed


def _force(rows: Array, states: Array, changed: bool) -> Array:
    return -np.expm1(-rows[:, 0] * (0.6 if changed else 1) * states[:, 2] / 5000)


def _after(rows: Array, states: Array, cases: Array) -> Array:
    return np.column_stack(
        [cases + 0 * rows[:, 0], states[:, 1] - cases, rows[:, 1] * states[:, 2] + cases]
    )


EPIDEMIC = Chain(
    {"contact": (0.3, 1.2), "lingering": (0.3, 0.7)},
    (0.75, 0.5),
    (0, 5000, 12),
    lambda rows, states, u, changed: _after(
        rows, states, stats.binom.ppf(u, states[:, 1], _force(rows, states, changed))
    ),
    lambda rows, states, y: (
        stats.binom.logpmf(y, states[:, 1], _force(rows, states, False)),
        _after(rows, states, np.array(y)),
    ),
)


def _stock(rows: Array, states: Array, harvest: float) -> Array:
    return states[:, 0] * np.exp(rows[:, 0] * (1 - states[:, 0] / rows[:, 1]) - harvest)


FISHERY = Chain(
    {"growth": (0.2, 0.6), "capacity": (500, 1500)},
    (0.35, 1000),
    (200.0,),
    lambda rows, states, u, changed: (
        _stock(rows, states, 0.05 if changed else 0.15) * np.exp(0.12 * special.ndtri(u))
    )[:, None],
    lambda rows, states, y: (
        stats.norm.logpdf(np.log(y / _stock(rows, states, 0.15)), 0, 0.12),
        np.full((len(rows), 1), y),
    ),
)

LAKE = Chain(
    {"inflow": (0.5, 3), "retained": (0.7, 0.98)},
    (1.5, 0.9),
    (5.0,),
    lambda rows, states, u, changed: (
        rows[:, 1] * (0.85 if changed else 1) * states[:, 0] + rows[:, 0] + special.ndtri(u)
    )[:, None],
    error=0.7,
)


def _expected(rows: Array, states: Array, changed: bool) -> Array:
    return rows[:, 0] * (0.3 if changed else 1) + rows[:, 1] * states[:, 0]


IMPORTS = Chain(
    {"imported": (2, 12), "onward": (0.5, 1.0)},
    (6, 0.85),
    (5.0,),
    lambda rows, states, u, changed: stats.poisson.ppf(u, _expected(rows, states, changed))[
        :, None
    ],
    lambda rows, states, y: (
        stats.poisson.logpmf(y, _expected(rows, states, False)),
        np.full((len(rows), 1), y),
    ),
)

CHAINS = {"epidemic": EPIDEMIC, "lake": LAKE, "fishery": FISHERY, "imports": IMPORTS}
GUIDING = ("epidemic", "lake")
