"""The dates, days or names by which a data file labels its rows."""

import math
from typing import Any

import pandas as pd

from bayesabc.data.dates import DateError, parse_dates
from bayesabc.data.labels import index_of_dates
from bayesabc.data.words import DATE_WORDS
from bayesabc.tables.blame import blaming
from bayesabc.tables.columns import compact_dates, holds_dates, holds_numbers
from bayesabc.tables.grid import skeleton
from bayesabc.tables.numbers import Numerals, is_gap
from bayesabc.tables.outline import Outline

SERIAL_DATES = range(10_000, 80_000)  # as a spreadsheet counts the days from 1927 to 2119


def row_labels(table: Outline, columns: list[int], number: Numerals) -> "pd.Index[Any]":
    levels = [_level(table, column, number) for column in columns]
    return levels[0] if len(levels) == 1 else pd.MultiIndex.from_arrays(levels)


def _level(table: Outline, column: int, number: Numerals) -> "pd.Index[Any]":
    cells, name = table.column(column), (table.header[column] or None) if table.header else None
    is_names = not (holds_dates(cells) or holds_numbers(cells))
    for row, cell in zip(table.rows, cells, strict=True):
        if not cell or (is_gap(cell) and not is_names):
            raise ValueError(
                f"line {row.line}: this row has no label. Give it one, or if it is a total or a "
                "note, begin it with #."
            )
    is_called_date = skeleton(name or "") in DATE_WORDS
    cells = compact_dates(cells, name or "")
    if holds_dates(cells):
        try:
            return index_of_dates(parse_dates(cells), name)
        except DateError as error:
            raise ValueError(f"line {table.rows[error.row].line}: {error}") from None
    if is_names:
        return pd.Index(cells, name=name)
    numbers = []
    for row, cell in zip(table.rows, cells, strict=True):
        with blaming(f"line {row.line}"):
            numbers.append(number(cell))
            if not math.isfinite(numbers[-1]):
                raise ValueError(f"{cell!r} cannot label a row.")
    if is_called_date and all(value // 1 in SERIAL_DATES for value in numbers):
        raise ValueError(
            f"line {table.rows[0].line}: {cells[0]} looks like a spreadsheet's number for a date. "
            "Format that column as dates, and save again."
        )
    whole = all(value.is_integer() for value in numbers)
    return pd.Index([int(value) for value in numbers] if whole else numbers, name=name)
