"""Compiled code may hold Python's lock for longer than Dask waits for a worker."""

import ctypes
import os

import dask
import pytest
from distributed import Client, LocalCluster
from support import quick


@pytest.mark.cluster
@pytest.mark.filterwarnings("ignore::bayesabc.ReliabilityWarning")
def test_it_runs_once_and_stays_loaded(tmp_path):
    def simulate(params, rng):
        with open(tmp_path / "calls", "a") as calls:
            calls.write(f"{os.getpid()}\n")
        if len((tmp_path / "calls").read_text().split()) == 1:
            ctypes.PyDLL(None).sleep(15)  # unlike CDLL, it keeps the lock
        return params["a"] ** 2 + rng.normal()

    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        dask.config.set({"distributed.scheduler.worker-ttl": "5s"}),
        LocalCluster(n_workers=1, threads_per_worker=1, **loopback) as cluster,
        Client(cluster) as client,
    ):
        before = list(cluster.scheduler.workers)
        quick(simulate, {"a": (-3, 3)}, 10, executor=client)
        assert list(cluster.scheduler.workers) == before
    processes = (tmp_path / "calls").read_text().split()
    assert (len(processes), len(set(processes))) == (10, 1)
