"""A table of results, read row by row."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from bayesabc.campaign.campaign import Campaign
from bayesabc.cli import verdicts
from bayesabc.cli.echoes import Echo, echoes_in
from bayesabc.cli.errors import say
from bayesabc.data.dates import is_date
from bayesabc.data.labels import Axis, locate
from bayesabc.data.layout import Block, positions_of
from bayesabc.data.naming import UNNAMED
from bayesabc.data.observation import Observation
from bayesabc.data.pairing.deciding import conceivable_readings
from bayesabc.data.pairing.reading import Reading
from bayesabc.problem.record import COLUMNS, Simulation
from bayesabc.tables.blame import blaming
from bayesabc.tables.grid import ResultsTable, Row, read_grid
from bayesabc.tables.numbers import Numerals, is_gap


@dataclass(frozen=True)
class Reported:
    """One row."""

    place: str
    keys: list[float]
    """The id, or the parameters."""
    value: Any
    error: str | None
    seconds: float | None
    timed_out: bool
    echoes: list[Echo]

    def completing(self, trial: Simulation, campaign: Campaign) -> Simulation:
        return campaign.intake.outcome(trial, self.value, self.error, self.seconds, self.timed_out)


@dataclass(frozen=True)
class _ValueColumns:
    places: dict[int, int]
    """The column for each position of the data's layout. A gap needs none."""
    by_name: bool
    data: Observation | None
    """As the columns' names read them."""


def read_reported(campaign: Campaign, path: Path, keys: list[str]) -> list[Reported]:
    """`keys` are the columns that say which run a row is."""
    data = campaign.outputs.data
    if data is None and campaign.outputs.observation is not None:
        raise ValueError(
            "`observed` is not a regular table of numbers, so a row cannot hold an output like it. "
            "Use `bayesabc run`, or leave `summarise` out and report the summaries."
        )
    with blaming("standard input" if path == Path("-") else path):
        grid = read_grid(path, [*keys, *(["discrepancy"] if data is None else data.names)])
        first = campaign.parameters.varied[0]
        if keys == ["id"] and grid.find("id") is None and grid.find(first) is not None:
            raise ValueError(
                f"line {grid.header.line}: the header has no column 'id'. For simulations that "
                "`ask` did not give out, use `bayesabc import`."
            )
        rows = list(_Reader(campaign, grid, keys).rows(path))
    if grid.encoding != "unicode" and not "".join(row.error or "" for row in rows).isascii():
        say(f"Warning: {path} is not Unicode. Its error messages were read as {grid.encoding}.")
    return rows


class _Reader:
    def __init__(self, campaign: Campaign, grid: ResultsTable, keys: list[str]) -> None:
        grid, values = _apart(campaign, grid)
        self._outputs, self._grid = campaign.outputs, grid
        self._keys = [grid.require(key) for key in keys]
        self._values = _value_columns(campaign, values)
        taken = [*self._keys, *self._values.places.values()]
        if len(set(taken)) < len(taken):
            twice = grid.header.cells[max(taken, key=taken.count)]
            raise ValueError(f"line {grid.header.line}: the column {twice!r} would serve twice.")
        found = {name: grid.find(name) for name in ("error", "seconds")}
        found["status"] = _status_column(grid)
        self._optional = {name: i for name, i in found.items() if i is not None and i not in taken}
        parameters = campaign.parameters
        echoed = ("seed", *parameters.inputs) if keys == ["id"] else tuple(parameters.fixed)
        self._echoed = _echo_columns(echoed, grid, taken)
        self._whole = {"seed", *parameters.integers}
        numeric = taken + [i for name, i in self._optional.items() if name == "seconds"]
        self._number = self._numerals(numeric)

    def rows(self, path: Path) -> Iterator[Reported]:
        number = self._numerals(list(self._echoed.values()))
        echoes = echoes_in(self._grid, self._echoed, number, self._whole)
        for row, echoed in zip(self._grid.rows, echoes, strict=True):
            keys = [self._key(row, column) for column in self._keys]
            status, error = self._verdict(row)
            with blaming(f"line {row.line}, column 'seconds'"):
                written = self._cell(row, "seconds")
                seconds = None if is_gap(written) else self._number(written)
            value = None if error else self._value(row)
            if value is not None and self._summarises_a_failure(row):
                value, error = None, "The result holds NaN or infinity."
            place = f"{path}: line {row.line}"
            yield Reported(place, keys, value, error, seconds, status == "timeout", echoed)

    def _numerals(self, columns: list[int]) -> Numerals:
        cells = (row.cells[column] for row in self._grid.rows for column in columns)
        return Numerals(cells, self._grid.delimiter)

    def _cell(self, row: Row, name: str) -> str:
        return row.cells[self._optional[name]] if name in self._optional else ""

    def _verdict(self, row: Row) -> tuple[verdicts.Status | None, str | None]:
        with blaming(f"line {row.line}, column 'status'"):
            status = verdicts.status_of(self._cell(row, "status"))
        with blaming(f"line {row.line}, column 'error'"):
            error = verdicts.error_of(self._cell(row, "error"))
            cells = [row.cells[column] for column in self._values.places.values()]
            if error is not None and status == "done" and not any(map(is_gap, cells)):
                raise ValueError(
                    f"{error[:40]!r} marks a failure, but the status and the values are those of a "
                    "good run. Clear one of them, or rename the column to have it ignored."
                )
        if error is None and status in ("failed", "timeout"):
            error = f"Reported as {self._cell(row, 'status')}."
        return status, error

    def _key(self, row: Row, column: int) -> float:
        with blaming(self._place(row, column)):
            if not row.cells[column]:
                raise ValueError("empty.")
            if not math.isfinite(key := self._number(row.cells[column])):
                raise ValueError(f"{row.cells[column]!r} is not a number.")
        return key

    def _value(self, row: Row) -> Any:
        data = self._values.data
        numbers = np.full(1 if data is None else len(data.values), np.nan)
        for position, column in self._values.places.items():
            with blaming(self._place(row, column)):
                if row.cells[column]:
                    numbers[position] = self._number(row.cells[column])
                elif data is None or data.present[position]:
                    raise ValueError("empty. Write NA for a failed run, or leave the row out.")
        if data is not None and self._values.by_name:
            return data.filled(numbers)
        return self._outputs.arranged(numbers[sorted(self._values.places)])

    def _summarises_a_failure(self, row: Row) -> bool:
        """NA marks a failed run, even if `summarise` would pass over it."""
        if self._outputs.summariser is None or (data := self._outputs.data) is None:
            return False
        return any(is_gap(row.cells[self._values.places[position]]) for position in data.compared)

    def _place(self, row: Row, column: int) -> str:
        return f"line {row.line}, column {self._grid.header.cells[column]!r}"


