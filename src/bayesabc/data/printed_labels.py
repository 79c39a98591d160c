"""A program's table with labelled rows. The observed data show which columns are the labels."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from bayesabc.data.labels import ABSENT, Axis, listing, locate
from bayesabc.data.layout import Block, Group, Layout, leaves
from bayesabc.data.matching import Mismatch
from bayesabc.data.printed import Column, PrintedTable


def labelled(table: PrintedTable, data: Layout | None = None) -> Any:
    """A DataFrame, or a mapping for one row held against single values. Raises `Mismatch`."""
    header = Axis.of_keys(table.names)
    compared = _compared_columns(header, data)
    candidates = [column for column in table.label_candidates if column not in compared]
    rows = _row_axis(header, data)
    found = None if rows is None else _columns_like(rows, table, candidates, compared)
    labels = found or _telling_rows_apart(table, candidates)
    values = [column for column in range(header.size) if column not in labels]
    frame = pd.DataFrame({column: table.columns[column] for column in values})
    if any(table.names[column] for column in values):
        frame.columns = pd.Index([table.names[column] for column in values])
    else:
        frame.columns = pd.RangeIndex(len(values))
    if labels:
        levels = [_index(table.columns[column], table.names[column]) for column in labels]
        return frame.set_axis(levels[0] if len(levels) == 1 else pd.MultiIndex.from_arrays(levels))
    if rows is None:
        is_one_record = len(frame) == 1 and isinstance(data, Group) and frame.columns.is_unique
        return frame.iloc[0].to_dict() if is_one_record else frame
    if len(frame) != rows.size:
        raise Mismatch(
            f"a table of {len(frame)} rows with the columns {listing(table.names)}, none of which "
            f"holds the labels of the {rows.size} observed rows ({listing(rows.items[:2])} and so "
            "on). Add such a column, and name it as in the data."
        )
    assert rows.labels is not None
    return frame.set_axis(rows.labels)


def _blocks(data: Layout | None) -> Iterator[tuple[tuple[Any, ...], Block]]:
    for path, part in () if data is None else leaves(data):
        if isinstance(part, Block):
            yield path, part


def _compared_columns(header: Axis, data: Layout | None) -> set[int]:
    """Those that the data hold values of, such as an `age` that is measured."""
    names: list[Any] = []
    for path, block in _blocks(data):
        names += [*path, block.name]
        names += [item for axis in block.axes if axis.is_labelled for item in axis.items]
    words = Axis.of_keys(dict.fromkeys(name for name in names if isinstance(name, str)))
    return set(np.flatnonzero(locate(header, words) != ABSENT).tolist())


def _row_axis(header: Axis, data: Layout | None) -> Axis | None:
    """The first of the data's axes with labels that are not the table's column names."""
    for _, block in _blocks(data):
        for axis in block.axes[:1]:
            if axis.is_labelled and (locate(axis, header) == ABSENT).all():
                return axis
    return None


def _columns_like(
    rows: Axis, table: PrintedTable, candidates: list[int], compared: set[int]
) -> list[int] | None:
    """A column for each level of the observed labels."""
    assert rows.labels is not None
    chosen: list[int] = []
    for level in range(rows.labels.nlevels):
        wanted = Axis.of(rows.labels.get_level_values(level).unique())
        named = locate(Axis.of_keys([wanted.name]), Axis.of_keys(table.names)).tolist()
        likely = [column for column in candidates if _shared(wanted, table.columns[column]).any()]
        if 0 not in compared and _is_scale_of(wanted, table.columns[0]):
            likely.append(0)
        free = [column for column in (*named, *likely) if column >= 0 and column not in chosen]
        if not free:
            return None
        chosen.append(free[0])
    return chosen if len(chosen) < len(table.names) else None


def _shared(wanted: Axis, column: Column) -> Any:
    return locate(wanted, Axis.of(_index(column, "").unique())) != ABSENT


def _is_scale_of(wanted: Axis, column: Column) -> bool:
    """Asks much, since a column of counts may hold some of the observed days by chance."""
    index = _index(column, "")
    is_steady = index.is_monotonic_increasing or index.is_monotonic_decreasing
    return is_steady and bool(_shared(wanted, column).all())


def _telling_rows_apart(table: PrintedTable, candidates: list[int]) -> list[int]:
    """As few of the candidates as do, or else the first. Some column must be left for values."""
    size, candidates = len(table.columns[0]), candidates[: len(table.names) - 1]
    for count in range(1, len(candidates) + 1):
        labels = zip(*(table.columns[column] for column in candidates[:count]), strict=True)
        if len(set(labels)) == size:
            return candidates[:count]
    return candidates[:1]


def _index(column: Column, name: str) -> "pd.Index[Any]":
    if isinstance(column, np.ndarray) and (np.abs(column) < 2**53).all() and not (column % 1).any():
        return pd.Index(column.astype(np.int64), name=name or None)
    return pd.Index(column, name=name or None)
