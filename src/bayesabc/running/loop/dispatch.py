"""Trials in flight: handing them out, repeating the lost, and collecting the finished."""

from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass, replace
from queue import Empty, SimpleQueue
from typing import Any

from bayesabc import _wording as wording
from bayesabc._signals import shielded
from bayesabc.campaign.chance import beyond_chance
from bayesabc.problem.trial import Trial
from bayesabc.running.backends.attempt import Outcome
from bayesabc.running.backends.local import Backend
from bayesabc.running.errors import SimulationError

FEWEST_ATTEMPTS = 3
RISK = 1e-5  # that a sound trial is blamed for the kills that it met
TICK = 1.0  # seconds


@dataclass
class _Job:
    trial: Trial
    record: Callable[[Outcome], None]
    is_repeated: bool = True
    """If it is lost."""
    losses: int = 0
    turn: int = 0


class Dispatcher:
    def __init__(self, backend: Backend, record: Callable[[Outcome], None]) -> None:
        self._backend, self._record = backend, record
        self._waiting: deque[_Job] = deque()
        self._running: dict[Future[Any], _Job] = {}
        self._wakeups: SimpleQueue[object] = SimpleQueue()
        self.turns = 0
        """How many attempts have been handed out."""
        self.chance_losses = 0
        """Attempts that were lost although their trial could finish, as a later one showed."""
        self._finished = 0

    def __len__(self) -> int:
        return len(self._waiting) + len(self._running)

    def add(self, trials: Iterable[Trial]) -> None:
        self._waiting.extend(_Job(trial, self._record) for trial in trials)

    def probe(self, trial: Trial, record: Callable[[Outcome], None], is_repeated: bool) -> None:
        """Goes ahead of all that wait, and its outcome to this `record` alone."""
        self._waiting.appendleft(_Job(trial, record, is_repeated))

    def advance(self) -> None:
        """Start what is waiting, wait a moment for something to finish, and record all that has.

        Raises `SimulationError` if the backend cannot run anything.
        """
        backend = self._backend
        backend.check()
        # Our own worker gets its next trial only once its last is recorded, so a kill repeats at
        # most one run for each. An executor queues for itself, and may grow.
        while self._waiting and (backend.queues or len(self._running) < backend.capacity()):
            self._start(self._waiting.popleft())
        if self._running and not any(future.done() for future in self._running):
            with suppress(Empty):
                self._wakeups.get(timeout=TICK)
        while not self._wakeups.empty():
            self._wakeups.get()
        self._collect()

    def abandon(self) -> None:
        """Keep what has finished, and cancel the rest."""
        while any(future.done() for future in self._running):
            with suppress(Exception):  # the reason for leaving matters more
                self._collect()
        for future in self._running:
            future.cancel()

    def _start(self, job: _Job) -> None:
        job.turn, self.turns = self.turns, self.turns + 1
        future = self._backend.submit(job.trial)
        self._running[future] = job
        future.add_done_callback(self._wakeups.put)

    def _collect(self) -> None:
        for future in [future for future in self._running if future.done()]:
            with shielded():
                job = self._running.pop(future)
                self._settle(job, replace(self._backend.outcome(future, job.trial), turn=job.turn))

    def _settle(self, job: _Job, outcome: Outcome) -> None:
        if outcome.mishap == "unloadable":
            raise SimulationError(
                f"A worker could not load {wording.simulator(False)}. Install bayesabc there, with "
                f"all that the simulator imports, and {wording.repeat()}. No run was "
                f"spent.\n{outcome.error}"
            )
        if outcome.mishap != "lost":
            self.chance_losses += job.losses
            self._finished += 1
        elif job.is_repeated:
            job.losses += 1
            if job.losses < self._most_attempts():
                self._waiting.appendleft(job)
                return
            outcome = replace(outcome, error=f"Lost {job.losses} times. {outcome.error}")
        job.record(outcome)

    def _most_attempts(self) -> int:
        """A trial may cause its own end, as by filling the memory. Chance can look the same."""
        tries = self._finished + self.chance_losses
        return max(beyond_chance(self.chance_losses, tries, RISK), FEWEST_ATTEMPTS)
