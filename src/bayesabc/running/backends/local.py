"""What every place that runs trials offers, and the two on this machine."""

import os
import threading
from abc import ABC, abstractmethod
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from typing import Any

from bayesabc.problem.trial import Trial
from bayesabc.running.backends.attempt import Outcome, Simulator, attempt, explain
from bayesabc.running.backends.cores import cores
from bayesabc.running.backends.shipping import pack, read_answer
from bayesabc.running.backends.worker import Worker

THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


class Backend(ABC):
    queues = False
    """Whether it takes more trials than it can run at once."""

    @abstractmethod
    def capacity(self) -> int:
        """How many trials can run at once."""

    def batch_size(self) -> int:
        """The default one."""
        return self.capacity()

    def holds_back(self) -> bool:
        """Whether trials beyond its capacity wait in it, and start without the driver's help."""
        return False

    @abstractmethod
    def submit(self, trial: Trial) -> Future[Any]:
        """The future gives an outcome, perhaps packed, or why the simulator did not load."""

    def outcome(self, future: Future[Any], trial: Trial) -> Outcome:
        """Whatever a finished future raises, a worker's signal included, is not the simulator's."""
        error = CancelledError() if future.cancelled() else future.exception()
        if error is not None:
            return Outcome(trial.id, error=f"The executor failed. {explain(error)}", mishap="lost")
        answer: Outcome | bytes | str = future.result()
        if isinstance(answer, str):
            return Outcome(trial.id, error=answer, mishap="unloadable")
        return read_answer(answer, trial) if isinstance(answer, bytes) else answer

    def check(self) -> None:  # noqa: B027
        """Called about every second. Says what it waits for, and raises if that is in vain."""

    def close(self) -> None:  # noqa: B027
        """Release what it started."""


class ThisProcess(Backend):
    def __init__(self, simulate: Simulator) -> None:
        self._simulate = simulate

    def capacity(self) -> int:
        return 1

    def submit(self, trial: Trial) -> Future[Outcome]:
        future: Future[Outcome] = Future()
        future.set_result(attempt(self._simulate, trial))
        return future


class LocalWorkers(Backend):
    """A thread minds each worker, so that a crash or a timeout costs one run and no more."""

    def __init__(self, simulate: Simulator, count: int, timeout: float | None) -> None:
        self._payload, self._count, self._timeout = pack(simulate), count, timeout
        threads = str(max(cores() // count, 1))
        self._environment = {name: os.environ.get(name, threads) for name in THREAD_VARIABLES}
        self._minders = ThreadPoolExecutor(count, "bayesabc-worker")
        self._lock, self._closed = threading.Lock(), False
        self._idle: list[Worker] = []
        self._busy: set[Worker] = set()

    def capacity(self) -> int:
        return self._count

    def submit(self, trial: Trial) -> Future[Outcome]:
        return self._minders.submit(self._run, trial)

    def close(self) -> None:
        with self._lock:
            self._closed, busy = True, list(self._busy)
        for worker in busy:
            worker.kill()
        self._minders.shutdown(cancel_futures=True)
        for worker in self._idle:
            worker.dismiss()
        while self._idle:
            self._idle.pop().close()

    def _run(self, trial: Trial) -> Outcome:
        with self._lock:
            if self._closed:
                return Outcome(trial.id, error="The run has ended.", mishap="lost")
            while self._idle and not self._idle[-1].alive:
                self._idle.pop().close()
            worker = self._idle.pop() if self._idle else Worker(self._payload, self._environment)
            self._busy.add(worker)
        try:
            return worker.run(trial, self._timeout)
        finally:
            with self._lock:
                self._busy.remove(worker)
                self._idle.append(worker)