def _value_columns(campaign: Campaign, grid: ResultsTable) -> _ValueColumns:
    if (data := campaign.outputs.data) is None:
        return _ValueColumns({0: grid.require("discrepancy")}, False, None)
    # The values' names change once the runs show which columns label the rows.
    readings = [Reading(), data.reading, *conceivable_readings((data.written, data.numbers))]
    for each in map(data.read_as, readings if campaign.outputs.infers_labels else []):
        if set(each.compared) <= (places := _named_columns(each, grid)).keys():
            return _ValueColumns(places, True, each)
    places = _named_columns(data, grid)
    lacking = [data.names[position] for position in sorted(data.compared) if position not in places]
    if not lacking:
        return _ValueColumns(places, True, data)
    has_own_names = any(not data.names[position].startswith(UNNAMED) for position in places)
    if has_own_names or not isinstance(data.layout, Block):
        grid.require(lacking[0])
    return _ValueColumns(_spare_columns(campaign, grid, data), False, data)


def _named_columns(data: Observation, grid: ResultsTable) -> dict[int, int]:
    positions = positions_of(data.layout).tolist()
    found = _dated_columns(data, grid) or [grid.find(data.names[each]) for each in positions]
    return {each: place for each, place in zip(positions, found, strict=True) if place is not None}


def _apart(campaign: Campaign, grid: ResultsTable) -> tuple[ResultsTable, ResultsTable]:
    """The table under the names of a run's own columns, and under those of its values.

    An export has a name twice if a value is called like a parameter. The value comes second.
    """
    data, cells = campaign.outputs.data, grid.header.cells
    shared = {*COLUMNS, *campaign.parameters.names} & set(() if data is None else data.names)
    own, values = list(cells), list(cells)
    for name in (name for name in shared if cells.count(name) == 2):
        first = cells.index(name)
        values[first] = own[cells.index(name, first + 1)] = ""
    line = grid.header.line
    return replace(grid, header=Row(line, own)), replace(grid, header=Row(line, values))


def _dated_columns(data: Observation, grid: ResultsTable) -> list[int | None]:
    """A header may write the dates of a lone series in its own way."""
    dated = [column for column, cell in enumerate(grid.header.cells) if is_date(cell)]
    axes = data.layout.axes if isinstance(data.layout, Block) else ()
    if not dated or len(axes) != 1 or not axes[0].is_dated:
        return []
    found = locate(axes[0], Axis.of_keys(grid.header.cells[column] for column in dated))
    return [dated[place] if place >= 0 else None for place in found]


def _spare_columns(campaign: Campaign, grid: ResultsTable, data: Observation) -> dict[int, int]:
    """Values without names of their own take the columns that nothing else claims."""
    claimed = {grid.find(name) for name in (*COLUMNS, "seed", *campaign.parameters.inputs)}
    claimed.add(_status_column(grid))
    spare = {i: name for i, name in enumerate(grid.header.cells) if name and i not in claimed}
    positions = positions_of(data.layout).tolist()
    if len(spare) != len(positions):
        raise ValueError(
            f"line {grid.header.line}: `observed` has {len(positions)} values, but {len(spare)} "
            f"columns could hold them. Remove others, or name them {data.names[positions[0]]} and "
            "so on."
        )
    matches = {i: re.fullmatch(r"(\D*)(\d+)\W*", name.casefold()) for i, name in spare.items()}
    numbered = {i: (match[1], int(match[2])) for i, match in matches.items() if match}
    if len(numbered) == len(spare) and len({stem for stem, _ in numbered.values()}) == 1:
        return dict(zip(positions, sorted(spare, key=numbered.__getitem__), strict=True))
    return dict(zip(positions, spare, strict=True))


def _status_column(grid: ResultsTable) -> int | None:
    """SLURM calls it State. So may a column of something else, which shows in its words."""
    if (column := grid.find("status")) is not None:
        return column
    column = grid.find("state")
    words = [] if column is None else [row.cells[column] for row in grid.rows]
    is_slurms = any(len(word) > 3 and verdicts.known_status(word) for word in words)
    return column if is_slurms else None


def _echo_columns(names: tuple[str, ...], grid: ResultsTable, taken: list[int]) -> dict[str, int]:
    """A name that is listed twice, as a parameter called `seed` is, says nothing for sure."""
    columns = {}
    for name in (name for name in names if names.count(name) == 1):
        with suppress(ValueError):  # nor do two columns of one name
            column = grid.find(name)
            is_anothers = column is not None and grid.header.cells[column] in set(names) - {name}
            if column is not None and column not in taken and not is_anothers:
                columns[name] = column
    return columns
