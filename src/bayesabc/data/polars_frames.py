"""Polars objects are read through pandas. Neither Polars nor Arrow is imported for that."""

import sys
from typing import Any

import pandas as pd


def is_polars(value: Any) -> bool:
    polars = sys.modules.get("polars")
    return polars is not None and isinstance(value, polars.DataFrame)


def to_pandas(frame: Any) -> pd.DataFrame:
    return pd.DataFrame({column.name: _cells(column) for column in frame.get_columns()})


def to_polars(table: pd.DataFrame) -> Any:
    import polars

    return polars.DataFrame([_series(str(name), column) for name, column in table.items()])


def _cells(column: Any) -> Any:
    # NumPy would drop a time zone.
    return column.to_list() if column.dtype.is_temporal() else column.to_numpy()


def _series(name: str, column: "pd.Series[Any]") -> Any:
    import polars

    if column.dtype.kind in "biuf":
        return polars.Series(name, column.to_numpy(), nan_to_null=True)
    return polars.Series(name, [None if pd.isna(cell) else cell for cell in column])
