"""The observed data from a file: a row, a column, or a table with labelled rows."""

import math
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayesabc.cli.errors import blaming
from bayesabc.cli.tables.columns import Roles, holds_dates, holds_numbers, roles_of
from bayesabc.cli.tables.decoding import read_limited, readings, split_sheet
from bayesabc.cli.tables.grid import Row
from bayesabc.cli.tables.numbers import Numerals, is_gap, is_value
from bayesabc.cli.tables.outline import TOTAL, Outline, outline_of
from bayesabc.cli.tables.row_labels import row_labels
from bayesabc.cli.tables.workbook import is_workbook, workbook_text

MOST_BYTES = 50_000_000


@dataclass(frozen=True)
class DataFile:
    values: Any
    """A list, a mapping of names, or with labelled rows or several columns a Series or a table."""
    standard_errors: pd.DataFrame | None = None
    """Under the names of the columns of values that have some."""
    remarks: list[str] = field(default_factory=list)
    """What the user should know of how the file was read."""
    written_dates: list[str] | None = None
    """Of a lone dated column, as they stand in the file, without those of the gaps."""


def read_observed(path: Path) -> DataFile:
    path, sheet = split_sheet(path)
    data = read_limited(path, MOST_BYTES)
    with blaming(path):
        if is_workbook(data):
            return _interpreted(outline_of(workbook_text(data, sheet), "\t"))
        encoding, text = next(readings(data))
        read = _interpreted(outline_of(text))
    if encoding != "unicode":
        read.remarks.append(f"It was read as {encoding}. If a label is garbled, save it as UTF-8.")
    return read


def _interpreted(table: Outline) -> DataFile:
    first = table.rows[0]
    if len(table.rows) == 1 and not _is_labelled(table):
        return DataFile(_one_row(table, first))
    roles = roles_of(table)
    if not roles.values:
        raise ValueError(f"line {first.line}: found no column of numbers.")
    if table.header is None and not roles.labels and len(roles.values) > 1:
        raise ValueError(
            f"line {first.line}: expected one row or one column of values, or a header "
            "that names the columns. With decimal commas, put a name above the column."
        )
    numeric = [*roles.values, *roles.standard_errors]
    number = _numerals(table, roles)
    columns = {index: _numbers(table, index, number) for index in numeric}
    frame = pd.DataFrame(columns, index=[row.line for row in table.rows])
    _check_standard_errors(table, frame[list(roles.standard_errors)])
    if roles.labels:
        frame = frame.set_axis(row_labels(table, roles.labels, number))
    else:
        _refuse_empty_lines(table)
        frame = frame.reset_index(drop=True)
    values = _named(table, frame[roles.values], roles.values)
    errors = frame[list(roles.standard_errors)]
    owners = [values.columns[roles.values.index(i)] for i in roles.standard_errors.values()]
    return DataFile(
        _simplest(values, table, roles),
        errors.set_axis(owners, axis=1) if owners else None,
        _remarks(table, roles, values),
        _written_dates(table, roles, values),
    )


def _is_labelled(table: Outline) -> bool:
    """Whether a lone row begins with its label. R and pandas give a row's name no header."""
    first = table.rows[0].cells[0]
    has_row_name = table.header is not None and not table.header[0] and len(table.header) > 2
    return bool(first) and not is_value(first) and not has_row_name and len(table.rows[0].cells) > 1


def _one_row(table: Outline, row: Row) -> dict[str, float] | list[float]:
    names, cells = table.header, row.cells
    if names is not None and not names[0] and len(names) > 1:
        names, cells = names[1:], cells[1:]
    if table.delimiter == "," and not names and re.fullmatch(r"-?\d+,\d+", ",".join(cells)):
        raise ValueError(
            f"line {row.line}: {','.join(cells)} could be one number or two. "
            "Use decimal points, or put names above the values."
        )
    number = Numerals(filter(is_value, cells), table.delimiter or ";")
    with blaming(f"line {row.line}"):
        numbers = [_number(cell, number) for cell in cells]
    if names is None or len(names) == 1:
        return numbers
    if len(set(names)) < len(names) or not all(names):
        raise ValueError(f"line {row.line}: each value needs a name of its own.")
    return dict(zip(names, numbers, strict=True))


