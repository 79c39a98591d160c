"""Where the study runs. Each venue keeps its machinery going, and adds faults of its own."""

import asyncio
import logging
import multiprocessing
import os
import socket
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from functools import partial
from typing import Any

import numpy as np
import psutil
from distributed import Client, Scheduler, Worker

from bayesabc.running.backends.cluster import open_cluster
from benchmarks.chaos.study import WORKER_TTL, WORKERS, Case
from tools import slurm

# A fork of a process that has made the imports starts in milliseconds.
PROCESSES = multiprocessing.get_context("forkserver")
PROCESSES.set_forkserver_preload([__name__, "bayesabc.running.infer", "dask_jobqueue"])
LOOPBACK = {"host": "127.0.0.1", "dashboard": False, "dashboard_address": "127.0.0.1:0"}
RECONNECTION = 3  # seconds for which a client tries


class Local:
    def __init__(self) -> None:
        self.connect: Callable[[Case], Any] = _no_executor
        self.faults: dict[str, Callable[[np.random.Generator], bool]] = {}
        self.cuts: dict[int, float] = {}
        """When each process was first struck, after which no result gets through it."""

    def cut(self, pids: Iterable[int]) -> None:
        self.cuts = dict.fromkeys(pids, time.time()) | self.cuts

    @contextmanager
    def running(self) -> Iterator[None]:
        yield

    def repair(self) -> None:
        """Do what an administrator would."""

    def workers(self, case: Case, driver: int) -> list[int]:
        """Those that are idle or still starting too."""
        with suppress(psutil.Error):
            children = psutil.Process(driver).children()
            return [c.pid for c in children if "backends.worker" in " ".join(c.cmdline())]
        return []


class Dask(Local):
    def __init__(self) -> None:
        super().__init__()
        with socket.create_server(("127.0.0.1", 0)) as server:
            self._port = server.getsockname()[1]
        self._address = f"tcp://127.0.0.1:{self._port}"
        self._scheduler, self._workers = None, []
        self.connect = partial(_client, self._address)
        self.faults = {"lost scheduler": self._lose_scheduler}

    @contextmanager
    def running(self) -> Iterator[None]:
        try:
            self.repair()
            yield
        finally:
            for process in (*self._workers, self._scheduler):
                process.kill()
                process.join()

    def repair(self) -> None:
        if self._scheduler is None or not self._scheduler.is_alive():
            self._scheduler = _started(
                Scheduler, port=self._port, worker_ttl=WORKER_TTL, **LOOPBACK
            )
        self._workers = [worker for worker in self._workers if worker.is_alive()]
        while len(self._workers) < WORKERS:
            options = {"nthreads": 1, "memory_limit": 0, "death_timeout": 10, **LOOPBACK}
            self._workers.append(_started(Worker, self._address, **options))

    def workers(self, case: Case, driver: int) -> list[int]:
        return [worker.pid for worker in self._workers]

    def _lose_scheduler(self, rng: np.random.Generator) -> bool:
        """A new one comes at the same address, before the client gives up or after."""
        self.cut(worker.pid for worker in self._workers if self._has_joined(worker.pid))
        self._scheduler.kill()
        self._scheduler.join()
        time.sleep(rng.uniform(0, 2 * RECONNECTION))
        return True

    def _has_joined(self, pid: int) -> bool:
        """Such a worker never joins another scheduler, though it may yet make a queued run."""
        with suppress(psutil.Error):
            links = psutil.Process(pid).net_connections()
            return any(link.raddr and link.raddr.port == self._port for link in links)
        return False


class Slurm(Local):
    def __init__(self) -> None:
        super().__init__()
        self.faults = {"cancelled job": self._cancel_job}

    @contextmanager
    def running(self) -> Iterator[None]:
        with slurm.one_node():
            # Drivers are forked from a process that may be older than this SLURM.
            self.connect = partial(_cluster, os.environ["SLURM_CONF"])
            yield
            # The jobs of killed drivers must go by themselves.
            deadline = time.monotonic() + 120
            while slurm.jobs():
                assert time.monotonic() < deadline, "a job has outlived its driver"
                time.sleep(1)

    def workers(self, case: Case, driver: int) -> list[int]:
        return [int(row[4]) for row in case.log("start")[-WORKERS:]]

    def _cancel_job(self, rng: np.random.Generator) -> bool:
        if jobs := slurm.jobs("PENDING,RUNNING"):
            job = rng.choice(jobs)
            listed = slurm.ask("scontrol", "listpids", job).splitlines()[1:]
            self.cut(int(line.split()[0]) for line in listed)
            slurm.ask("scancel", job)
        return bool(jobs)


VENUES = {"local": Local, "dask": Dask, "slurm": Slurm}


def _no_executor(case: Case) -> Any:
    return nullcontext()


def _client(address: str, case: Case) -> Any:
    while True:
        with suppress(OSError):  # the scheduler is being replaced
            return Client(address, timeout=RECONNECTION)


def _cluster(configuration: str, case: Case) -> Any:
    os.environ["SLURM_CONF"] = configuration
    table = {"kind": "slurm", "jobs": WORKERS, "memory": "1GB", "interface": "lo"}
    table["scheduler_options"] = {"worker_ttl": WORKER_TTL}
    return open_cluster(table | {"nanny": False, "death_timeout": 10}, case.folder)


def _started(kind: type, *arguments: Any, **options: Any) -> Any:
    process = PROCESSES.Process(target=_serve, args=(kind, arguments, options))
    process.start()
    return process


def _serve(kind: type, arguments: tuple[Any, ...], options: dict[str, Any]) -> None:
    async def serve() -> None:
        async with kind(*arguments, **options) as server:
            await server.finished()

    logging.disable()
    with suppress(OSError, RuntimeError):  # it lost its scheduler while starting
        asyncio.run(serve())
