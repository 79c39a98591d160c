"""Failed runs that the user wants repeated."""

from collections.abc import Iterable

from bayesabc.campaign.campaign import Campaign
from bayesabc.problem.arguments import whole_number
from bayesabc.problem.trial import Trial
from bayesabc.storage.ledger import Ledger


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