def _numerals(table: Outline, roles: Roles) -> Numerals:
    columns = [table.column(i) for i in (*roles.labels, *roles.values, *roles.standard_errors)]
    cells = [cell for column in columns if holds_numbers(column) for cell in column]
    # In a series of counts between semicolons, 1.234 is as likely to be a thousand.
    is_series = not _has_only_names(table, roles) and table.delimiter == ";"
    return Numerals(filter(is_value, cells), table.delimiter or ",", "," if is_series else None)


def _numbers(table: Outline, column: int, number: Numerals) -> list[float]:
    name = f", column {table.header[column]!r}" if table.header else ""
    numbers = []
    for row in table.rows:
        with blaming(f"line {row.line}{name}"):
            numbers.append(_number(row.cells[column], number))
    return numbers


def _number(cell: str, number: Numerals) -> float:
    if is_gap(cell):
        return math.nan
    if re.match(r"[<>≤≥]", cell):
        raise ValueError(
            f"{cell[:40]!r} is a bound, not a number. Write NA to leave it out, or the value that "
            "the simulator reports in such a case."
        )
    if not is_value(cell):
        raise ValueError(f"{cell[:40]!r} is not a number. Write NA for a value that is missing.")
    return number(cell)


def _check_standard_errors(table: Outline, errors: pd.DataFrame) -> None:
    for row, column in np.argwhere(errors.to_numpy() < 0)[:1]:
        assert table.header is not None
        raise ValueError(
            f"line {errors.index[row]}, column {table.header[errors.columns[column]]!r}: a "
            "standard error cannot be negative. If these are values to compare, rename the column."
        )


def _refuse_empty_lines(table: Outline) -> None:
    """Without labels, only its place says which value a row holds."""
    if table.empty_lines:
        raise ValueError(
            f"line {table.empty_lines[0]} is empty. If a value is missing there, write NA. "
            "Otherwise delete the line."
        )


def _named(table: Outline, values: pd.DataFrame, columns: list[int]) -> pd.DataFrame:
    if table.header is None:
        return values.set_axis(pd.RangeIndex(len(columns)), axis=1)
    names = [table.header[column] for column in columns]
    if len(names) > 1 and (faulty := [n for n in names if not n or names.count(n) > 1]):
        fault = f"two columns are named {faulty[0]!r}" if faulty[0] else "a column has no name"
        raise ValueError(f"above line {table.rows[0].line}: {fault}. Give each a name of its own.")
    return values.set_axis(names, axis=1)


def _has_only_names(table: Outline, roles: Roles) -> bool:
    labels = [table.column(column) for column in roles.labels]
    return len(labels) == 1 and not holds_dates(labels[0]) and not holds_numbers(labels[0])


def _simplest(values: pd.DataFrame, table: Outline, roles: Roles) -> Any:
    if len(values.columns) > 1:
        return values
    column = values.iloc[:, 0]
    if not roles.labels:
        return column.tolist()
    if _has_only_names(table, roles):
        return column.to_dict()
    column.name = column.name or None
    return column


def _written_dates(table: Outline, roles: Roles, values: pd.DataFrame) -> list[str] | None:
    if len(values.columns) > 1 or not isinstance(values.index, pd.DatetimeIndex):
        return None
    written = zip(table.column(roles.labels[0]), values.iloc[:, 0], strict=True)
    return [date for date, value in written if not math.isnan(value)]


def _remarks(table: Outline, roles: Roles, values: pd.DataFrame) -> list[str]:
    names = table.header or [f"number {i + 1}" for i in range(len(table.rows[0].cells))]
    remarks = [*table.doubts, *(f"The column {names[i]!r} is not compared." for i in roles.notes)]
    remarks += [
        f"The column {names[column]!r} is read as the standard errors of {names[owner]!r}, and is "
        "not compared. They do not weight the fit: the simulator's own noise does."
        for column, owner in roles.standard_errors.items()
    ]
    last, above = values.iloc[-1], values.iloc[:-1]
    is_sum = len(above) > 1 and np.allclose(above.sum(), last, rtol=1e-3)
    if is_sum and TOTAL.fullmatch(str(last.name)):
        remarks.append(
            f"{last.name!r} on line {table.rows[-1].line} is the total of the rows above, and is "
            "compared like them. Begin the line with # to leave it out."
        )
    return remarks
