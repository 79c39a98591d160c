"""The best real run against the data, and whether what it leaves looks like the stated error."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayesabc._arrays import Array, Indices
from bayesabc.data.observation import Observation
from bayesabc.data.series import Series, index_of, panels_of, series_of
from bayesabc.noise.model import ErrorModel
from bayesabc.noise.term import Scales
from bayesabc.problem.record import Record
from bayesabc.surrogates.outputs import Measurements


class Skill(NamedTuple):
    rmse: float
    explained: float
    """The share of the data's variance: the Nash–Sutcliffe efficiency."""


@dataclass(frozen=True)
class BestRun:
    """Arrays follow the data's positions, and hold NaN where nothing is compared."""

    id: int
    data: Observation
    errors: ErrorModel
    scales: Scales
    """Those that suit this run."""
    simulated: Array

    @classmethod
    def of(cls, record: Record, measurements: Measurements) -> "BestRun":
        """Without `noise`, the errors are taken to be normal, and as large as this run's."""
        data = record.outputs.observation
        assert data is not None
        row = int(measurements.costs.argmin())
        ids = [run.id for run in record.simulations if run.error is None]
        errors = measurements.errors.placed(data.compared, len(data.values))
        simulated = data.spread(measurements.outputs[row])
        return cls(ids[row], data, errors, measurements.scales, simulated)

    @cached_property
    def fitted(self) -> Array:
        """In the data's units."""
        return np.asarray(self.errors.expected(self.simulated[None], self.scales)[0])

    @cached_property
    def standardised(self) -> Array:
        """Independent and standard normal, if the model and its error are right."""
        levels = np.random.default_rng(0).uniform(size=len(self.simulated))
        return np.asarray(self.errors.scores(self.simulated[None], self.scales, levels)[0])

    @cached_property
    def series(self) -> list[Series]:
        found = panels_of(series_of(self.data.layout))
        return [one for one in found if self.data.present[one.positions].any()]

    @cached_property
    def lines(self) -> list[Indices]:
        """The compared positions along each curve, in time."""
        curves = [one for one in self.series if one.is_curve]
        ordered = [one.positions[np.argsort(one.times, kind="stable")] for one in curves]
        return [line[self.data.present[line]] for line in ordered]

    def table(self) -> pd.DataFrame:
        series = [s for s in series_of(self.data.layout) if self.data.present[s.positions].any()]
        cells = np.concatenate([one.positions for one in series])
        columns = {
            "observed": self.data.values,
            "fitted": self.fitted,
            "standardised": self.standardised,
        }
        table = pd.DataFrame({name: all[cells] for name, all in columns.items()}, index_of(series))
        return table.iloc[np.flatnonzero(self.data.present[cells])]

    def skill(self, positions: Indices) -> Skill:
        cells = positions[self.data.present[positions]]
        observed = self.data.values[cells]
        square = float(np.mean((self.fitted[cells] - observed) ** 2))
        return Skill(square**0.5, 1 - square / observed.var() if observed.var() else np.nan)


def lagged(values: Array, lines: list[Indices], lag: int) -> tuple[Array, Array]:
    """All the pairs that lie so many places apart along a line."""
    earlier = np.concatenate([np.arange(0), *(line[:-lag] for line in lines)])
    later = np.concatenate([np.arange(0), *(line[lag:] for line in lines)])
    return values[earlier], values[later]


def autocorrelation(values: Array, lines: list[Indices], lag: int) -> float:
    """About zero, and not about each line's mean: an offset is an error that lasts."""
    earlier, later = lagged(values, lines, lag)
    cells = np.concatenate([np.arange(0), *lines])
    return float(earlier @ later / (values[cells] @ values[cells] + 1e-300))
