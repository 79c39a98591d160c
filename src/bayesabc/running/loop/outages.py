"""Telling an outage, such as a licence server's, from a region where the simulator truly fails.

No message is read. A failure is stored at once, but stays in doubt until a run that was started
after it succeeds. Failures in a row open an inquiry, which repeats runs whose outcome is known:

1. Controls, which are runs that once succeeded. If they all fail, the machinery is broken. The
   study stops, and the failures in doubt are taken back.
2. If a control succeeds, one of the failed runs. If that succeeds too, an outage has come and gone,
   so all those in doubt are repeated. If it fails again, they stand.
"""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bayesabc import _wording as wording
from bayesabc._waiting import say
from bayesabc.campaign.chance import beyond_chance
from bayesabc.problem.record import Simulation
from bayesabc.problem.versions import id_ranges
from bayesabc.running.backends.attempt import Outcome
from bayesabc.running.backends.local import Backend
from bayesabc.running.errors import SimulationError
from bayesabc.running.loop.clerk import Clerk
from bayesabc.running.loop.dispatch import Dispatcher
from bayesabc.storage.database import StoreError
from bayesabc.storage.ledger import Ledger

STREAK = 3  # failures in a row that open the first inquiry. Each false alarm doubles it
RISK = 1e-3  # that a simulator which fails at random fails every control
NO_DOUBT: dict[str, Any] = {"ids": [], "suspected": False}


@dataclass
class _Inquiry:
    failures: set[int]
    controls: list[int]
    sample: int
    """The failed run to repeat."""
    needs_sample: bool
    failed_controls: list[int] = field(default_factory=list)


@dataclass(frozen=True)
class _Checkpoint:
    """The study before it chose trials in the light of failures in doubt."""

    trials: int
    notes: dict[str, Any]


def reopen_suspected(ledger: Ledger) -> None:
    """Give the benefit of the doubt to the failures of a run that ended before it could decide."""
    if ledger.notes.get("doubt", NO_DOUBT)["suspected"]:
        with ledger.editing(driver_only=True) as entries:
            entries.reopened = _failed_among(ledger, ledger.notes["doubt"]["ids"])
            entries.notes["doubt"] = NO_DOUBT


