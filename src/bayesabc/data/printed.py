"""A table that a program wrote, in a form that a worker can make without importing pandas."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any, TypeAlias

from bayesabc._arrays import Array

Column: TypeAlias = Array | list[datetime] | list[str]


@dataclass(frozen=True)
class PrintedTable:
    names: list[str]
    """An empty one for a column that has none."""
    columns: list[Column]
    label_candidates: list[int]
    """The columns that could label the rows, the likeliest first."""


@dataclass(frozen=True)
class PrintedFiles:
    files: dict[str, Any]
    """By name: a table, numbers in a row, or a NetCDF dataset."""
