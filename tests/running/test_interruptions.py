import os
import signal
import subprocess
import sys

import pytest
from support import bowl, is_gone, quick, wait_until

from bayesabc import SimulationError
from bayesabc.running.processes import Child

STUCK = """
import os, pathlib, subprocess, sys
import bayesabc

def simulate(params, rng):
    child = subprocess.Popen(["sleep", "600"])
    pathlib.Path(f"{os.getpid()}-{child.pid}.pids").touch()
    sum(range(10**13))  # never lets another thread run

if sys.argv[1] == "command":
    script = 'sleep 600 & touch "$0/$$-$!.pids"; wait'
    simulate = bayesabc.Command(["sh", "-c", script, os.getcwd()], scratch="runs")
try:
    bayesabc.infer(simulate, {"a": (0, 1)}, 20, workers=int(sys.argv[2]))
except SystemExit as error:
    print(error.study)
    raise
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "workers", "ending"),
    [
        ("python", 2, signal.SIGKILL),
        ("python", 2, signal.SIGTERM),
        ("command", 1, signal.SIGKILL),
        ("command", 2, signal.SIGKILL),
    ],
)
def test_no_worker_and_no_child_of_one_outlives_the_run(tmp_path, kind, workers, ending):
    command = [sys.executable, "-c", STUCK, kind, str(workers)]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as driver:
        wait_until(lambda: len(list(tmp_path.glob("*.pids"))) == workers)
        driver.send_signal(ending)
        printed = driver.communicate(timeout=120)[0]
    pids = [int(pid) for path in tmp_path.glob("*.pids") for pid in path.stem.split("-")]
    wait_until(lambda: all(map(is_gone, pids)))
    if ending == signal.SIGTERM:
        assert (driver.returncode, printed) == (143, "Study of a: 0 done, 0 failed, 10 pending\n")


@pytest.mark.skipif(sys.platform != "linux", reason="needs /proc")
def test_nor_does_a_child_whose_parent_is_killed_as_it_starts_it():
    script = """import os, subprocess
from bayesabc.running.processes import Child
start = subprocess.Popen
def start_and_die(arguments, **options):
    process = start(arguments, **options)
    if arguments[0] == "sleep":
        print(process.pid, flush=True)
        os.kill(os.getpid(), 9)
    return process
subprocess.Popen = start_and_die
Child(["sleep", "600"], stdout=subprocess.DEVNULL)"""
    pid = int(subprocess.run([sys.executable, "-c", script], stdout=subprocess.PIPE).stdout)
    wait_until(lambda: is_gone(pid))


def test_nor_does_what_a_program_left_behind_just_before_its_worker_was_ended():
    """The program has exited, so its child is no descendant of the worker any more."""
    script = """import time
from bayesabc.running.processes import Child
program = Child(["sh", "-c", "sleep 600 >/dev/null & echo $!"])
program.process.wait()
print(program._watcher.pid, flush=True)
time.sleep(600)"""
    worker = Child([sys.executable, "-c", script], stdout=subprocess.PIPE)
    with worker.process.stdout as printed:
        pid, watcher = int(printed.readline()), int(printed.readline())
    assert not is_gone(pid)
    os.kill(watcher, signal.SIGSTOP)  # as if the machine were too busy to wake it at once
    worker.kill()
    os.kill(watcher, signal.SIGCONT)
    wait_until(lambda: is_gone(pid))


def test_an_error_in_fitting_hands_the_simulations_back(monkeypatch):
    monkeypatch.setattr("bayesabc.design.rule.choose", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError) as caught:
        quick()
    assert len(caught.value.study.simulations) == 10


def test_an_interruption_before_any_result_is_possible_hands_the_simulations_back(ctrl_c_works):
    values = iter([1.0, 2.0])

    def simulate(params, rng):
        return next(values, None) or signal.raise_signal(signal.SIGINT)

    with pytest.raises(KeyboardInterrupt) as caught:
        quick(simulate)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    assert caught.value.study.simulations["discrepancy"].tolist() == [1, 2]


@pytest.mark.filterwarnings("ignore::bayesabc.ReliabilityWarning")
@pytest.mark.parametrize("asynchronous", [False, True])
def test_a_failed_initial_design_stops_the_run_and_a_mended_simulator_resumes(
    tmp_path, asynchronous
):
    def broken(params, rng):
        return params["typo"]

    options = {"store": tmp_path / "run.db", "asynchronous": asynchronous}
    with pytest.raises(SimulationError, match=r"(?s)10 of 10 runs.*KeyError: 'typo'.*in broken"):
        quick(broken, **options)
    assert quick(bowl, **options).simulations["status"].tolist() == ["done"] * 30
