"""Where trials run: in this process, on local workers, or on the user's executor."""

import os
import threading
import warnings
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass
from typing import Any, Protocol

import cloudpickle
import loky

from bayesabc.problem.trial import Trial
from bayesabc.running.attempt import Outcome, Simulator, attempt
from bayesabc.running.worker import Worker, pack, run_isolated

THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


class Backend(Protocol):
    def capacity(self) -> int:
        """How many trials can run at once."""

    def submit(self, trial: Trial) -> Future[Outcome]: ...

    def close(self) -> None: ...


def make_backend(
    simulate: Simulator, workers: int | None, executor: Any, timeout: float | None
) -> Backend:
    """No process starts until a trial is submitted."""
    if executor is not None:
        return Borrowed(simulate, executor, workers, timeout)
    count = workers or loky.cpu_count()
    if count == 1 and timeout is None:
        return ThisProcess(simulate)
    return LocalWorkers(simulate, count, timeout)


@dataclass(frozen=True)
class ThisProcess:
    simulate: Simulator

    def capacity(self) -> int:
        return 1

    def submit(self, trial: Trial) -> Future[Outcome]:
        future: Future[Outcome] = Future()
        future.set_result(attempt(self.simulate, trial))
        return future

    def close(self) -> None:
        """There is nothing to release."""


class LocalWorkers:
    """A thread minds each worker, so that a crash or a timeout costs one run and no more."""

    def __init__(self, simulate: Simulator, count: int, timeout: float | None) -> None:
        self._payload, self._count, self._timeout = pack(simulate), count, timeout
        threads = str(max(loky.cpu_count() // count, 1))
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


@dataclass(frozen=True)
class _Portable:
    """Travels by cloudpickle, so that any executor can take a lambda or a notebook's function."""

    simulate: Simulator
    payload: bytes

    def __reduce__(self) -> tuple[Any, ...]:
        return cloudpickle.loads, (self.payload,)


def _attempt_portable(simulate: Simulator | _Portable, trial: Trial) -> Outcome:
    return attempt(simulate.simulate if isinstance(simulate, _Portable) else simulate, trial)


class Borrowed:
    """The user's Dask client or executor, which is left running."""

    def __init__(
        self, simulate: Simulator, executor: Any, workers: int | None, timeout: float | None
    ) -> None:
        self._client = executor if hasattr(executor, "get_executor") else None
        if self._client is None and not isinstance(executor, Executor):
            raise TypeError(
                f"`executor` is a {type(executor).__name__}. Pass a dask.distributed.Client or a "
                "concurrent.futures.Executor."
            )
        self._executor: Executor = (
            executor if self._client is None else executor.get_executor(pure=False)
        )
        self._simulate, self._workers, self._timeout = simulate, workers, timeout
        in_threads = isinstance(executor, ThreadPoolExecutor) and timeout is None
        self._payload = b"" if in_threads else pack(simulate)
        self._replacement: LocalWorkers | None = None

    def capacity(self) -> int:
        if self._workers is not None:
            return self._workers
        if self._client is not None:
            self._client.wait_for_workers(1)
            return max(int(sum(self._client.nthreads().values())), 1)
        # mpi4py's name for it, then the standard library's
        stated = (getattr(self._executor, name, None) for name in ("num_workers", "_max_workers"))
        return int(next(filter(None, stated), loky.cpu_count()))

    def submit(self, trial: Trial) -> Future[Outcome]:
        if self._replacement is not None:
            return self._replacement.submit(trial)
        try:
            if self._timeout is None:
                portable = _Portable(self._simulate, self._payload)
                return self._executor.submit(_attempt_portable, portable, trial)
            return self._executor.submit(run_isolated, self._payload, trial, self._timeout)
        except BrokenProcessPool:
            # Such a pool cannot be restarted, but it was local, so our own workers can stand in.
            warnings.warn("A crash broke `executor`; local workers take over.", stacklevel=1)
            self._replacement = LocalWorkers(self._simulate, self.capacity(), self._timeout)
            return self._replacement.submit(trial)

    def close(self) -> None:
        if self._replacement is not None:
            self._replacement.close()
