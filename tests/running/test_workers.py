import os
import signal
import subprocess
import sys
import time

import pandas as pd
import pytest
from support import quick

from bayesabc import ReliabilityWarning

COLUMNS = ["id", "a", "b", "discrepancy"]
SCRIPT = """
import os, pathlib, time
import bayesabc

def simulate(params, rng):
    pathlib.Path(f"{time.time_ns()}.ran").touch()
    time.sleep(PAUSE if len(os.listdir()) > 14 else 0)
    return params["a"] ** 2 + rng.normal()

result = bayesabc.infer(simulate, {"a": (-3, 3)}, 20, workers=2, seed=1)
print(result.stop_reason, len(result.simulations))
"""


def test_any_number_of_workers_gives_the_same_run(tmp_path):
    offset = 0.5

    def closure(params, rng):
        (tmp_path / str(os.getpid())).touch()
        time.sleep(0.01 * rng.random())  # scrambles the order of finishing
        return (params["a"] - offset) ** 2 + params["b"] ** 2 + rng.normal()

    here = quick(closure, workers=1, batch_size=4, budget=22)
    assert [path.name for path in tmp_path.iterdir()] == [str(os.getpid())]
    there = quick(closure, workers=3, batch_size=4, budget=22)
    assert len(list(tmp_path.iterdir())) == 4
    assert len(there.simulations) == 22
    pd.testing.assert_frame_equal(
        here.simulations[COLUMNS], there.simulations[COLUMNS], check_exact=True
    )
    pd.testing.assert_frame_equal(here.sample(20), there.sample(20), check_exact=True)
    for path in tmp_path.iterdir():
        if int(path.name) != os.getpid():
            with pytest.raises(ProcessLookupError):
                os.kill(int(path.name), 0)


def test_a_crash_or_a_bad_output_costs_only_its_own_simulation():
    def simulate(params, rng):
        if params["a"] > 2.6:
            os._exit(1)
        if params["a"] < -2.6:
            raise ZeroDivisionError("too low")
        return params["a"] ** 2 + rng.normal()

    with pytest.warns(ReliabilityWarning, match="failed"):
        table = quick(simulate, budget=16, initial_design=16, workers=2).simulations
    assert table["status"].eq("failed").tolist() == (table["a"].abs() > 2.6).tolist()
    assert "worker process failed" in table["error"][table["a"].idxmax()]
    assert table["error"][table["a"].idxmin()].startswith("ZeroDivisionError: too low")


def test_a_late_output_of_the_wrong_shape_is_one_failure():
    outputs = iter([1.0, [1.0, 2.0], None])
    with pytest.warns(ReliabilityWarning, match="2 of 20"):
        table = quick(lambda params, rng: next(outputs, rng.normal()), budget=20).simulations
    assert "shape (2,)" in table["error"][1]
    assert "returned None" in table["error"][2]


@pytest.mark.slow
def test_a_function_typed_at_the_prompt_runs_on_workers_with_a_progress_bar(tmp_path):
    command = [sys.executable, "-c", f"PAUSE = 0{SCRIPT}"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert done.stdout == "budget 20\n"
    assert "20/20" in done.stderr


@pytest.mark.slow
def test_ctrl_c_returns_the_result_so_far(tmp_path):
    command = [sys.executable, "-c", f"PAUSE = 600{SCRIPT}"]
    with subprocess.Popen(
        command,
        cwd=tmp_path,
        stdout=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as child:
        while len(list(tmp_path.iterdir())) < 15 and child.poll() is None:
            time.sleep(0.05)
        os.killpg(child.pid, signal.SIGINT)
        assert child.communicate(timeout=120)[0] == "interrupted 14\n"


def test_progress_can_be_silenced(capfd):
    quick(budget=10, progress=False)
    assert capfd.readouterr() == ("", "")
