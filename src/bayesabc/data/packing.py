"""A user's value as plain JSON, and back. Unlike a pickle, reading it runs no code.

Anything but a number, a text or None is an object whose `kind` says how to read the rest; see
docs/store-format.md.
"""

import ast
import base64
import datetime
import math
import reprlib
from collections.abc import Callable, Mapping
from contextlib import suppress
from numbers import Number
from typing import Any

import numpy as np
import pandas as pd

from bayesabc.data.polars_frames import is_polars, to_pandas, to_polars
from bayesabc.data.values import as_numbers, is_xarray

MOST_LISTED = 256  # values that are written out for a query to read; more are written as bytes


class Unpackable(ValueError):
    """The message shows the value."""


class Named(str):
    """Stands in for a label of which only the repr could be stored, such as an enum's member."""

    def __repr__(self) -> str:
        return str(self)


def pack(value: Any) -> Any:
    if value is None or type(value) in (bool, int, str):
        return value
    if type(value) is float:
        return value if math.isfinite(value) else {"kind": "float", "value": str(value)}
    for pack_if_known in (_pack_array, _pack_pandas, _pack_xarray, _pack_container, _pack_time):
        if (record := pack_if_known(value)) is not None:
            return record
    if (numbers := as_numbers(value)) is None:
        raise Unpackable(reprlib.repr(value))
    return pack(numbers[()])


def unpack(record: Any) -> Any:
    return _READERS[record["kind"]](record) if isinstance(record, dict) else record


def label_from_repr(text: str) -> Any:
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError):
        return Named(text)


def count_values(value: Any) -> int:
    """Without the labels."""
    if isinstance(value, Mapping | list | tuple):
        return sum(map(count_values, value.values() if isinstance(value, Mapping) else value))
    if is_polars(value):
        return math.prod(value.shape)
    return size if isinstance(size := getattr(value, "size", 1), int | np.integer) else 1  # type: ignore[return-value]


def _pack_label(label: Any) -> Any:
    if isinstance(label, tuple):
        return {"kind": "tuple", "items": [_pack_label(part) for part in label]}
    if isinstance(label, np.generic) and label.dtype.kind not in "mM":
        label = label.item()
    if label is None or type(label) in (bool, int, float, str, np.datetime64):
        return pack(label)
    return _pack_time(label) or {"kind": "repr", "value": repr(label)}


def _pack_array(value: Any) -> dict[str, Any] | None:
    if isinstance(value, np.generic):
        return {"kind": "scalar", "array": pack(np.asarray(value))}
    if isinstance(value, np.ma.MaskedArray):
        mask = np.ma.getmaskarray(value)
        return {"kind": "masked", "data": pack(np.asarray(value.data)), "mask": pack(mask)}
    if not isinstance(value, np.ndarray) or value.dtype.kind not in "biufcmMUO":
        return None
    array = np.asarray(value, value.dtype.newbyteorder("<"))
    record = {"kind": "array", "dtype": array.dtype.str, "shape": list(array.shape)}
    if array.dtype.kind in "UO" or (
        array.dtype.char in "?bhilqBHILQefd" and array.size <= MOST_LISTED
    ):
        return record | {"items": [pack(item) for item in array.ravel().tolist()]}
    return record | {"base64": base64.b64encode(array.tobytes()).decode()}


def _unpack_array(record: dict[str, Any]) -> Any:
    if "base64" in record:
        flat = np.frombuffer(base64.b64decode(record["base64"]), record["dtype"]).copy()
    else:
        flat = np.fromiter(_items(record), record["dtype"], len(record["items"]))
    return flat.reshape(record["shape"])


def _pack_pandas(value: Any) -> dict[str, Any] | None:
    if is_polars(value):
        return {**pack(to_pandas(value)), "library": "polars"}
    if isinstance(value, pd.DataFrame):
        cells = [_pack_column(column, pack) for _, column in value.items()]
        axes = {"index": pack(value.index), "columns": pack(value.columns)}
        return {"kind": "frame", **axes, "cells": cells}
    if isinstance(value, pd.Series):
        cells = _pack_column(value, pack)
        name = _pack_label(value.name)
        return {"kind": "series", "index": pack(value.index), "name": name, "cells": cells}
    if not isinstance(value, pd.Index):
        return None
    record: dict[str, Any] = {"kind": "index", "names": [_pack_label(n) for n in value.names]}
    if isinstance(value, pd.RangeIndex):
        return record | {"range": [value.start, value.stop, value.step]}
    levels = [_pack_column(value.get_level_values(i), _pack_label) for i in range(value.nlevels)]
    return record | {"levels": levels}


def _pack_column(column: Any, pack_item: Callable[[Any], Any]) -> Any:
    dtype = column.dtype
    if isinstance(dtype, np.dtype) and dtype.kind != "O":
        return pack(column.to_numpy())
    if isinstance(dtype, pd.CategoricalDtype):
        record = {"categories": pack(dtype.categories), "ordered": bool(dtype.ordered)}
        return {"kind": "categorical", "codes": pack(column.array.codes), **record}
    items = [pack_item(item) for item in column.tolist()]
    return {"kind": "column", "dtype": str(dtype), "items": items}


def _unpack_column(record: dict[str, Any]) -> Any:
    items = np.fromiter(_items(record), object, len(record["items"]))
    if record["dtype"] != "object":
        with suppress(TypeError, ValueError, ImportError):  # a type that this pandas lacks
            return pd.Series(items, dtype=object).astype(record["dtype"]).array
    return items


