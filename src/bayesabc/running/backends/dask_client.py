"""Trials on a Dask client, which is left running. Nothing here imports Dask."""

import asyncio
import math
import pickle
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import replace
from typing import Any

from bayesabc import _wording as wording
from bayesabc._waiting import Wait
from bayesabc.problem.trial import Trial
from bayesabc.running.backends.attempt import Outcome, Simulator
from bayesabc.running.backends.jobs import Jobs
from bayesabc.running.backends.local import Backend
from bayesabc.running.backends.reachable import own_modules, uses_dask
from bayesabc.running.backends.shipping import pack
from bayesabc.running.errors import SimulationError
from bayesabc.running.programs.command import Command

CENSUS = 1.0  # seconds between counts of the workers
ANSWER = 4.0  # seconds that the scheduler gets for one count
SCHEDULER_PATIENCE = 600.0
QUEUE_PATIENCE = 7 * 86400.0  # to give up is to lose the jobs' places in the queue
UNHARMED = "The finished runs are kept, and the others stay pending."


class OnDask(Backend):
    queues = True

    def __init__(
        self, simulate: Simulator, client: Any, workers: int | None, timeout: float | None
    ) -> None:
        self._client = client
        self._payload, self._workers, self._timeout = pack(simulate), workers, timeout
        self._cluster = getattr(client, "cluster", None)
        self._jobs = Jobs(self._cluster) if hasattr(self._cluster, "job_cls") else None
        self._address = getattr(client.scheduler, "address", "its address")
        self._task = _task()
        self._threads, self._counted = 0, -math.inf
        self._absence: Wait | None = None
        self._suspects: set[int] = set()
        # Compiled code may hold Python's lock for long, and Dask takes a silent worker for dead.
        self._is_apart = not isinstance(simulate, Command) and not uses_dask(simulate)
        self._modules = own_modules(simulate) if self._is_apart else []

    def capacity(self) -> int:
        self.check()
        return self._workers or self._size()

    def holds_back(self) -> bool:
        return self._size() <= self.capacity()

    def batch_size(self) -> int:
        self.check()
        expected = max(self._threads, self._planned(), self._bound("minimum"))
        return self._workers or expected or self._bound("maximum") or self._summon()

    def submit(self, trial: Trial) -> Future[Any]:
        # As bytes, since Dask's workers die of what they cannot unpickle.
        is_suspect = trial.id in self._suspects
        apart = self._is_apart or is_suspect
        arguments = self._payload, trial, self._timeout, apart, [] if is_suspect else self._modules
        remote = self._client.submit(self._task, pickle.dumps(arguments), pure=False)
        return asyncio.run_coroutine_threadsafe(_fetch(remote), self._client.loop.asyncio_loop)

    def outcome(self, future: Future[Any], trial: Trial) -> Outcome:
        """Dask blames all that ran on a dying worker. A process for each then finds the culprit."""
        if not future.cancelled() and type(future.exception()).__name__ == "KilledWorker":
            self._suspects.add(trial.id)
        outcome = super().outcome(future, trial)
        if outcome.mishap == "lost" and self._jobs is not None and self._jobs.time_limit:
            return replace(outcome, error=f"{self._jobs.time_limit}\n{outcome.error}")
        return outcome

    def check(self) -> None:
        if self._client.status == "running" and time.monotonic() < self._counted + CENSUS:
            return
        self._threads, self._counted = self._count_threads(), time.monotonic()
        if self._jobs is not None:
            self._jobs.tend()
        if self._threads:
            self._absence = None
            return
        self._absence = self._absence or Wait(self._describe_absence, QUEUE_PATIENCE)
        if not self._absence.goes_on():
            raise SimulationError(
                f"No worker has joined Dask's scheduler at {self._address} for a week. "
                f"{UNHARMED} Start workers, and {wording.repeat()}."
            )

    def _count_threads(self) -> int:
        waiting = f"Waiting for Dask's scheduler at {self._address}, which does not answer."
        wait = Wait(lambda: waiting, SCHEDULER_PATIENCE)
        while self._client.status not in ("closing", "closed"):
            if self._client.status == "running":
                with suppress(
                    Exception
                ):  # a client that is losing its scheduler fails in many ways
                    return int(sum(self._client.nthreads(callback_timeout=ANSWER).values()))
            if not wait.goes_on():
                break
            time.sleep(0.1)
        raise SimulationError(
            f"Dask's scheduler at {self._address} is gone, or its client was closed. {UNHARMED} "
            f"Connect again, and {wording.repeat()}."
        )

    def _describe_absence(self) -> str:
        jobs = "" if self._jobs is None else f" {self._jobs.describe()}"
        return f"Waiting for a worker to join Dask's scheduler at {self._address}.{jobs}"

    def _summon(self) -> int:
        """Wait for the first workers. An adaptive cluster starts none until it has a task."""
        bait = self._client.submit(int, pure=False)
        while not self._threads:
            time.sleep(0.1)
            self.check()
            if bait.done():  # its worker came and went between two counts
                break
        return max(self._threads, 1)

    def _size(self) -> int:
        """An adaptive cluster only grows if it is given more tasks than it has workers."""
        return max(self._threads, self._planned(), self._bound("maximum"), 1)

    def _planned(self) -> int:
        """The threads of the workers that were asked for, whether or not they have come."""
        with suppress(AttributeError, RuntimeError):  # no plan, or one that is being changed
            return len(self._cluster.plan) * self._threads_each()  # type: ignore[union-attr]
        return 0

    def _bound(self, name: str) -> int:
        """An adaptive cluster's `minimum` or `maximum`, in threads. 0 if it has none."""
        workers = getattr(getattr(self._cluster, "_adaptive", None), name, 0)
        # A job's workers count one by one here, even where the plan lists them as one.
        job = self._cluster._dummy_job if self._jobs else None  # type: ignore[union-attr]  # noqa: SLF001
        threads = self._threads_each() if job is None else job.worker_process_threads
        return int(workers) * int(threads) if math.isfinite(workers) else 0

    def _threads_each(self) -> int:
        spec = getattr(self._cluster, "new_spec", None) or {}
        options = spec.get("options", {})
        threads = options.get("nthreads") or options.get("cores") or 1
        return max(int(threads) // len(spec.get("group", [""])), 1)


async def _fetch(remote: Any) -> Any:
    """Dask's own executor leaves a future pending for ever if fetching its result fails."""
    try:
        # The client's fetches share a task. Cancelling that would break the client for good.
        answer = await asyncio.shield(_answer_or_error(remote))
    finally:
        remote.release()
    if isinstance(answer, Exception):
        raise answer
    return answer


async def _answer_or_error(remote: Any) -> Any:
    try:
        return await remote
    except Exception as error:
        return error
    except (KeyboardInterrupt, SystemExit) as error:  # these would stop the client's event loop
        return RuntimeError(f"The worker raised {error!r}.")


def _task() -> Callable[[bytes], Any]:
    """A nested function travels by value, so a worker that lacks bayesabc lives to say so."""

    def simulate(arguments: bytes) -> Any:
        import pickle

        try:
            from bayesabc.running.backends.worker import run_task

            unpacked = pickle.loads(arguments)
        except Exception as error:
            return f"{type(error).__name__}: {error}"
        return run_task(*unpacked)

    return simulate
