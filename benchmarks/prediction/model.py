"""A model as one step in time, from which follow both its simulator and its exact forecast."""

from collections.abc import Callable
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special, stats

from bayesabc._arrays import Array

PARTICLES = (60_000, 200_000)  # a pilot finds the region from which the second pass starts
KEPT = 4000


class Observer:
    """Draws the observed column's value. Told that value, it scores it instead."""

    def __init__(self, rng: np.random.Generator, value: float | None = None) -> None:
        self._rng, self._value = rng, value
        self.log_likelihood: Any = 0.0

    def normal(self, mean: Array, sd: Array) -> Array:
        if self._value is None:
            return self._rng.normal(mean, sd)
        return self._scored(stats.norm.logpdf(self._value, mean, sd))

    def lognormal(self, median: Array, sd: Array) -> Array:
        if self._value is None:
            return self._rng.lognormal(np.log(median), sd)
        return self._scored(stats.norm.logpdf(np.log(self._value), np.log(median), sd))

    def poisson(self, mean: Array, plus: Any = 0) -> Array:
        if self._value is None:
            return plus + self._rng.poisson(mean)
        return self._scored(stats.poisson.logpmf(self._value - plus, mean))

    def binomial(self, trials: Array, chance: Array, plus: Any = 0) -> Array:
        if self._value is None:
            return plus + self._rng.binomial(trials.astype(int), chance)
        return self._scored(stats.binom.logpmf(self._value - plus, trials, chance))

    def _scored(self, log_likelihood: Array) -> Array:
        self.log_likelihood = log_likelihood
        return np.full(len(log_likelihood), self._value)


@dataclass(frozen=True)
class Model:
    """`step(params, state, time, rng, observer)` gives the next state and the columns' values.

    It works on many particles at once. Only the first column is observed, at the first `seen`
    times, or up to its peak if `seen` is None.
    """

    prior: dict[str, tuple[float, float]]
    columns: tuple[str, ...]
    start: tuple[float, ...]
    step: Callable[..., tuple[tuple[Array, ...], tuple[Array, ...]]]
    times: int
    seen: int | None
    noise: Callable[[], Any] | None = None
    """Makes the study's `noise`. The simulator then leaves out the observer's error."""

    @property
    def budget(self) -> int:
        return 300 if self.noise is None else 100

    def simulate(self, params: dict[str, float], rng: np.random.Generator) -> pd.DataFrame:
        # A simulator is not given the scale of `noise`, and a scale of zero leaves the error out.
        values = np.array([[params.get(name, 0.0) for name in self.prior]])
        return self.table(self._filter(values, np.zeros(1), np.empty(0), rng)[1][0])

    def table(self, course: Array) -> pd.DataFrame:
        return pd.DataFrame(course, pd.RangeIndex(1, self.times + 1, name="time"), self.columns)

    def data_set(self, seed: int) -> tuple[Array, int]:
        """A whole course (times, columns) at parameters from the prior, and how much was seen.

        An outbreak must have taken off, and have peaked with a third of the times to come.
        """
        rng = np.random.default_rng([seed, self.times])
        while True:
            values = rng.uniform(*np.transpose(list(self.prior.values())))
            course = self._filter(values[None], np.zeros(1), np.empty(0), rng)[1][0]
            if self.seen is not None:
                return course, self.seen
            seen = int(np.argmax(course[:, 0])) + 1
            if course[:, 0].sum() >= 100 and 4 <= seen <= 2 * self.times // 3:
                return course, seen

    def exact(self, data: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        """Draws of the parameters and the whole course, given the first column's first values."""
        low, high = np.transpose(list(self.prior.values()))
        first, second = PARTICLES
        pilot, _ = self._filter(
            rng.uniform(low, high, (first, len(low))), np.zeros(first), data, rng
        )
        spread = 2 * np.cov(pilot.T) + np.diag((0.02 * (high - low)) ** 2)
        proposal = stats.multivariate_t(pilot.mean(axis=0), spread, df=5)
        values = proposal.rvs(second, random_state=rng)
        values = values[((values > low) & (values < high)).all(axis=1)]
        return self._filter(values, -proposal.logpdf(values), data, rng)

    def _filter(
        self, values: Array, log_weights: Array, data: Array, rng: np.random.Generator
    ) -> tuple[Array, Array]:
        """A particle filter over the parameters and the state, which then runs on unobserved."""
        state = tuple(np.full(len(values), part) for part in self.start)
        rows, parents = [], []
        for time in range(self.times):
            observer = Observer(rng, data[time] if time < len(data) else None)
            params = SimpleNamespace(**dict(zip(self.prior, values.T, strict=True)))
            state, row = self.step(params, state, time + 1, rng, observer)
            kept = np.arange(len(values))
            if time < len(data):
                count = KEPT if time == len(data) - 1 else len(values)
                kept, log_weights = _resampled(log_weights + observer.log_likelihood, count, rng), 0
                values, state = values[kept], tuple(part[kept] for part in state)
            rows.append(np.column_stack(row))
            parents.append(kept)
        line, course = np.arange(len(values)), []
        for row, kept in zip(rows[::-1], parents[::-1], strict=True):
            line = kept[line]
            course.append(row[line])
        return values, np.stack(course[::-1], axis=1)


def _resampled(log_weights: Array, count: int, rng: np.random.Generator) -> Array:
    levels = (np.arange(count) + rng.random()) / count
    return np.searchsorted(np.cumsum(special.softmax(log_weights))[:-1], levels)
