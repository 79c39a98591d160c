"""The observed data from a file: a row, a column, or a table with labelled rows."""

import math
import re
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayesabc.data.bounds import BOUND
from bayesabc.data.pairing.stated import StatedLayout
from bayesabc.tables.blame import blaming
from bayesabc.tables.columns import Roles, holds_dates, holds_numbers
from bayesabc.tables.decoding import read_limited, readings, split_sheet
from bayesabc.tables.grid import Row
from bayesabc.tables.netcdf import is_netcdf, read_netcdf
from bayesabc.tables.numbers import Numerals, is_gap, is_value
from bayesabc.tables.outline import TOTAL, Outline, outline_of
from bayesabc.tables.row_labels import row_labels
from bayesabc.tables.stated import stated_roles, with_gaps
from bayesabc.tables.typesetting import without_units
from bayesabc.tables.workbook import is_workbook, workbook_text

MOST_BYTES = 50_000_000


@dataclass(frozen=True)
class DataFile:
    values: Any
    """A list, a mapping of names, or with labelled rows or several columns a Series or a table."""
    standard_errors: pd.DataFrame | None = None
    """Under the names of the columns of values that have some."""
    error_columns: dict[str, str] = field(default_factory=dict)
    """For each of those names, what the file calls its standard errors."""
    remarks: list[str] = field(default_factory=list)
    """What the user should know of how the file was read."""
    written_dates: list[str] | None = None
    """Of a lone dated column, as they stand in the file, without those of the gaps."""
    header: list[str] = field(default_factory=list)
    columns: list[str] = field(default_factory=lambda: [""])
    """The names of the columns of values."""
    scales: dict[str, Any] = field(default_factory=dict)
    """The columns that were asked for as scales, and so are not among the values."""


def read_observed(
    path: Path,
    scales: Collection[str] = (),
    layout: StatedLayout | None = None,
    takes_bounds: bool = False,
) -> DataFile:
    """`scales` name columns that, if the file has them, give the size of the errors. If it
    `takes_bounds`, a value may be such as `<0.5`."""
    (path, sheet), layout = split_sheet(path), layout or StatedLayout()
    data = read_limited(path, MOST_BYTES)
    with blaming(path):
        if is_netcdf(data):
            return DataFile(read_netcdf(path, sheet, as_data=True))
        if is_workbook(data):
            encoding, text, delimiter = "unicode", workbook_text(data, sheet), "\t"
        else:
            (encoding, text), delimiter = next(readings(data)), None
        table = with_gaps(outline_of(without_units(text), delimiter), layout)
        read = _with_scales(table, scales, layout, takes_bounds)
    if encoding != "unicode":
        read.remarks.append(f"It was read as {encoding}. If a label is garbled, save it as UTF-8.")
    return read


def _with_scales(
    table: Outline, names: Collection[str], layout: StatedLayout, takes_bounds: bool
) -> DataFile:
    header = table.header or []
    found = {name: column for name in names if (column := _scale_column(header, name)) is not None}
    if not found:
        return replace(_interpreted(table, layout, takes_bounds), header=header)
    rest = [column for column in range(len(header)) if column not in found.values()]
    if not rest:
        raise ValueError("found no column of numbers, but for the scales of `noise`.")
    read = _interpreted(table.only(rest), layout, takes_bounds)
    cells = [cell for row in table.rows for cell in row.cells if is_value(cell)]
    number = Numerals(cells, table.delimiter or ",")
    scales = {name: np.array(_numbers(table, column, number)) for name, column in found.items()}
    if len(table.rows) == 1 and isinstance(read.values, dict):
        scales = {name: scale.repeat(len(read.values)) for name, scale in scales.items()}
    return replace(read, header=header, scales=scales)


def _scale_column(header: list[str], name: str) -> int | None:
    alike = [i for i, cell in enumerate(header) if cell == name] or [
        i for i, cell in enumerate(header) if cell.casefold() == name.casefold()
    ]
    if len(alike) > 1:
        raise ValueError(
            f"{len(alike)} columns are named {name!r}. Give each a name of its own, or leave `sd` "
            "out of `noise` to give each column the standard errors beside it."
        )
    return alike[0] if alike else None


