"""A table that a program wrote, in a form that a worker can make without importing pandas."""

from dataclasses import dataclass
from datetime import datetime
from typing import TypeAlias

from bayesabc._arrays import Array

Column: TypeAlias = Array | list[datetime] | list[str]


@dataclass(frozen=True)
class PrintedTable:
    names: list[str]
    """An empty one for a column that has none."""
    columns: list[Column]
    label_candidates: list[int]
    """The columns that could label the rows, the likeliest first."""
