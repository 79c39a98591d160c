"""A table's copies of the parameters and seeds, held against the trials that its ids name.

A script that is off by one row, or that ran an older batch, shows here.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass
from decimal import Decimal

from bayesabc.tables.blame import blaming
from bayesabc.tables.grid import ResultsTable
from bayesabc.tables.numbers import Numerals, is_gap

SINGLE_PRECISION = 2e-7


@dataclass(frozen=True)
class Echo:
    name: str
    text: str
    value: float
    slack: float

    def agrees_with(self, expected: float) -> bool:
        return abs(self.value - expected) <= self.slack

    def check(self, id: int, expected: float) -> None:
        if not self.agrees_with(expected):
            raise ValueError(
                f"{self.name} is {self.text}, but trial {id} has {expected!r}. Is the row from "
                "another trial or study? For runs at other parameters, use `bayesabc import`."
            )


def echoes_in(
    grid: ResultsTable, columns: dict[str, int], number: Numerals, whole: Collection[str]
) -> list[list[Echo]]:
    """For each row, those of `columns` that it fills. `whole` names those that are integers."""
    echoes: list[list[Echo]] = [[] for _ in grid.rows]
    for name, column in columns.items():
        values = {}
        for index, row in enumerate(grid.rows):
            if not is_gap(row.cells[column]):
                with blaming(f"line {row.line}, column {grid.header.cells[column]!r}"):
                    values[index] = number(row.cells[column])
        for (index, value), slack in zip(
            values.items(), _rounding(list(values.values())), strict=True
        ):
            text = grid.rows[index].cells[column]
            is_exact = name in whole and text.isdecimal()
            echoes[index].append(Echo(name, text, value, 0 if is_exact else slack))
    return echoes


def _rounding(values: list[float]) -> list[float]:
    """How far each may be from the truth, if the column was cut to some decimals or some digits.

    The longest entry shows how many were kept: 0.5 beside 0.123456 means 0.500000.
    """
    decimals = [Decimal(repr(value)).normalize() for value in values if math.isfinite(value)]
    finest = min((int(value.as_tuple().exponent) for value in decimals), default=0)
    digits = max((len(value.as_tuple().digits) for value in decimals), default=1)
    slacks = []
    for value in values:
        magnitude = Decimal(repr(value)).adjusted() if value and math.isfinite(value) else -math.inf
        unit = 10.0 ** max(min(finest, 0), magnitude + 1 - max(digits, 2))
        slacks.append(unit / 2 + SINGLE_PRECISION * abs(value) if math.isfinite(value) else 0)
    return slacks