def _interpreted(table: Outline, layout: StatedLayout, takes_bounds: bool) -> DataFile:
    first = table.rows[0]
    if len(table.rows) == 1 and not (_is_labelled(table) or layout.labels):
        return DataFile(_one_row(table, first, takes_bounds))
    roles = stated_roles(table, layout)
    if not roles.values:
        raise ValueError(f"line {first.line}: found no column of numbers.")
    if table.header is None and not roles.labels and len(roles.values) > 1:
        raise ValueError(
            f"line {first.line}: expected one row or one column of values, or a header "
            "that names the columns. With decimal commas, put a name above the column."
        )
    numeric = [*roles.values, *roles.standard_errors]
    number = _numerals(table, roles)
    columns = {i: _numbers(table, i, number, takes_bounds and i in roles.values) for i in numeric}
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
    header = table.header or []
    return DataFile(
        _simplest(values, table, roles, keeps_names=bool(replace(layout, missing=()).as_given())),
        errors.set_axis(owners, axis=1) if owners else None,
        {header[owner]: header[column] for column, owner in roles.standard_errors.items()},
        _remarks(table, roles, values),
        _written_dates(table, roles, values),
        columns=list(map(str, values.columns)),
    )


def _is_labelled(table: Outline) -> bool:
    """Whether a lone row begins with its label. R and pandas give a row's name no header."""
    first = table.rows[0].cells[0]
    has_row_name = table.header is not None and not table.header[0] and len(table.header) > 2
    return bool(first) and not is_value(first) and not has_row_name and len(table.rows[0].cells) > 1


def _one_row(table: Outline, row: Row, takes_bounds: bool) -> dict[str, float] | list[float]:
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
        numbers = [_number(cell, number, takes_bounds) for cell in cells]
    if names is None or len(names) == 1:
        return numbers
    if len(set(names)) < len(names) or not all(names):
        raise ValueError(f"line {row.line}: each value needs a name of its own.")
    return dict(zip(names, numbers, strict=True))


def _numerals(table: Outline, roles: Roles) -> Numerals:
    columns = [table.column(i) for i in (*roles.labels, *roles.values, *roles.standard_errors)]
    columns = [[re.sub(BOUND, r"\2", cell) for cell in column] for column in columns]
    cells = [cell for column in columns if holds_numbers(column) for cell in column]
    # In a series of counts between semicolons, 1.234 is as likely to be a thousand.
    is_series = not _has_only_names(table, roles) and table.delimiter == ";"
    return Numerals(filter(is_value, cells), table.delimiter or ",", "," if is_series else None)


def _numbers(
    table: Outline, column: int, number: Numerals, takes_bounds: bool = False
) -> list[Any]:
    name = f", column {table.header[column]!r}" if table.header else ""
    numbers = []
    for row in table.rows:
        with blaming(f"line {row.line}{name}"):
            numbers.append(_number(row.cells[column], number, takes_bounds))
    return numbers


def _number(cell: str, number: Numerals, takes_bounds: bool) -> Any:
    """A bound stays text, with its number as Python writes it."""
    if is_gap(cell):
        return math.nan
    if (bound := BOUND.fullmatch(cell)) and is_value(bound[2]) and takes_bounds:
        return f"{bound[1]}{number(bound[2])!r}"
    if re.match(r"[<>≤≥]", cell):
        raise ValueError(
            f"{cell[:40]!r} is a bound, not a number. Write NA to leave it out. With `noise` and "
            "no `summarise`, a measured value may be a bound such as <0.5."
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


def _simplest(values: pd.DataFrame, table: Outline, roles: Roles, keeps_names: bool) -> Any:
    """A stated layout refers to the columns by name."""
    if len(values.columns) > 1:
        return values
    column = values.iloc[:, 0]
    if not (roles.labels or keeps_names):
        return column.tolist()
    if _has_only_names(table, roles) and column.index.is_unique and not keeps_names:
        return column.to_dict()
    column.name = column.name or None
    return column


def _written_dates(table: Outline, roles: Roles, values: pd.DataFrame) -> list[str] | None:
    if len(values.columns) > 1 or not isinstance(values.index, pd.DatetimeIndex):
        return None
    written = zip(table.column(roles.labels[0]), values.iloc[:, 0], strict=True)
    return [date for date, value in written if not pd.isna(value)]


def _remarks(table: Outline, roles: Roles, values: pd.DataFrame) -> list[str]:
    names = table.header or [f"number {i + 1}" for i in range(len(table.rows[0].cells))]
    remarks = [*table.doubts, *(f"The column {names[i]!r} is not compared." for i in roles.notes)]
    values = values.apply(pd.to_numeric, errors="coerce")
    last, above = values.iloc[-1], values.iloc[:-1]
    is_sum = len(above) > 1 and np.allclose(above.sum(), last, rtol=1e-3)
    if is_sum and TOTAL.fullmatch(str(last.name)):
        remarks.append(
            f"{last.name!r} on line {table.rows[-1].line} is the total of the rows above, and is "
            "compared like them. Begin the line with # to leave it out."
        )
    return remarks
