"""Trials on the user's `concurrent.futures.Executor`, which is left running."""

import warnings
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from typing import Any

from bayesabc.problem.trial import Trial
from bayesabc.running.backends.attempt import Simulator, attempt
from bayesabc.running.backends.cores import cores
from bayesabc.running.backends.local import Backend, LocalWorkers
from bayesabc.running.backends.shipping import pack
from bayesabc.running.backends.worker import run_task


class OnExecutor(Backend):
    queues = True

    def __init__(
        self, simulate: Simulator, executor: Executor, workers: int | None, timeout: float | None
    ) -> None:
        self._simulate, self._executor = simulate, executor
        self._workers, self._timeout = workers, timeout
        in_threads = isinstance(executor, ThreadPoolExecutor) and timeout is None
        self._payload = None if in_threads else pack(simulate)
        self._replacement: LocalWorkers | None = None

    def capacity(self) -> int:
        return self._workers or self._size() or cores()

    def holds_back(self) -> bool:
        return 0 < self._size() <= self.capacity()

    def submit(self, trial: Trial) -> Future[Any]:
        if self._replacement is not None:
            return self._replacement.submit(trial)
        if self._payload is None:
            return self._executor.submit(attempt, self._simulate, trial)
        try:
            return self._executor.submit(run_task, self._payload, trial, self._timeout)
        except BrokenProcessPool:
            # Such a pool cannot be restarted, but it was local, so our own workers can stand in.
            warnings.warn("A crash broke `executor`; local workers take over.", stacklevel=1)
            self._replacement = LocalWorkers(self._simulate, self.capacity(), self._timeout)
            return self._replacement.submit(trial)

    def close(self) -> None:
        if self._replacement is not None:
            self._replacement.close()

    def _size(self) -> int:
        """By mpi4py's name for it, or the standard library's. 0 if it states none."""
        stated = (getattr(self._executor, name, None) for name in ("num_workers", "_max_workers"))
        return int(next(filter(None, stated), 0))