def _unpack_index(record: dict[str, Any]) -> Any:
    names = [unpack(name) for name in record["names"]]
    if "range" in record:
        return pd.RangeIndex(*record["range"]).rename(names[0])
    levels = [pd.Index(_as_series(unpack(level))) for level in record["levels"]]
    if len(levels) > 1:
        return pd.MultiIndex.from_arrays(levels, names=names)
    return levels[0].rename(names[0])


def _unpack_frame(record: dict[str, Any]) -> Any:
    index = unpack(record["index"])
    columns = {place: _as_series(unpack(cells)) for place, cells in enumerate(record["cells"])}
    table = pd.DataFrame(columns, index=range(len(index)))
    table = table.set_axis(index).set_axis(unpack(record["columns"]), axis=1)
    with suppress(ImportError):  # a store must open where Polars is not installed
        return to_polars(table) if record.get("library") == "polars" else table
    return table


def _as_series(cells: Any) -> "pd.Series[Any]":
    """With the type that was stored, rather than one that pandas infers."""
    series: pd.Series[Any] = pd.Series(cells, dtype=cells.dtype)
    return series


def _pack_xarray(value: Any) -> dict[str, Any] | None:
    if is_xarray(value, "Dataset"):
        return {"kind": "dataset", "arrays": pack(dict(value.data_vars))}
    if not is_xarray(value, "DataArray"):
        return None
    coordinates = [
        [_pack_label(name), pack(coordinate.dims), _pack_coordinate(coordinate.values)]
        for name, coordinate in value.coords.items()
    ]
    record = {"name": _pack_label(value.name), "dims": pack(value.dims), "coords": coordinates}
    return {"kind": "dataarray", "data": pack(value.values), **record}


def _pack_coordinate(labels: Any) -> Any:
    if labels.dtype.kind != "O":
        return pack(labels)
    items = [_pack_label(label) for label in labels.ravel()]
    return {"kind": "array", "dtype": "|O", "shape": list(labels.shape), "items": items}


def _unpack_xarray(record: dict[str, Any]) -> Any:
    import xarray

    if record["kind"] == "dataset":
        return xarray.Dataset(unpack(record["arrays"]))
    coords = {unpack(name): (unpack(dims), unpack(at)) for name, dims, at in record["coords"]}
    data, dims, name = (unpack(record[field]) for field in ("data", "dims", "name"))
    return xarray.DataArray(data, coords, dims, name)


def _pack_container(value: Any) -> dict[str, Any] | None:
    if isinstance(value, Mapping):
        keys, items = [_pack_label(key) for key in value], [pack(item) for item in value.values()]
        return {"kind": "mapping", "keys": keys, "items": items}
    if not isinstance(value, list | tuple):
        return None
    kind = "list" if isinstance(value, list) else "tuple"
    if len(value) > MOST_LISTED and all(isinstance(item, Number) for item in value):
        return {"kind": kind, "array": pack(np.array(value))}
    return {"kind": kind, "items": [pack(item) for item in value]}


def _items(record: dict[str, Any]) -> list[Any]:
    if "array" in record:
        return list(unpack(record["array"]).tolist())
    return [unpack(item) for item in record["items"]]


def _pack_time(value: Any) -> dict[str, Any] | None:
    """And the other scalars of pandas."""
    if value is pd.NA or value is pd.NaT:
        return {"kind": str(value)}
    if isinstance(value, datetime.date):
        kind = "timestamp" if isinstance(value, datetime.datetime) else "date"
        return {"kind": kind, "value": value.isoformat()}
    if isinstance(value, datetime.timedelta):
        return {"kind": "timedelta", "value": pd.Timedelta(value).isoformat()}
    if isinstance(value, pd.Period):
        return {"kind": "period", "start": value.start_time.isoformat(), "freq": value.freqstr}
    if isinstance(value, pd.Interval):
        ends = [_pack_label(value.left), _pack_label(value.right)]
        return {"kind": "interval", "items": ends, "closed": value.closed}
    return None


_READERS: dict[str, Callable[[Any], Any]] = {
    "float": lambda record: float(record["value"]),
    "repr": lambda record: label_from_repr(record["value"]),
    "array": _unpack_array,
    "scalar": lambda record: unpack(record["array"])[()],
    "masked": lambda record: np.ma.masked_array(unpack(record["data"]), unpack(record["mask"])),
    "list": _items,
    "tuple": lambda record: tuple(_items(record)),
    "mapping": lambda record: dict(zip(map(unpack, record["keys"]), _items(record), strict=True)),
    "column": _unpack_column,
    "categorical": lambda record: pd.Categorical.from_codes(
        unpack(record["codes"]), unpack(record["categories"]), record["ordered"]
    ),
    "index": _unpack_index,
    "series": lambda record: (
        _as_series(unpack(record["cells"]))
        .set_axis(unpack(record["index"]))
        .rename(unpack(record["name"]))
    ),
    "frame": _unpack_frame,
    "dataarray": _unpack_xarray,
    "dataset": _unpack_xarray,
    "<NA>": lambda _: pd.NA,
    "NaT": lambda _: pd.NaT,
    "timestamp": lambda record: pd.Timestamp(record["value"]),
    "date": lambda record: datetime.date.fromisoformat(record["value"]),
    "timedelta": lambda record: pd.Timedelta(record["value"]),
    "period": lambda record: pd.Period(record["start"], record["freq"]),
    "interval": lambda record: pd.Interval(*_items(record), closed=record["closed"]),  # type: ignore[misc]
}
