"""Tables of results, into a study: whole, or not at all."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from bayesabc.campaign.campaign import Campaign
from bayesabc.cli.errors import blaming, say
from bayesabc.cli.tables.grid import Grid, read_grid
from bayesabc.cli.tables.numbers import Numerals
from bayesabc.data.layout import Block
from bayesabc.problem.limits import check_runs
from bayesabc.problem.numerals import MISSING
from bayesabc.problem.record import COLUMNS, Simulation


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

    def completing(self, trial: Simulation, campaign: Campaign) -> Simulation:
        outcome = trial.completed(campaign.outputs, self.value, self.error, self.seconds)
        return replace(outcome, timed_out=self.timed_out)


def tell_tables(campaign: Campaign, paths: Sequence[Path]) -> tuple[int, int]:
    """The numbers of rows that were new, and that were known."""
    rows, ledger = [row for path in paths for row in _read(campaign, path, ["id"])], campaign.ledger
    with ledger.editing() as entries:
        told = dict(ledger.finished)
        for row in rows:
            with blaming(row.place):
                if not (row.keys[0].is_integer() and 0 <= row.keys[0] < len(ledger.trials)):
                    raise ValueError(f"id {row.keys[0]:g} is no trial that `ask` gave out.")
                outcome = row.completing(ledger.trials[int(row.keys[0])], campaign)
                if not told.setdefault(outcome.id, outcome).agrees_with(outcome):
                    raise ValueError(f"id {outcome.id} was already told, with another result.")
        entries.outcomes = [told[id] for id in told.keys() - ledger.finished.keys()]
    return len(entries.outcomes), len(rows) - len(entries.outcomes)


def import_tables(campaign: Campaign, paths: Sequence[Path]) -> tuple[int, int]:
    """The numbers of rows that were new, and that were known."""
    rows = [row for path in paths for row in _read(campaign, path, list(campaign.names))]
    prior, ledger = campaign.problem.prior, campaign.ledger
    values = np.reshape([row.keys for row in rows], (-1, len(campaign.names)))
    for index in np.flatnonzero(prior.value_log_density(values) == -np.inf)[:1]:
        with blaming(rows[index].place):
            prior.one_row(dict(zip(campaign.names, values[index], strict=True)))
    with ledger.editing() as entries:
        known = Counter(map(_identity, ledger.finished.values()))
        points = prior.to_points(values)
        fresh = []
        for index, trial in enumerate(campaign.numbered(values, points, "added")):
            with blaming(rows[index].place):
                identity = _identity(rows[index].completing(trial, campaign))
            known[identity] -= 1
            if known[identity] < 0:
                fresh.append(index)
        check_runs("import", len(ledger.trials) + len(fresh))
        entries.trials = campaign.numbered(values[fresh], points[fresh], "added")
        entries.outcomes = [
            rows[index].completing(trial, campaign)
            for index, trial in zip(fresh, entries.trials, strict=True)
        ]
    return len(fresh), len(rows) - len(fresh)


def _identity(run: Simulation) -> tuple[Any, ...]:
    result = [run.discrepancy] if run.summaries is None else run.summaries.tolist()
    return *run.values.tolist(), *(result if run.error is None else [])


def _read(campaign: Campaign, path: Path, keys: list[str]) -> list[Reported]:
    labels = campaign.outputs.listed_labels or ["discrepancy"]
    with blaming("standard input" if path == Path("-") else path):
        grid = read_grid(path, [*keys, *labels])
        if keys == ["id"] and grid.find("id") is None and grid.find(campaign.names[0]) is not None:
            raise ValueError(
                f"line {grid.header.line}: the header has no column 'id'. For simulations that "
                "`ask` did not give out, use `bayesabc import`."
            )
        columns = [*map(grid.require, keys), *_value_columns(campaign, grid, labels)]
        if len(set(columns)) < len(columns):
            raise ValueError(f"line {grid.header.line}: two of {keys + labels} share one column.")
        rows = list(_rows(campaign, grid, columns, len(keys), path))
    if grid.encoding != "unicode" and not "".join(row.error or "" for row in rows).isascii():
        say(f"Warning: {path} is not Unicode. Its error messages were read as {grid.encoding}.")
    return rows


def _value_columns(campaign: Campaign, grid: Grid, labels: list[str]) -> list[int]:
    """Summaries without names of their own take the columns that nothing else claims."""
    outputs = campaign.outputs
    named = not isinstance(outputs.layout, Block)
    if named or all(grid.find(label) is not None for label in labels):
        return [grid.require(label) for label in labels]
    claimed = {grid.find(name) for name in (*COLUMNS, "seed", *campaign.names)}
    spare = {i: name for i, name in enumerate(grid.header.cells) if name and i not in claimed}
    if len(spare) != len(labels):
        raise ValueError(
            f"line {grid.header.line}: `observed` has {len(labels)} summaries, but {len(spare)} "
            f"columns could hold them. Remove other columns, or name them {labels[0]} and so on."
        )
    matches = {i: re.fullmatch(r"(\D*)(\d+)\W*", name.casefold()) for i, name in spare.items()}
    numbered = {i: (match[1], int(match[2])) for i, match in matches.items() if match}
    if len(numbered) == len(spare) and len({stem for stem, _ in numbered.values()}) == 1:
        return sorted(spare, key=numbered.__getitem__)
    return list(spare)


def _rows(
    campaign: Campaign, grid: Grid, columns: list[int], keys: int, path: Path
) -> Iterator[Reported]:
    optional = {name: grid.find(name) for name in ("error", "seconds", "status")}
    optional = {name: column for name, column in optional.items() if column not in columns}
    numeric = [i for i in (*columns, optional.get("seconds")) if i is not None]
    number = Numerals((row.cells[i] for row in grid.rows for i in numeric), grid.delimiter)
    for row in grid.rows:
        extras = {name: "" if i is None else row.cells[i] for name, i in optional.items()}
        extras = {name: text for name, text in extras.items() if text.lower() not in {"", *MISSING}}
        status, error = extras.get("status", "").lower(), extras.get("error")
        if error is None and status in ("failed", "timeout"):
            error = f"Reported as {status}."
        numbers: list[float] = []
        for column in columns[: keys if error else None]:
            with blaming(f"line {row.line}, column {grid.header.cells[column]!r}"):
                if not row.cells[column]:
                    hint = " Write NA for a failed run, or leave the row out." * (
                        len(numbers) >= keys
                    )
                    raise ValueError(f"empty.{hint}")
                numbers.append(number(row.cells[column]))
                if len(numbers) <= keys and not math.isfinite(numbers[-1]):
                    raise ValueError(f"{row.cells[column]!r} is not a number.")
        with blaming(f"line {row.line}, column 'seconds'"):
            seconds = number(extras["seconds"]) if "seconds" in extras else None
        value = None if error else campaign.outputs.arranged(numbers[keys:])
        place = f"{path}: line {row.line}"
        yield Reported(place, numbers[:keys], value, error, seconds, status == "timeout")
