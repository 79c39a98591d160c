"""The table that a program wrote. A column's kind must not depend on the run's parameters."""

import math
import re
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from bayesabc.data.dates import DateError, parse_dates
from bayesabc.data.printed import Column, PrintedTable
from bayesabc.problem.numerals import parse_number
from bayesabc.tables.columns import compact_dates, counts_rows, holds_dates, is_label_word
from bayesabc.tables.decoding import readings
from bayesabc.tables.numbers import Numerals, is_gap, is_value
from bayesabc.tables.outline import Outline, outline_of
from bayesabc.tables.typesetting import plain

SAMPLED = 50  # cells by which a column's kind is judged
# Fortran's overflow, and what C on Windows and Julia make of NaN and infinity.
_NO_NUMBER = re.compile(r"(?i)\*{2,}|[-+]?(nan\w*(\(\w*\))?|1\.#(ind|qnan|snan|inf)0*)")


def read_output(content: bytes) -> PrintedTable:
    table = outline_of(plain(next(readings(content))[1]), skip_total=True)
    names = table.header or [""] * len(table.rows[0].cells)
    number = _convention(table)
    columns = [_column(table, index, name, number) for index, name in enumerate(names)]
    candidates = _label_candidates(names, columns)
    if not any(isinstance(column, np.ndarray) for column in columns):
        raise ValueError(f"line {table.rows[0].line}: found no column of numbers.")
    if table.header is None and not candidates:
        raise ValueError(
            f"line {table.rows[0].line}: the numbers have text around them, but no header. Print a "
            "name above each column, or nothing but numbers."
        )
    # R and pandas number their rows, which says something only if it starts at 1.
    has_row_numbers = table.header is not None and not names[0] and counts_rows(table.column(0))
    if has_row_numbers and (len(candidates) > 1 or table.column(0) in (["1"], _from_zero(table))):
        return PrintedTable(names[1:], columns[1:], [index - 1 for index in candidates if index])
    return PrintedTable(names, columns, candidates)


def _from_zero(table: Outline) -> list[str]:
    return [str(row) for row in range(len(table.rows))]


def _column(table: Outline, index: int, name: str, number: Callable[[str], float]) -> Column:
    cells = compact_dates(table.column(index), name)
    if holds_dates(cells[:SAMPLED]):
        try:
            return parse_dates(cells)
        except DateError as error:
            raise ValueError(f"line {table.rows[error.row].line}: {error}") from None
    if number is parse_number:
        with suppress(ValueError):  # most columns are plain, and NumPy reads them far sooner
            return np.array(cells, dtype=float)
    numbers = [_number(cell, number) for cell in cells]
    if None not in numbers:
        return np.array(numbers, dtype=float)
    if 2 * numbers.count(None) > sum(not is_gap(cell) for cell in cells):
        return cells
    row = table.rows[numbers.index(None)]
    raise ValueError(f"line {row.line}, column {name!r}: {row.cells[index][:40]!r} is no number.")


def _convention(table: Outline) -> Callable[[str], float]:
    """Unless a program writes commas in its numbers, 1.234 is no thousand."""
    cells = [cell for row in table.rows for cell in row.cells]
    if not any("," in cell and is_value(cell) for cell in cells):
        return parse_number
    return Numerals(filter(is_value, cells), table.delimiter or ";")


def _number(cell: str, number: Callable[[str], float]) -> float | None:
    if is_gap(cell) or _NO_NUMBER.fullmatch(cell):
        return math.nan
    try:
        return number(cell)
    except ValueError:
        if "," in cell and is_value(cell):
            raise
        return None


def _label_candidates(names: list[str], columns: list[Column]) -> list[int]:
    """Dates, then columns with a name such as `time`, text before the values, and row numbers."""
    dated, named, numbered = [], [], []
    for index, (name, column) in enumerate(zip(names, columns, strict=True)):
        if isinstance(column, np.ndarray):
            if is_label_word(name):
                named.append(index)
            elif index == 0 and not name and any(names):
                numbered.append(index)
        elif not isinstance(column[0], str):
            dated.append(index)
        elif len(dated + named + numbered) == index or len(set(column)) == len(column) > 1:
            named.append(index)
    return dated + named + numbered
