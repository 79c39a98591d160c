"""Simulators that were not written with workers in mind, and the places that they run in."""

import errno
import multiprocessing
import os
import random
import signal
import subprocess
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
from numpy.random import normal
from scipy import stats
from support import quick

from bayesabc import Command, SimulationError, Trial
from bayesabc.running import processes
from bayesabc.running.backends import worker
from bayesabc.running.backends.shipping import Shipped, pack, read_answer
from bayesabc.running.loop.progress import progress_of

pytestmark = pytest.mark.filterwarnings("ignore::bayesabc.ReliabilityWarning")
WITH_A_POOL = """
import multiprocessing, sys

def square(x):
    return x * x

def simulate(params, rng):
    context = multiprocessing.get_context(sys.argv[2] if params["a"] > 2 else "fork")
    with context.Pool(2) as pool:
        return sum(pool.map(square, [params["a"], 1]))

if __name__ == "__main__":
    import bayesabc
    options = {"workers": int(sys.argv[1]), "initial_design": 6, "surrogate": "global"}
    table = bayesabc.infer(simulate, {"a": (-3, 3)}, 6, **options).simulations
    print(table["discrepancy"].equals(table["a"] * table["a"] + 1))
"""
WITH_GENERATORS = """
import random
import numpy as np

np.random.seed(0)
random.seed(0)
GENERATOR = np.random.default_rng(0)
FIXED = GENERATOR.normal()

class Model:
    legacy = np.random.RandomState(0)

def simulate(params, rng):
    draws = [np.random.normal(), random.gauss(), GENERATOR.normal(), Model.legacy.normal()]
    return [*draws, rng.normal(), FIXED]
"""


def draws_of(simulate, seeds):
    """Each run gets a fresh copy of the simulator, as on an executor."""
    payload, trials = pack(simulate), [Trial(0, {}, seed) for seed in seeds]
    return [read_answer(Shipped(payload).answer(trial), trial).value for trial in trials]


@pytest.mark.parametrize(
    "draw",
    [
        np.random.default_rng(0).normal,
        np.random.Generator(np.random.Philox(0)).normal,
        np.random.RandomState(np.random.PCG64(0)).normal,
        stats.norm().rvs,
        normal,
        random.gauss,
    ],
)
def test_a_copied_generator_gives_each_run_its_own_noise(draw):
    draws = draws_of(lambda params, rng: draw(), [*range(60), 0])
    assert stats.kstest(draws[:-1], "norm").pvalue > 0.001
    assert draws[-1] == draws[0]


def test_so_does_one_that_each_worker_imports(tmp_path, monkeypatch):
    (tmp_path / "own_noise.py").write_text(WITH_GENERATORS)
    monkeypatch.syspath_prepend(tmp_path)
    module = __import__("own_noise")
    result = quick(module.simulate, budget=10, workers=2, observed=[0] * 6, surrogate="global")
    outputs = np.array(list(result.outputs.values()))
    assert len(np.unique(outputs[:, :5])) == 50
    assert set(outputs[:, 5]) == {module.FIXED}


@pytest.mark.slow
@pytest.mark.parametrize(("workers", "method"), [(1, "fork"), (2, "spawn")])
def test_a_simulator_may_use_a_pool_of_its_own(tmp_path, workers, method):
    (tmp_path / "run.py").write_text(WITH_A_POOL)
    command = [sys.executable, "run.py", str(workers), method]
    assert subprocess.check_output(command, cwd=tmp_path, text=True, timeout=120) == "True\n"


@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_to_one_worker_of_a_forked_pool_repeats_its_run(tmp_path, ctrl_c_works, ending):
    def simulate(params, rng):
        if params["a"] > 2 and not (tmp_path / "died").exists():
            (tmp_path / "died").touch()
            signal.raise_signal(ending)
        return params["a"]

    pool = ProcessPoolExecutor(2, multiprocessing.get_context("fork"))
    with pool, warnings.catch_warnings(action="ignore"):
        result = quick(simulate, budget=10, executor=pool)
    assert (result.stop_reason, (tmp_path / "died").exists()) == ("budget", True)
    assert result.simulations["discrepancy"].equals(result.simulations["a"])


@pytest.mark.parametrize("name", ["KILL", "TERM"])
@pytest.mark.parametrize("caller", ["command", "python"])
def test_a_program_that_is_killed_behind_a_shell_is_repeated(tmp_path, name, caller):
    killed = f"touch {tmp_path}/died; sh -c 'kill -{name} $$'; exit $?"
    script = f'[ -e {tmp_path}/died ] || {{ {killed}; }}; echo "$0"'

    def simulate(params, rng):
        return float(subprocess.check_output(["sh", "-c", script, repr(params["a"])]))

    command = Command(["sh", "-c", script, "{a}", "{b}"], scratch=tmp_path)
    table = quick(command if caller == "command" else simulate, budget=10).simulations
    assert table["discrepancy"].equals(table["a"])
    assert (tmp_path / "died").exists()


def test_a_run_that_meets_a_full_disk_is_repeated():
    errors = [OSError(errno.ENOSPC, "No space left on device")]

    def simulate(params, rng):
        if errors:
            raise errors.pop()
        return rng.normal()

    assert quick(simulate, budget=10).simulations["status"].eq("done").all()


def test_a_simulator_that_cannot_be_loaded_spends_nothing():
    class Unloadable:
        def __call__(self, params, rng):
            return 1

        def __reduce__(self):
            return os._exit, (3,)

    with pytest.raises(SimulationError, match=r"(?s)could not load.*status 3") as caught:
        quick(Unloadable(), workers=2)
    assert len(caught.value.study.pending) == 10


def test_a_notebook_without_ipywidgets_gets_lines_and_no_warning(monkeypatch, capsys):
    monkeypatch.setattr("rich.console._is_jupyter", lambda: True)
    monkeypatch.setitem(sys.modules, "ipywidgets", None)
    with warnings.catch_warnings(action="error"), progress_of(10, True) as report:
        report(10, 0)
    assert "10/10 simulations" in capsys.readouterr().err


def test_on_windows_a_worker_starts_as_those_of_multiprocessing_do(monkeypatch):
    """This checks what is asked of Windows, and not what Windows then does."""
    asked = []
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        patch.setattr(sys, "executable", r"C:\venv\Scripts\python.exe")
        patch.setattr(sys, "_base_executable", r"C:\Python\python.exe")
        patch.setattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0x200, raising=False)
        patch.setattr(subprocess, "Popen", lambda arguments, **options: asked.append(options))
        python, environment = worker.interpreter()
        processes.Child([python])
    assert python == r"C:\Python\python.exe"
    assert environment == {"__PYVENV_LAUNCHER__": r"C:\venv\Scripts\python.exe"}
    assert [options["creationflags"] for options in asked] == [0x200]


def test_a_child_that_is_terminated_as_it_is_forked_dies():
    script = """
import os, signal
os.register_at_fork(after_in_child=lambda: os.kill(os.getpid(), signal.SIGTERM))
from bayesabc._signals import handled
with handled():
    if not os.fork():
        os._exit(0)
    print(os.waitstatus_to_exitcode(os.wait()[1]), signal.pthread_sigmask(signal.SIG_BLOCK, []))
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "-15 set()\n"
