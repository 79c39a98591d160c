"""Tables of results, into a study: whole, or not at all."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from bayesabc._arrays import Array
from bayesabc.campaign.campaign import Campaign
from bayesabc.cli.reported import Reported, read_reported
from bayesabc.problem.elements import flattened
from bayesabc.problem.limits import check_runs
from bayesabc.problem.prior import Prior
from bayesabc.problem.record import Simulation
from bayesabc.tables.blame import blaming


def tell_tables(campaign: Campaign, paths: Sequence[Path]) -> tuple[int, int]:
    """The numbers of rows that were new, and that were known."""
    rows = [row for path in paths for row in read_reported(campaign, path, ["id"])]
    ledger = campaign.ledger
    with ledger.editing() as entries:
        told = dict(ledger.finished)
        for row in rows:
            with blaming(row.place):
                if not (row.keys[0].is_integer() and 0 <= row.keys[0] < len(ledger.trials)):
                    raise ValueError(f"id {row.keys[0]:g} is no trial that `ask` gave out.")
                trial = ledger.trials[int(row.keys[0])]
                given = {"seed": trial.seed} | flattened(trial.trial(campaign.parameters).params)
                for echo in row.echoes:
                    echo.check(trial.id, given[echo.name])
                outcome = row.completing(trial, campaign)
                if not told.setdefault(outcome.id, outcome).agrees_with(outcome):
                    raise ValueError(f"id {outcome.id} was already told, with another result.")
        entries.outcomes = [told[id] for id in told.keys() - ledger.finished.keys()]
    return len(entries.outcomes), len(rows) - len(entries.outcomes)


def import_tables(campaign: Campaign, paths: Sequence[Path]) -> tuple[int, int]:
    """The numbers of rows that were new, and that were known."""
    prior, ledger, varied = campaign.problem.prior, campaign.ledger, campaign.parameters.varied
    rows = [row for path in paths for row in read_reported(campaign, path, list(varied))]
    columns = [campaign.names.index(name) for name in varied]
    with ledger.editing() as entries:
        values = _values(rows, prior, first_id=len(ledger.trials))
        known = Counter(_identity(run, columns) for run in ledger.finished.values())
        points = prior.to_points(values)
        fresh = []
        for index, trial in enumerate(campaign.numbered(values, points, "added")):
            with blaming(rows[index].place):
                identity = _identity(rows[index].completing(trial, campaign), columns)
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


def _values(rows: list[Reported], prior: Prior, first_id: int) -> Array:
    """Of each row's parameters (n, p), which must lie within the prior."""
    fixed = prior.parameters.fixed
    given = [dict(zip(prior.parameters.varied, row.keys, strict=True)) for row in rows]
    completed = [prior.completed(params, id) for id, params in enumerate(given, first_id)]
    values = np.reshape(completed, (-1, prior.dimension))
    for index in np.flatnonzero(prior.value_log_density(values) == -np.inf)[:1]:
        with blaming(rows[index].place):
            prior.one_row(given[index], first_id + int(index))
    for row in rows:
        for echo in (echo for echo in row.echoes if not echo.agrees_with(fixed[echo.name])):
            raise ValueError(
                f"{row.place}: {echo.name} is {echo.text}, but the prior fixes it at "
                f"{fixed[echo.name]}. Leave this row out."
            )
    return values


def _identity(run: Simulation, columns: list[int]) -> tuple[Any, ...]:
    result = [run.discrepancy] if run.summaries is None else run.summaries.tolist()
    return *run.values[columns].tolist(), *(result if run.error is None else [])
