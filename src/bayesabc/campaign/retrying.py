"""Failed runs that the user wants repeated, or should think of repeating."""

from collections.abc import Iterable
from itertools import takewhile

from bayesabc import _wording as wording
from bayesabc.campaign.campaign import Campaign
from bayesabc.campaign.chance import beyond_chance
from bayesabc.findings import warn_before_running
from bayesabc.problem.arguments import whole_number
from bayesabc.problem.trial import Trial
from bayesabc.problem.versions import id_ranges
from bayesabc.storage.ledger import Ledger

RISK = 1e-3  # of a needless warning


def retry(campaign: Campaign, ids: Iterable[int] | int | None) -> list[Trial]:
    """All of them or none. An id that is pending already stays so."""
    ledger = campaign.ledger
    with ledger.editing(driver_only=True) as entries:
        failed = {id for id, run in ledger.finished.items() if run.error is not None}
        chosen = sorted(failed if ids is None else _checked(ids, ledger))
        entries.reopened = [id for id in chosen if id in failed]
        if entries.reopened:  # both were learned with those failures
            entries.notes = {"memory": {}, "tolerance": None}
    return [ledger.trials[id].trial(campaign.parameters) for id in chosen]


def warn_of_streak(campaign: Campaign) -> None:
    """Ask and tell has no simulator to try a control on, so the user must judge."""
    campaign.ledger.refresh()
    runs = sorted(campaign.own, key=lambda run: run.id)
    streak = list(takewhile(lambda run: run.error is not None, reversed(runs)))
    before = runs[: len(runs) - len(streak)]
    failures = sum(run.error is not None for run in before)
    if len(streak) >= beyond_chance(failures, len(before), RISK):
        warn_before_running(
            f"The last {len(streak)} runs all failed (ids {id_ranges(run.id for run in streak)}), "
            "and count as evidence against their parameters. If the cause lay elsewhere, such as a "
            "licence server or a cancelled job, mend it and take them back with "
            f"{wording.command('retry')}."
        )


def _checked(ids: Iterable[int] | int, ledger: Ledger) -> set[int]:
    listed = ids if isinstance(ids, Iterable) and not isinstance(ids, str) else [ids]
    chosen = {whole_number("id", id, 0) for id in listed}
    for id in sorted(chosen):
        if id >= len(ledger.trials):
            raise ValueError(f"`id` {id} is no trial of this study. Nothing was changed.")
        if id in ledger.finished and ledger.finished[id].error is None:
            raise ValueError(
                f"Run {id} succeeded, and only failed runs can be repeated. Nothing was changed."
            )
    return chosen
