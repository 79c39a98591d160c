"""Draws of the whole output as one table of numbers: what tables, plots and exports all read."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayesabc._arrays import Array, Indices, blocks
from bayesabc.data.layout import Layout
from bayesabc.data.series import Series, index_of, series_of
from bayesabc.noise.extending import over_output
from bayesabc.noise.model import ErrorModel
from bayesabc.prediction.template import OutputForm
from bayesabc.problem.outputs import Outputs

QUANTILES = {"2.5%": 0.025, "5%": 0.05, "50%": 0.5, "95%": 0.95, "97.5%": 0.975}


class CannotPredict(ValueError):
    """The stored runs cannot stand in for the simulator. The message says what to do."""


@dataclass(frozen=True, eq=False)
class Draws:
    layout: Layout
    """Of the whole output. One without labels takes the data's."""
    values: Array
    """(draws, cells), with NaN where a draw has no value."""
    observed: Array
    """(cells,), with NaN where nothing was observed."""
    parameters: pd.DataFrame
    conditioning: str
    """What the draws are and are not conditioned on, in plain words."""
    output: Callable[[int], Any]
    """One draw, in the form that the simulator returns."""
    doubts: tuple[str, ...] = ()
    """Reasons not to trust the draws, each with what to do."""
    cells_of_data: Indices | None = None
    template: OutputForm | None = None

    @classmethod
    def of(
        cls,
        template: OutputForm,
        values: Array,
        parameters: pd.DataFrame,
        conditioning: str,
        doubts: tuple[str, ...],
    ) -> "Draws":
        def output(index: int) -> Any:
            return template.filled(values[index])

        parts = template.layout, values, template.observed, parameters, conditioning, output
        return cls(*parts, doubts, template.cells_of_data, template)

    @cached_property
    def series(self) -> list[Series]:
        return series_of(self.layout)

    def summary(self) -> pd.DataFrame:
        """Over the draws that have each value."""
        cells = np.concatenate([np.arange(0), *(series.positions for series in self.series)])
        parts = blocks(max(len(cells), 1), len(self.values))
        described = [_described(self.values[:, cells[part]]) for part in parts]
        columns = {name: np.concatenate([one[name] for one in described]) for name in described[0]}
        return pd.DataFrame(columns | {"observed": self.observed[cells]}, index_of(self.series))

    def total(self) -> pd.DataFrame:
        sums = [np.nansum(self.values[:, series.positions], axis=1) for series in self.series]
        index = pd.Index([series.name for series in self.series], name="output")
        return pd.DataFrame(_described(np.column_stack(sums)), index)


def _described(values: Array) -> dict[str, Array]:
    quantile = np.nanquantile if np.isnan(values).any() else np.quantile
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # empty cells
        columns = {"mean": np.nanmean(values, axis=0), "sd": np.nanstd(values, axis=0, ddof=1)}
        quantiles = quantile(values, list(QUANTILES.values()), axis=0).reshape(5, -1)
    return columns | dict(zip(QUANTILES, quantiles, strict=True))


def errors_of(outputs: Outputs, template: OutputForm) -> ErrorModel | None:
    """The measurement error of a whole output. None if there is none, or it matches no data."""
    if outputs.errors is None or template.cells_of_data is None:
        return None
    return over_output(outputs.errors, template.cells_of_data, template.layout)
