"""Timeouts, crashes and lost workers, on local workers and on executors."""

import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from distributed import Client, LocalCluster
from support import bowl, is_gone, quick, wait_until

from bayesabc.campaign.campaign import Campaign

pytestmark = pytest.mark.filterwarnings("ignore::bayesabc.ReliabilityWarning")
COLUMNS = ["a", "b", "discrepancy", "status"]


def parabola():
    """Defined here, so that it travels by value to workers that cannot import the tests."""
    return lambda params, rng: params["a"] ** 2 + rng.normal()


def dying_once(folder):
    def simulate(params, rng):
        if params["a"] > 2 and not (folder / "died").exists():
            (folder / "died").touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return params["a"] ** 2 + rng.normal()

    return simulate


@pytest.fixture(scope="module")
def expected():
    return quick(parabola(), budget=20).simulations[COLUMNS]


@pytest.fixture(scope="module")
def client():
    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    with LocalCluster(host="127.0.0.1", **options) as cluster, Client(cluster) as client:
        yield client


@pytest.mark.slow
@pytest.mark.parametrize(
    "where", ["local", "threads", pytest.param("dask", marks=pytest.mark.cluster)]
)
def test_a_timeout_ends_the_run_and_its_children(tmp_path, request, where):
    def simulate(params, rng):
        if params["a"] > 2.25:
            child = subprocess.Popen(["sleep", "600"], start_new_session=True)
            (tmp_path / str(child.pid)).touch()
            child.wait()
        return params["a"] ** 2 + rng.normal()

    with ThreadPoolExecutor(3) as threads:
        executor = (
            request.getfixturevalue("client")
            if where == "dask"
            else {"threads": threads}.get(where)
        )
        options = {"initial_design": 8, "batch_size": 8, "timeout": 2, "executor": executor}
        table = quick(simulate, budget=8, **options).simulations
    assert table["status"].tolist() == np.where(table["a"] > 2.25, "timeout", "done").tolist()
    assert table["error"].dropna().tolist() == ["Stopped by the timeout of 2 s."]
    [child] = tmp_path.iterdir()
    wait_until(lambda: is_gone(int(child.name)))


def test_a_lost_worker_is_retried_with_the_same_seed(tmp_path, expected):
    assert quick(dying_once(tmp_path), budget=20, workers=2).simulations[COLUMNS].equals(expected)
    assert (tmp_path / "died").exists()


@pytest.mark.parametrize(
    ("ending", "attempts"), [(signal.SIGKILL, range(3, 11)), (signal.SIGSEGV, [1])]
)
def test_retries_are_bounded_and_a_crash_gets_none(tmp_path, ending, attempts):
    def simulate(params, rng):
        if params["a"] > 2.25:
            (tmp_path / str(os.getpid())).touch()
            os.kill(os.getpid(), ending)
        return rng.normal()

    table = quick(simulate, budget=8, initial_design=8, workers=2).simulations
    [error] = table["error"].dropna()
    assert ending.name in error
    assert len(list(tmp_path.iterdir())) in attempts


@pytest.mark.cluster
def test_a_dask_worker_killed_mid_run_changes_nothing(tmp_path, client, expected):
    result = quick(dying_once(tmp_path), budget=20, workers=None, executor=client)
    assert result.simulations[COLUMNS].equals(expected)
    assert (tmp_path / "died").exists()
    assert client.submit(abs, -1).result() == 1


def test_a_broken_process_pool_is_replaced(tmp_path, expected):
    pool = ProcessPoolExecutor(2, multiprocessing.get_context("spawn"))
    with pool, pytest.warns(UserWarning, match="local workers take over"):
        result = quick(dying_once(tmp_path), budget=20, workers=None, executor=pool)
    assert result.simulations[COLUMNS].equals(expected)


def test_threads_take_a_simulator_that_cannot_be_pickled(expected):
    lock = threading.Lock()
    with ThreadPoolExecutor(3) as pool:
        result = quick(lambda *given: lock and parabola()(*given), budget=20, executor=pool)
    assert result.simulations[COLUMNS].equals(expected)


def test_an_executor_that_was_shut_down_is_not_blamed_on_the_simulator():
    with ThreadPoolExecutor(2) as pool:
        pass
    with pytest.raises(RuntimeError, match="after shutdown") as caught:
        quick(executor=pool)
    assert (len(caught.value.study.simulations), len(caught.value.study.pending)) == (0, 10)


def test_an_asynchronous_run_goes_on_past_a_straggler():
    calls, others_done = [], threading.Event()

    def simulate(params, rng):
        calls.append(params)
        if len(calls) == 60:
            others_done.set()
        if calls[0] is params:
            assert others_done.wait(120)
        time.sleep(0.002)
        return bowl(params, rng)

    with ThreadPoolExecutor(4) as pool:
        options = {"executor": pool, "workers": None, "asynchronous": True, "threshold": 6.0}
        result = quick(simulate, budget=60, **options)
    assert result.simulations["status"].tolist() == ["done"] * len(calls) == ["done"] * 60
    assert np.abs(result.sample(2000).mean()).max() < 0.3


@pytest.mark.parametrize(("workers", "most"), [(None, 6), (2, 2)])
def test_spare_trials_wait_on_an_executor_unless_workers_limits_it(monkeypatch, workers, most):
    ask, pending = Campaign.ask, []

    def slow_ask(campaign, n):
        time.sleep(0.05)
        pending.append(len(campaign.pending) + n)
        return ask(campaign, n)

    monkeypatch.setattr(Campaign, "ask", slow_ask)
    with ThreadPoolExecutor(4) as pool:
        quick(executor=pool, workers=workers, asynchronous=True, initial_design=30)
    assert max(pending) == most


@pytest.mark.cluster
def test_mpi4pys_executor(tmp_path):
    pytest.importorskip("mpi4py")
    script = """import bayesabc
from mpi4py.futures import MPIPoolExecutor
if __name__ == "__main__":
    with MPIPoolExecutor() as pool:
        simulate = lambda params, rng: rng.normal(params["a"] ** 2)
        result = bayesabc.infer(simulate, {"a": (-3, 3)}, 16, executor=pool)
    settings = bayesabc.result.fitted_posterior(result).provenance.settings
    print(result.simulations["status"].eq("done").sum(), settings["batch_size"])"""
    (tmp_path / "run.py").write_text(script)
    launcher = os.path.join(os.path.dirname(sys.executable), "mpiexec")
    command = [launcher, "-n", "3", sys.executable, "-m", "mpi4py.futures", "run.py"]
    assert subprocess.check_output(command, cwd=tmp_path, text=True, timeout=120) == "16 2\n"


def test_workers_load_neither_plots_nor_tables():
    def simulate(params, rng):
        return sum(name in sys.modules for name in ("matplotlib", "pandas", "scipy"))

    assert quick(simulate, budget=10, workers=2).simulations["discrepancy"].max() == 0
