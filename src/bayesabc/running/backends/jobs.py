"""The batch jobs of a dask-jobqueue cluster, kept at their number.

By itself such a cluster never learns that a job was cancelled, reached its time limit or failed to
start. It counts the job as planned for good, and the study would wait for its workers for ever.
"""

import time
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from bayesabc import _wording as wording
from bayesabc._waiting import announced, say
from bayesabc.running.backends.batch_systems import endings, log_of
from bayesabc.running.errors import SimulationError

MOST_FALSE_STARTS = 3
FIRST_PAUSE, LONGEST_PAUSE = 1.0, 60.0  # seconds between questions to the batch system
RESTART = 60.0  # seconds that a job's workers may be away, if the batch system cannot be asked
TIME_LIMIT = (
    "Jobs are ended at their time limit, and the runs on them start again. If a run takes more "
    "than a small part of that time, raise `walltime`."
)
QUOTED = 2000  # characters of a job's log


@dataclass
class _Place:
    """One job, and its successors."""

    last_seen: float | None = None
    """When the present job last had a worker."""
    false_starts: int = 0
    """Jobs in a row that ended without ever having one."""


class Jobs:
    def __init__(self, cluster: Any) -> None:
        self._cluster = cluster
        self._places: dict[str, _Place] = {}
        self._pause, self._next_look = FIRST_PAUSE, 0.0
        self._cause = ""
        self.time_limit = ""
        """A sentence, once a job has reached it."""

    def describe(self) -> str:
        ids = [str(job.job_id) for job in dict(self._cluster.workers).values() if job.job_id]
        return f"In the queue, or starting: job {', '.join(ids)}." if ids else "No job is queued."

    def tend(self) -> None:
        """Replace the jobs that have ended. Raises if none of them ever starts a worker."""
        now, names = time.monotonic(), list(self._cluster.worker_spec)
        self._places = {name: self._places.get(name, _Place()) for name in names}
        workers = [f"{state.name}-" for state in list(self._cluster.scheduler.workers.values())]
        absent = []
        for name in names:
            if any(worker.startswith(f"{name}-") for worker in workers):
                self._places[name] = _Place(last_seen=now)
            else:
                absent.append(name)
        if not absent:
            self._pause, self._next_look = FIRST_PAUSE, 0.0
        elif now >= self._next_look:
            self._pause = min(1.5 * self._pause, LONGEST_PAUSE)
            self._next_look = now + self._pause
            with announced("Waiting for the batch system to answer."):
                self._look_after(absent)

    def _look_after(self, absent: list[str]) -> None:
        jobs = (self._cluster.workers.get(name) for name in absent)
        ids = [job.job_id for job in jobs if job is not None and job.job_id]
        states = endings(self._cluster.job_cls.config_name, ids)
        ended = [name for name in absent if self._has_ended(name, states)]
        places = self._places.values()
        if all(place.false_starts >= MOST_FALSE_STARTS for place in places):
            raise SimulationError(
                f"The cluster's jobs ended {MOST_FALSE_STARTS} times each without starting a "
                "worker. The finished runs are kept, and the others stay pending. Mend the cause, "
                f"and {wording.repeat()}.\n{self._cause}"
            )
        if ended or any(name not in self._cluster.workers for name in absent):
            with suppress(RuntimeError):  # the next look meets a refusal again, and counts it
                self._cluster.sync(self._replace, ended)

    def _has_ended(self, name: str, states: dict[str, str | None]) -> bool:
        place, job = self._places[name], self._cluster.workers.get(name)
        if job is None:  # it is being submitted, or Dask has given up on its worker
            return place.last_seen is not None
        if job.job_id is None:
            self._submit_again(job, place)
            return False
        if job.job_id not in states:
            return place.last_seen is not None and time.monotonic() > place.last_seen + RESTART
        if (state := states[job.job_id]) is None:
            return False
        if place.last_seen is None:
            place.false_starts += 1
            self._cause = f"Job {job.job_id} ended as {state}.\n{_log_of(job)}".rstrip()
        else:
            self._pause, self._next_look = FIRST_PAUSE, 0.0
        if state == "TIMEOUT":
            self.time_limit = TIME_LIMIT
        cause = f" {TIME_LIMIT}" if state == "TIMEOUT" else ""
        say(f"Job {job.job_id} has ended ({state}). Another takes its place.{cause}")
        return True

    def _submit_again(self, job: Any, place: _Place) -> None:
        try:
            self._cluster.sync(job.start)
        except (OSError, RuntimeError, ValueError) as error:
            place.false_starts += 1
            self._cause = refusal(error)

    async def _replace(self, ended: list[str]) -> None:
        """Awaiting the cluster also submits the jobs that it has dropped but still plans."""
        cluster = self._cluster
        count = len(cluster.worker_spec)
        await cluster.scale_down(ended)
        cluster.scale(jobs=count)
        fresh = [name for name in cluster.worker_spec if name not in self._places]
        for name, predecessor in zip(fresh, ended, strict=False):
            self._places[name] = _Place(false_starts=self._places[predecessor].false_starts)
        await cluster


def refusal(error: Exception) -> str:
    """What the batch system said, out of dask-jobqueue's long account of it."""
    account = str(error).rpartition("stdout:")[2]
    printed, _, complaint = account.partition("stderr:")
    said = complaint.strip() or printed.strip()
    return f"The job was refused: {said}"


def _log_of(job: Any) -> str:
    with suppress(OSError):
        if (path := log_of(job)) is not None:
            return f"{path} ends:\n{path.read_text(errors='replace')[-QUOTED:]}"
    return ""