class Watch:
    """Stands between a dispatcher, which it makes, and the ledger."""

    def __init__(self, clerk: Clerk, backend: Backend) -> None:
        ledger = clerk.campaign.ledger
        self._ledger, self._clerk = ledger, clerk
        self.dispatcher = Dispatcher(backend, self._record)
        earlier = _failed_among(ledger, ledger.notes.get("doubt", NO_DOUBT)["ids"])
        self._doubted = dict.fromkeys(earlier, 0)
        """By id, the first turn whose success would clear the failure."""
        self._streak: list[int] = []
        self._alarming = STREAK
        self._inquiry: _Inquiry | None = None
        self._checkpoint: _Checkpoint | None = None

    def before_choosing(self) -> None:
        if self._doubted and self._checkpoint is None:
            notes = self._ledger.notes
            learned = {"memory": notes.get("memory", {}), "tolerance": notes.get("tolerance")}
            self._checkpoint = _Checkpoint(len(self._ledger.trials), learned)

    def before_ending(self) -> None:
        """No later run will clear the last failures, so a control must."""
        self._clerk.require_none_held()
        if self._doubted:
            self._open(list(self._doubted), needs_sample=False)

    def leave(self) -> None:
        """Take back the failures of an open inquiry, and the trials that were chosen by them."""
        if self._inquiry is None:
            return
        ledger, checkpoint = self._ledger, self._checkpoint
        with suppress(StoreError), ledger.editing() as entries:  # else the next run does it
            entries.reopened = _failed_among(ledger, self._inquiry.failures)
            entries.notes["doubt"] = NO_DOUBT
            kept = ledger.finished.keys() - set(entries.reopened)
            if checkpoint is not None and max(kept, default=-1) < checkpoint.trials:
                entries.withdrawn = len(ledger.trials) - checkpoint.trials
                entries.notes |= checkpoint.notes

    def _record(self, outcome: Outcome) -> None:
        for stored in self._clerk.store(outcome):
            if self._ledger.finished[stored.id].error is None:
                self._succeeded(stored)
            else:
                self._failed(stored.id)
        self._note()

    def _failed(self, id: int) -> None:
        self._doubted[id] = self.dispatcher.turns
        self._streak.append(id)
        if self._inquiry is not None:
            self._inquiry.failures.add(id)
        elif len(self._streak) >= self._alarming:
            self._open(self._streak, needs_sample=True)

    def _succeeded(self, outcome: Outcome) -> None:
        if self._inquiry is None and len(self._streak) >= self._alarming:
            # The streak came before any success, so this run is its control.
            self._inquiry = _Inquiry({*self._doubted}, [], _middle(self._streak), True)
            self._repeat(self._inquiry.sample)
        if self._checkpoint is not None and outcome.id >= self._checkpoint.trials:
            self._checkpoint = None
        self._clear(outcome.turn)

    def _clear(self, turn: int) -> None:
        self._doubted = {id: first for id, first in self._doubted.items() if turn < first}
        self._streak = []
        if not self._doubted:
            self._checkpoint = None

    def _open(self, failures: list[int], needs_sample: bool) -> None:
        if controls := self._controls():
            self._inquiry = _Inquiry({*self._doubted}, controls, _middle(failures), needs_sample)
            self._control(controls[0])
            self._note()

    def _control(self, id: int) -> None:
        """A lost control counts as failed, or a cluster that kills every run would take ages."""
        self.dispatcher.probe(self._clerk.trial(id), self._controlled, is_repeated=False)

    def _repeat(self, id: int) -> None:
        self.dispatcher.probe(self._clerk.trial(id), self._sampled, is_repeated=True)

    def _controls(self) -> list[int]:
        """Runs of a usual length come first: the quickest may skip the very step that is broken."""
        runs = [run for run in self._ledger.finished.values() if run.id not in self._doubted]
        done = sorted((run for run in runs if run.error is None), key=_duration)
        middle = (len(done) - 1) // 2
        ordered = [*reversed(done[: middle + 1]), *done[middle + 1 :]]
        ordered.sort(key=lambda run: run.origin == "added")  # their seeds are unknown
        losses = self.dispatcher.chance_losses
        count = beyond_chance(len(runs) - len(done) + losses, len(runs) + losses, RISK)
        return [run.id for run in ordered * count][:count]

    def _controlled(self, outcome: Outcome) -> None:
        inquiry = self._inquiry
        assert inquiry is not None
        if (error := self._clerk.error_of(outcome)) is not None:
            inquiry.failed_controls.append(inquiry.controls.pop(0))
            if not inquiry.controls:
                raise _broken(inquiry, error)
            self._control(inquiry.controls[0])
            return
        self._clear(outcome.turn)
        if inquiry.needs_sample or inquiry.failed_controls:
            self._repeat(inquiry.sample)
        else:
            self._close()

    def _sampled(self, outcome: Outcome) -> None:
        inquiry, ledger = self._inquiry, self._ledger
        assert inquiry is not None
        if self._clerk.error_of(outcome) is not None:
            self._alarming *= 2
            self._close()
            return
        with ledger.editing() as entries:
            entries.reopened = reopened = _failed_among(ledger, inquiry.failures)
        self._doubted = {id: first for id, first in self._doubted.items() if id not in reopened}
        self._inquiry, self._streak = None, []
        self._record(outcome)
        self.dispatcher.add(self._clerk.trial(id) for id in reopened if id != outcome.id)
        say(f"Runs {id_ranges(reopened)} failed, but {outcome.id} now succeeds. All are repeated.")

    def _close(self) -> None:
        self._inquiry, self._streak = None, []
        self._note()

    def _note(self) -> None:
        """For a run that resumes after a kill."""
        ids = {*self._doubted, *(self._inquiry.failures if self._inquiry else ())}
        is_untested = all(run.error is not None for run in self._ledger.finished.values())
        note = {"ids": sorted(ids), "suspected": self._inquiry is not None or is_untested}
        if note != self._ledger.notes.get("doubt", NO_DOUBT):
            with self._ledger.editing() as entries:
                entries.notes["doubt"] = note


def _failed_among(ledger: Ledger, ids: Iterable[int]) -> list[int]:
    runs = map(ledger.finished.get, sorted(ids))
    return [run.id for run in runs if run is not None and run.error is not None]


def _middle(ids: list[int]) -> int:
    """A streak may begin or end with a true failure."""
    return ids[len(ids) // 2]


def _duration(run: Simulation) -> float:
    return float(np.nan_to_num(run.seconds))


def _broken(inquiry: _Inquiry, error: str) -> SimulationError:
    return SimulationError(
        f"{wording.simulator()} failed even in runs that once succeeded "
        f"(ids {id_ranges(set(inquiry.failed_controls))}), so the fault is not in the parameters. "
        f"Mend it, and {wording.repeat()}: the runs that it spoiled are tried again, and have cost "
        f"no budget. The last failure:\n{error}"
    )
