"""Where trials run: in this process, or on local worker processes."""

import os
import signal
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from typing import Any, Protocol

import cloudpickle
import loky

from bayesabc.problem.record import Trial
from bayesabc.running.attempt import Outcome, Simulator, attempt

THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")

_simulator: Simulator  # set once in each worker process


class Workers(Protocol):
    def run(self, trials: Sequence[Trial]) -> Iterator[Outcome]:
        """The outcomes, in the order in which they finish."""

    def close(self) -> None: ...


def start_workers(simulate: Simulator, count: int) -> Workers:
    return ThisProcess(simulate) if count == 1 else ProcessPool(simulate, count)


class ThisProcess:
    def __init__(self, simulate: Simulator) -> None:
        self._simulate = simulate

    def run(self, trials: Sequence[Trial]) -> Iterator[Outcome]:
        return (attempt(self._simulate, trial) for trial in trials)

    def close(self) -> None:
        """There is nothing to release."""


class ProcessPool:
    """An executor for each worker: a crash breaks a whole executor, and must cost one run only."""

    def __init__(self, simulate: Simulator, count: int) -> None:
        try:
            self._payload = cloudpickle.dumps(simulate)
        except Exception as error:
            raise TypeError(
                f"`simulate` cannot be sent to worker processes ({error}). "
                "Create that object inside the function, or pass workers=1."
            ) from error
        threads = str(max(loky.cpu_count() // count, 1))
        self._environment = {name: os.environ.get(name, threads) for name in THREAD_VARIABLES}
        self._count = count
        self._idle: list[Any] = []
        self._busy: dict[Future[Outcome], tuple[Any, Trial]] = {}

    def run(self, trials: Sequence[Trial]) -> Iterator[Outcome]:
        queue = deque(trials)
        while queue or self._busy:
            while queue and len(self._busy) < self._count:
                self._submit(queue.popleft())
            for future in wait(self._busy, return_when=FIRST_COMPLETED).done:
                yield self._collect(future)

    def close(self) -> None:
        for executor, _ in self._busy.values():
            executor.shutdown(kill_workers=True)
        with ThreadPoolExecutor(self._count) as closers:  # each exit takes a moment
            for executor in self._idle:
                closers.submit(executor.shutdown)
        self._idle, self._busy = [], {}

    def _submit(self, trial: Trial) -> None:
        while self._idle:
            executor = self._idle.pop()
            try:
                self._busy[executor.submit(_run, trial, None)] = executor, trial
            except loky.BrokenProcessPool:  # it died while idle
                executor.shutdown(kill_workers=True)
            else:
                return
        executor = loky.ProcessPoolExecutor(1, env=self._environment)
        self._busy[executor.submit(_run, trial, self._payload)] = executor, trial

    def _collect(self, future: Future[Outcome]) -> Outcome:
        executor, trial = self._busy.pop(future)
        try:
            outcome = future.result()
        except Exception as error:
            executor.shutdown(kill_workers=True)
            return Outcome(trial.id, error=f"The worker process failed: {error!r}")
        self._idle.append(executor)
        return outcome


def _run(trial: Trial, payload: bytes | None) -> Outcome:
    global _simulator
    if payload is not None:
        signal.signal(signal.SIGINT, lambda *_: None)  # Ctrl-C is the parent's to handle
        _simulator = cloudpickle.loads(payload)
    return attempt(_simulator, trial)
