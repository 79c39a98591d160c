"""The trials of a study and their outcomes: in memory, and in step with a store if there is one."""

import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from bayesabc import _wording as wording
from bayesabc._waiting import Wait, impatient
from bayesabc.problem.record import Simulation
from bayesabc.storage import rows
from bayesabc.storage.database import (
    Database,
    DiskError,
    StoreError,
    StoreLost,
    Transaction,
    Unreadable,
    damaged,
)
from bayesabc.storage.driver import driving, refuse_rivals, running_driver
from bayesabc.storage.rescue import rescue_path

DISK_PATIENCE = 10.0  # seconds, at the least


@dataclass
class Entries:
    """What one transaction changes."""

    trials: list[Simulation] = field(default_factory=list)
    outcomes: list[Simulation] = field(default_factory=list)
    notes: dict[str, Any] = field(default_factory=dict)
    reopened: list[int] = field(default_factory=list)
    """Failed trials that become pending again."""
    withdrawn: int = 0
    """How many of the last trials are taken back. They must be pending, or reopened."""


class Ledger:
    def __init__(self, names: Sequence[str], database: Database | None) -> None:
        self.database, self._names = database, names
        self.trials: list[Simulation] = []
        self.finished: dict[int, Simulation] = {}  # only ever replaced: other threads read it
        self.notes: dict[str, Any] = {}
        self._unsaved: dict[int, Simulation] = {}  # outcomes that the store could not take
        self._outcomes_read = self._outputs_read = 0
        self._removals_read: int | None = None
        self._token: str | None = None
        self._lock = threading.RLock()
        self.refresh()

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_lock": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _lock=threading.RLock())

    @property
    def pending(self) -> list[Simulation]:
        return [trial for trial in self.trials if trial.id not in self.finished]

    def refresh(self) -> None:
        """Take in what other processes have written."""
        # With outcomes unsaved, memory holds more than the store, which may be unreadable.
        if self.database is not None and not self._unsaved:
            with self._lock, self._rescuing(), self.database.reading() as transaction:
                self._read(transaction)

    def finish(self, outcome: Simulation) -> None:
        """Record an outcome. If the store fails, it stays in memory for the next write."""
        try:
            with impatient(0) if self._unsaved else nullcontext():  # one wait in vain is enough
                self._save(outcome)
        except BaseException as error:
            if isinstance(error, StoreLost) and self._token is not None:
                with suppress(StoreError):  # into the store that has taken its place
                    self._save(outcome)
            if outcome.id not in self.finished:
                self._unsaved[outcome.id] = outcome
                self.finished = self.finished | self._unsaved
            raise

    def restate(self, change: Callable[[Simulation], Simulation]) -> None:
        """Change the finished runs in memory only."""
        with self._lock:
            self.finished = {id: change(run) for id, run in self.finished.items()}

    @contextmanager
    def editing(self, driver_only: bool = False) -> Iterator[Entries]:
        """Gives the block an up-to-date ledger to itself, and then adds all its entries or none."""
        entries, database = Entries(), self.database
        with self._lock, self._rescuing():
            with nullcontext() if database is None else database.writing() as transaction:
                if transaction is not None and database is not None:
                    self._read(transaction)
                    if driver_only:
                        refuse_rivals(transaction, database.path, self._token)
                yield entries
                if entries.reopened or entries.withdrawn:
                    entries.notes["removals"] = self.notes.get("removals", 0) + 1
                fresh = {outcome.id: outcome for outcome in self._without_repeats(entries.outcomes)}
                if transaction is not None:
                    outcomes = list((self._unsaved | fresh).values())
                    self._write(transaction, replace(entries, outcomes=outcomes))
            self._unsaved = {}
            self.trials = self.trials[: len(self.trials) - entries.withdrawn] + entries.trials
            self.finished = _without(self.finished | fresh, entries.reopened)
            self.notes |= entries.notes

    @contextmanager
    def driven(self) -> Iterator[None]:
        """Keep other processes from asking for trials."""
        with nullcontext() if self.database is None else driving(self.database) as self._token:
            try:
                yield
            finally:
                self._token = None

    def driver(self) -> dict[str, Any] | None:
        if self.database is None:
            return None
        with self.database.reading() as transaction:
            return running_driver(transaction)

    @contextmanager
    def _rescuing(self) -> Iterator[None]:
        """A driver that loses its store goes on to a new one, with all that it has in memory."""
        try:
            yield
        except StoreError as error:
            if self.database is None:
                raise
            path, is_driver = self.database.path, bool(self._token) and "settings" in self.notes
            if not path.exists():
                what = f"The store {path} was deleted"
            elif isinstance(error, StoreLost):
                what = f"The store {path} was replaced by another file"
            elif isinstance(error, Unreadable) and is_driver:
                what = f"The store {path} was damaged or overwritten"
            else:
                raise
            if not is_driver:
                raise StoreLost(f"{what} since it was opened. Open it again.") from None
            raise StoreLost(
                f"{what} while the study ran. Its runs are saved in {self._rescued(path)}. Move "
                f"that file to the store's place, and {wording.repeat()}."
            ) from None

    def _rescued(self, path: Path) -> Path:
        database = Database(rescue_path(path))
        database.open(lambda: self.notes["settings"], prediction=True)
        notes = {key: note for key, note in self.notes.items() if key != "driver"}
        with database.writing() as transaction:
            self._write(transaction, Entries(self.trials, list(self.finished.values()), notes))
        self.database, self._unsaved = database, {}
        self._outcomes_read = self._outputs_read = 0
        return database.path

    def _check_same_file(self, transaction: Transaction, notes: dict[str, Any]) -> None:
        """Rows only ever leave it together with a rise in the count of removals."""
        removals, known = (each.get("removals", 0) for each in (notes, self.notes))
        seeds = {each["settings"].get("seed") for each in (notes, self.notes) if "settings" in each}
        is_shorter = transaction.count("trials") < len(self.trials)
        is_shorter |= transaction.count("outcomes") < len(self.finished) - len(self._unsaved)
        if len(seeds) > 1 or removals < known or (removals == known and is_shorter):
            raise StoreLost

    def _save(self, outcome: Simulation) -> None:
        """A full disk is waited for as long as it would take to make the run again."""
        patience = outcome.seconds if outcome.seconds > DISK_PATIENCE else DISK_PATIENCE
        wait = Wait(lambda: self._describe_disk(outcome, patience), patience)
        while True:
            try:
                with self.editing() as entries:
                    entries.outcomes.append(outcome)
                return
            except DiskError:
                if not wait.goes_on():
                    raise
                time.sleep(0.2)

    def _describe_disk(self, outcome: Simulation, patience: float) -> str:
        assert self.database is not None
        return (
            f"Waiting up to {patience:.0f} s to store run {outcome.id}: the disk of "
            f"{self.database.path} is full or unreachable. Free some space."
        )

    def _without_repeats(self, outcomes: list[Simulation]) -> list[Simulation]:
        fresh: dict[int, Simulation] = {}
        for outcome in outcomes:
            earlier = self.finished.get(outcome.id) or fresh.setdefault(outcome.id, outcome)
            if not earlier.agrees_with(outcome):
                raise ValueError(
                    f"`id` {outcome.id} was already told, with another result. "
                    f"Record a repeat with {wording.command('Study.add', 'import')}, or take back "
                    f"a failure with {wording.command('retry')}."
                )
        return list(fresh.values())

    def _read(self, transaction: Transaction) -> None:
        assert self.database is not None
        notes, arrived = transaction.notes(), {}
        self._check_same_file(transaction, notes)
        trials, finished = list(self.trials), self.finished
        if notes.get("removals") != self._removals_read:  # what was read before may be gone
            trials, finished = [], dict(self._unsaved)
            self._outcomes_read = self._outputs_read = 0
        for key, record in transaction.rows("trials", len(trials)):
            if key != len(trials):
                raise damaged(self.database.path, f"trial {len(trials)} is missing")
            trials.append(rows.trial_from(key, record, self._names))
        outputs = dict(transaction.texts("outputs", self._outputs_read))
        for key, record in transaction.rows("outcomes", self._outcomes_read):
            if key >= len(trials):
                raise damaged(self.database.path, f"trial {key} is missing")
            if rows.has_output(record) and key not in outputs:
                raise damaged(self.database.path, f"the output of trial {key} is missing")
            arrived[key] = rows.outcome_from(
                trials[key], record, outputs.get(key), notes.get("first_simulator")
            )
        self.trials, self.finished = trials, finished | arrived
        self._unsaved = {id: outcome for id, outcome in self._unsaved.items() if id not in arrived}
        self._outcomes_read += len(arrived)
        self._outputs_read += len(outputs)
        self.notes, self._removals_read = notes, notes.get("removals")

    def _write(self, transaction: Transaction, entries: Entries) -> None:
        for trial in entries.trials:
            transaction.put("trials", trial.id, rows.trial_record(trial, self._names))
        for outcome in entries.outcomes:
            transaction.put("outcomes", outcome.id, rows.outcome_record(outcome))
            if outcome.output is not None:
                transaction.put_text("outputs", outcome.id, outcome.output)
        for id in entries.reopened:
            transaction.remove("outcomes", id)
            transaction.remove("outputs", id)
        for id in range(len(self.trials) - entries.withdrawn, len(self.trials)):
            transaction.remove("trials", id)
        for key, note in entries.notes.items():
            transaction.put("notes", key, note)


def _without(runs: dict[int, Simulation], ids: list[int]) -> dict[int, Simulation]:
    for id in ids:
        del runs[id]
    return runs
