"""What a program gave, as an output: bare numbers get the data's shape, and a table an index.

That is made of the columns that the table's own form marks as labels. Whether others label its rows
is decided with the data, as for any output.
"""

import math
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayesabc.data.labels import ABSENT, UNLABELLED, Axis, index_of_dates, is_among, listing, locate
from bayesabc.data.layout import Block, Group, leaves, positions_of
from bayesabc.data.observation import Observation
from bayesabc.data.pairing.deciding import conceivable_readings
from bayesabc.data.pairing.joining import lists_replicates
from bayesabc.data.pairing.mismatch import Mismatch
from bayesabc.data.pairing.reading import as_labels, column_names
from bayesabc.data.printed import Column, PrintedFiles, PrintedTable
from bayesabc.data.series import series_of
from bayesabc.data.words import is_hinted


class Miscounted(ValueError):
    def __init__(self, message: str, is_short: bool) -> None:
        super().__init__(message)
        self.is_short = is_short


def arranged(printed: Any, data: Observation | None, may_differ: bool) -> Any:
    """With `may_differ`, numbers that are not as many as the data's stay in a row."""
    if isinstance(printed, PrintedTable):
        return labelled(printed, data)
    if isinstance(printed, PrintedFiles):
        return {name: _one_file(part, data) for name, part in printed.files.items()}
    if isinstance(printed, Mapping | pd.DataFrame | pd.Series):
        return printed
    flat = np.ravel(printed)
    shapes = [()] if data is None else _shapes(data)
    if (shape := next((s for s in shapes if math.prod(s) == len(flat)), None)) is not None:
        return flat if data is None and may_differ else flat.reshape(shape)[()]
    if may_differ:
        return flat
    size = 1 if data is None else len(positions_of(data.layout))
    wanted = "one, the discrepancy" if data is None else f"{size}, as in `observed`"
    gaps = "" if data is None or data.present.sum() == size else ", with its gaps counted"
    message = f"The simulator gave {len(flat)} numbers. It must give {wanted}{gaps}."
    raise Miscounted(message + ("" if data is None else data.how_to_label()), len(flat) < size)


def _one_file(printed: Any, data: Observation | None) -> Any:
    if not isinstance(printed, PrintedTable):
        return printed
    return _frame(printed, _label_columns(printed, data))


def _shapes(data: Observation) -> list[tuple[int, ...]]:
    """That of the data as they are written, or without their labels, or without replicates."""
    first = data.as_first_seen
    hinted = (
        conceivable_readings((first.layout, first.numbers)) if data.stated.labels is None else ()
    )
    layouts = [first.written, first.layout]
    layouts += [first.read_as(each).layout for each in hinted if all(map(is_hinted, each.labels))]
    shapes = [
        each.positions.shape if isinstance(each, Block) else positions_of(each).shape
        for each in layouts
    ]
    for block in (each for each in layouts if isinstance(each, Block) and each.axes):
        rows, *columns = block.axes
        counts = [rows.size, *(each.size for each, _ in rows.levels[:1] if len(rows.levels) == 1)]
        shapes += [(count, *block.positions.shape[1:]) for count in counts]
        shapes += [(rows.size,)] if columns and lists_replicates(columns[0]) else []
    return shapes


def labelled(table: PrintedTable, data: Observation | None = None) -> Any:
    """A DataFrame, or a mapping for one row held against single values. Raises `Mismatch`."""
    labels = _label_columns(table, data)
    frame = _frame(table, labels)
    if labels or data is None:
        return frame
    if (rows := _row_axis(table, data)) is None:
        is_record = len(frame) == 1 and isinstance(data.layout, Group) and frame.columns.is_unique
        return frame.iloc[0].to_dict() if is_record else frame
    if frame.shape[1] > len(series_of(data.layout)) or data.interpolate:
        return frame.rename_axis(UNLABELLED)  # one of its columns may yet prove to be the labels
    if len(frame) != rows.size:
        raise Mismatch(
            f"a table of {len(frame)} rows with the columns {listing(table.names)}, none of which "
            f"holds the labels of the {rows.size} observed rows ({listing(rows.items[:2])} and so "
            "on). Add such a column, and name it as in the data."
        )
    assert rows.labels is not None
    return frame.set_axis(rows.labels)


def _frame(table: PrintedTable, labels: list[int]) -> pd.DataFrame:
    values = [column for column in range(len(table.names)) if column not in labels]
    frame = pd.DataFrame({column: table.columns[column] for column in values})
    names = [table.names[column] for column in values]
    frame.columns = pd.Index(names) if any(names) else pd.RangeIndex(len(values))
    if not labels:
        return frame
    levels = [_index(table.columns[column], table.names[column]) for column in labels]
    return frame.set_axis(levels[0] if len(levels) == 1 else pd.MultiIndex.from_arrays(levels))


def _label_columns(table: PrintedTable, data: Observation | None) -> list[int]:
    """Those named like the data's labels come first. One that the data measure is none."""
    if data is None:
        return _telling_rows_apart(table, table.label_candidates)
    measured: list[Hashable] = [data.stated.in_output(name) for name in column_names(data.written)]
    measured += [item for axis in _axes(data) if not axis.scale for item in axis.items]
    named = [i for i, name in enumerate(table.names) if name and is_among(name, data.row_names)]
    candidates = [
        column
        for column in table.label_candidates
        if column not in named
        and not (
            isinstance(table.columns[column], np.ndarray)
            and is_among(table.names[column], measured)
        )
    ]
    return _telling_rows_apart(table, named + candidates)


def _axes(data: Observation) -> list[Axis]:
    blocks = [part for _, part in leaves(data.written) if isinstance(part, Block)]
    return [axis for block in blocks for axis in block.axes if axis.is_labelled]


def _row_axis(table: PrintedTable, data: Observation) -> Axis | None:
    """The first of the data's axes with labels that are not the table's column names."""
    header = Axis.of_keys(table.names)
    for _, block in leaves(data.written):
        for axis in block.axes[:1] if isinstance(block, Block) else ():
            if axis.is_labelled and (locate(axis, header) == ABSENT).all():
                return axis
    return None


def _telling_rows_apart(table: PrintedTable, candidates: list[int]) -> list[int]:
    """As few of the candidates as do, or else all. Some column must be left for values."""
    size, candidates = len(table.columns[0]), candidates[: len(table.names) - 1]
    for count in range(1, len(candidates) + 1):
        labels = zip(*(table.columns[column] for column in candidates[:count]), strict=True)
        if len(set(labels)) == size:
            return candidates[:count]
    return candidates


def _index(column: Column, name: str) -> "pd.Index[Any]":
    if isinstance(column, np.ndarray):
        return as_labels(column, name or None)
    if isinstance(column[0], str):
        return pd.Index(column, name=name or None)
    return index_of_dates(column, name or None)
