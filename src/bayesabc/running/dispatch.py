"""Trials in flight: handing them out, repeating the lost, and collecting the finished."""

from collections import Counter, deque
from collections.abc import Callable, Iterable
from concurrent.futures import CancelledError, Future
from contextlib import suppress
from dataclasses import replace
from queue import Empty, SimpleQueue

from bayesabc.problem.trial import Trial
from bayesabc.running.attempt import Outcome, explain
from bayesabc.running.backends import Backend, Borrowed
from bayesabc.running.signals import shielded

MOST_ATTEMPTS = 3


class Dispatcher:
    def __init__(self, backend: Backend, record: Callable[[Outcome], None]) -> None:
        self._backend, self._record = backend, record
        self._waiting: deque[Trial] = deque()
        self._running: dict[Future[Outcome], Trial] = {}
        self._wakeups: SimpleQueue[object] = SimpleQueue()
        self._attempts: Counter[int] = Counter()

    def __len__(self) -> int:
        return len(self._waiting) + len(self._running)

    def add(self, trials: Iterable[Trial]) -> None:
        self._waiting.extend(trials)

    def advance(self) -> None:
        """Start what is waiting, wait until something finishes, and record all that has."""
        # Our own worker gets its next trial only once its last is recorded, so a kill repeats at
        # most one run for each. An executor queues for itself, and may grow.
        own = not isinstance(self._backend, Borrowed)
        while self._waiting and not (own and len(self._running) >= self._backend.capacity()):
            trial = self._waiting.popleft()
            self._attempts[trial.id] += 1
            future = self._backend.submit(trial)
            self._running[future] = trial
            future.add_done_callback(self._wakeups.put)
        while self._running and not any(future.done() for future in self._running):
            with suppress(Empty):
                self._wakeups.get(timeout=1)
        self._collect()

    def abandon(self) -> None:
        """Keep what has finished, and cancel the rest."""
        while any(future.done() for future in self._running):
            with suppress(Exception):  # the reason for leaving matters more
                self._collect()
        for future in self._running:
            future.cancel()

    def _collect(self) -> None:
        for future in [future for future in self._running if future.done()]:
            with shielded():
                trial = self._running.pop(future)
                outcome = _outcome_of(future, trial)
                if outcome.mishap != "lost":
                    self._record(outcome)
                elif self._attempts[trial.id] < MOST_ATTEMPTS:
                    self._waiting.appendleft(trial)
                else:
                    self._record(
                        replace(outcome, error=f"Lost {MOST_ATTEMPTS} times. {outcome.error}")
                    )


def _outcome_of(future: Future[Outcome], trial: Trial) -> Outcome:
    try:
        return future.result()
    except (Exception, CancelledError) as error:
        # Dask raises KilledWorker only after several attempts of its own.
        failure = Outcome(trial.id, error=f"The executor failed. {explain(error)}")
        return (
            failure if type(error).__name__ == "KilledWorker" else replace(failure, mishap="lost")
        )
