"""From a flat vector back to a form that the user knows."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayesabc._arrays import Array, Mask
from bayesabc.data.layout import Group, Layout, Opaque, label_columns, positions_of
from bayesabc.data.polars_frames import is_polars, to_pandas, to_polars
from bayesabc.data.values import is_xarray


def as_arrays(layout: Layout, values: Array, kept: Mask | None) -> Any:
    """An array without labels, or a mapping of them. One that loses values to `kept` is flat."""
    if isinstance(layout, Group):
        return {
            key: as_arrays(part, values, kept)
            for key, part in layout.parts.items()
            if kept is None or kept[positions_of(part)].any()
        }
    if isinstance(layout, Opaque):
        return layout.source
    numbers = values[layout.positions]
    return (
        numbers if kept is None or (present := kept[layout.positions]).all() else numbers[present]
    )


def as_source(layout: Layout, values: Array) -> Any:
    """The kind of object that was laid out, with its labels, and with `values` in it."""
    source = layout.source
    if isinstance(layout, Opaque):
        return source
    if is_polars(source):
        return to_polars(as_source(replace(layout, source=to_pandas(source)), values))
    if isinstance(layout, Group):
        parts = {key: as_source(part, values) for key, part in layout.parts.items()}
        if isinstance(source, pd.DataFrame):
            return _with_columns(source, parts)
        return source.assign(parts) if is_xarray(source, "Dataset") else parts
    numbers = np.asarray(values[layout.positions])
    if isinstance(source, pd.DataFrame):
        return _as_table(source, numbers)
    numbers = _whole_like(source, numbers)
    if isinstance(source, pd.Series):
        return pd.Series(numbers, source.index, name=source.name)
    if is_xarray(source, "DataArray"):
        return source.copy(data=numbers)
    if isinstance(source, np.ma.MaskedArray):
        return np.ma.masked_array(numbers, np.isnan(numbers))
    return numbers[()]


def _with_columns(source: pd.DataFrame, columns: dict[Any, Any]) -> pd.DataFrame:
    table = source.copy()
    for name, column in columns.items():
        table[name] = column.array if isinstance(column, pd.Series) else column
    return table


def _as_table(source: pd.DataFrame, numbers: Array) -> pd.DataFrame:
    table, labelling = source.copy(), label_columns(source)
    places = [place for place, name in enumerate(source.columns) if name not in labelling]
    for place, column in zip(places, numbers.T, strict=True):
        table.isetitem(place, _whole_like(source.iloc[:, place], column))
    return table


def _whole_like(source: Any, numbers: Array) -> Any:
    """Counts stay integers, since a user's function may index with them."""
    kind = np.asarray(source).dtype.kind
    if kind == "b" and np.isin(numbers, (0, 1)).all():
        return numbers.astype(bool)
    if kind not in "iu" or not (np.abs(numbers) < 2**53).all():
        return numbers
    return numbers.astype(np.int64) if (numbers == numbers.round()).all() else numbers
