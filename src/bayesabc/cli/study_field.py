"""A field in the `[prior]` table of a study file: a table of places, and how they are related."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from bayesabc._arrays import Array
from bayesabc.problem.arguments import finite_number, no_such_file, one_of, suggestion
from bayesabc.problem.fields import CORRELATIONS, Field, Placement
from bayesabc.problem.limits import check_values
from bayesabc.tables.blame import blaming
from bayesabc.tables.decoding import split_sheet
from bayesabc.tables.grid import ResultsTable, read_grid
from bayesabc.tables.numbers import Numerals

NORMAL, LOG_NORMAL = ("mean", "sd"), ("median", "log_sd")
NEEDED = ("field", "coordinates", "correlation_length")
KEYS = (*NEEDED, "correlation", *NORMAL, *LOG_NORMAL)


def read_field(key: str, spec: Mapping[str, Any], folder: Path) -> Field:
    sizes = _checked_keys(key, spec)
    labels = [spec["coordinates"]] if isinstance(spec["coordinates"], str) else spec["coordinates"]
    if not (isinstance(labels, list) and labels and all(isinstance(each, str) for each in labels)):
        raise ValueError(f'`{key}.coordinates` must name columns, as in ["x", "y"].')
    path = folder / str(spec["field"])
    if not split_sheet(path)[0].exists():
        raise ValueError(f"`{key}.field`: {no_such_file(path)}")
    with blaming(path):
        table = read_grid(path, labels)
        if not table.rows:
            raise ValueError("the table has no rows. Give one for each value of the field.")
        check_values(len(table.rows))
        coordinates = np.column_stack([_column(table, label) for label in labels])
        named = {size: _column(table, spec[size]) for size in sizes if isinstance(spec[size], str)}
    centres, sds = (
        named[size]
        if size in named
        else np.full(len(coordinates), finite_number(f"{key}.{size}", spec[size]))
        for size in sizes
    )
    lengths, is_log = _lengths(f"{key}.correlation_length", spec, len(labels)), sizes == LOG_NORMAL
    positive = {sizes[1]: sds, "correlation_length": lengths} | (
        {"median": centres} if is_log else {}
    )
    for name, values in positive.items():
        if values.min() <= 0:
            raise ValueError(f"`{key}.{name}` has the value {values.min():g}. It must be positive.")
    form = one_of(f"{key}.correlation", spec.get("correlation", "exponential"), CORRELATIONS)
    placement = Placement(coordinates, tuple(labels), lengths, form)
    return Field(np.log(centres) if is_log else centres, sds, placement, is_log)


def _checked_keys(key: str, spec: Mapping[str, Any]) -> tuple[str, str]:
    """The two that give its level and its spread."""
    for name in spec.keys() - KEYS:
        raise ValueError(
            f"`{key}.{name}` is not a known key: a field takes {', '.join(KEYS)}."
            + suggestion(name, KEYS)
        )
    if missing := [name for name in NEEDED if name not in spec]:
        raise ValueError(f"`{key}` lacks {' and '.join(missing)}, which a field needs.")
    for sizes in (NORMAL, LOG_NORMAL):
        if spec.keys() & {*NORMAL, *LOG_NORMAL} == set(sizes):
            return sizes
    raise ValueError(
        f"`{key}` needs either `mean` and `sd`, or for a log-normal field `median` and `log_sd`."
    )


def _lengths(key: str, spec: Mapping[str, Any], axes: int) -> Array:
    given = spec["correlation_length"]
    given = given if isinstance(given, list) else [given] * axes
    if len(given) != axes:
        raise ValueError(f"`{key}` has {len(given)} numbers. Give one, or one for each coordinate.")
    return np.array([finite_number(key, length) for length in given])


def _column(table: ResultsTable, name: str) -> Array:
    column = table.require(name)
    number, values = Numerals((row.cells[column] for row in table.rows), table.delimiter), []
    for row in table.rows:
        with blaming(f"line {row.line}"):
            values.append(finite_number(name, number(row.cells[column])))
    return np.array(values)
