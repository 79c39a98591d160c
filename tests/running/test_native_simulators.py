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


MODEL = """
import os
import numpy as np

OFFSET, GRID, NOISE = 0.0, np.arange(3), np.random.default_rng()

def shift(offset):
    global OFFSET
    OFFSET = offset

def simulate(params, rng):
    return [OFFSET + rng.normal(params["a"]), os.getpid()]
"""


@pytest.mark.cluster
@pytest.mark.filterwarnings("ignore::bayesabc.ReliabilityWarning")
def test_a_simulator_keeps_what_was_set_on_its_worker_and_else_runs_apart(tmp_path, monkeypatch):
    (tmp_path / "prepared_model.py").write_text(MODEL)
    monkeypatch.syspath_prepend(tmp_path)
    model, loopback = __import__("prepared_model"), {"host": "127.0.0.1", "dashboard_address": None}
    with (
        LocalCluster(n_workers=1, threads_per_worker=1, **loopback) as cluster,
        Client(cluster) as client,
    ):
        [worker] = client.run(os.getpid).values()
        for offset in (0.0, 1000.0):
            client.run(model.shift, offset)
            result = quick(model.simulate, {"a": (-3, 3)}, 10, observed=[0, 0], executor=client)
            for value, process in result.outputs.values():
                assert value == pytest.approx(offset, abs=10)
                assert (process == worker) == bool(offset)
