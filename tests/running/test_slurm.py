"""The manual's recipes on a real SLURM, with a cancelled job and one that runs out of time."""

import os
import re
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest
from support import wait_until

from bayesabc import load
from tools import slurm

pytestmark = pytest.mark.slurm
ROOT = Path(__file__).parents[2]
MANUAL = (ROOT / "docs" / "clusters.md").read_text("utf-8")
SMALLER = {"16": "2", "12:00:00": "00:01:00", "budget=400": "budget=12"}  # SLURM's shortest limit
PATIENCE = 600
# The first runs never end. Each leaves the id of its job.
STUCK = """
import os, time

def simulate(params, rng):
    for number in range({count}):
        try:
            os.symlink(os.environ["SLURM_JOB_ID"], f"{folder}/stuck-{{number}}")
        except FileExistsError:
            continue
        time.sleep(3600)
    return params["a"] ** 2 + rng.normal()
"""
STUDY = """budget = 12
[prior]
a = [-3, 3]
[simulator]
python = "model.py:simulate"
"""


def recipe(language, containing):
    blocks = re.findall(rf"```{language}\n(.*?)```", MANUAL, re.DOTALL)
    [block] = [block for block in blocks if containing in block]
    return re.sub("|".join(SMALLER), lambda match: SMALLER[match[0]], block)


@pytest.fixture(scope="module")
def daemons():
    if (obstacle := slurm.obstacle()) and not os.environ.get("REQUIRE_SLURM"):
        pytest.skip(obstacle)
    assert obstacle is None
    with slurm.one_node() as daemons:
        yield daemons


@pytest.fixture
def start(daemons, tmp_path):
    """Starts a command in the test's folder, and afterwards checks that it left no job."""
    path = os.pathsep.join([str(tmp_path), str(Path(sys.executable).parent), os.environ["PATH"]])
    environment = os.environ | {"PATH": path, "DASK_JOBQUEUE__SLURM__INTERFACE": "lo"}

    @contextmanager
    def started(*command):
        with (tmp_path / "log").open("w") as log:
            options = {"cwd": tmp_path, "env": environment, "stdout": log, "stderr": log}
            process = subprocess.Popen(command, **options)
        try:
            yield process
            process.wait(PATIENCE)
            wait_until(lambda: not slurm.jobs())
        finally:
            process.kill()
            slurm.ask("scancel", "--partition=main")
            print((tmp_path / "log").read_text())

    return started


def stuck_job(folder, number):
    wait_until((link := folder / f"stuck-{number}").is_symlink, PATIENCE)
    return os.readlink(link)


def state_of(job):
    return re.search(r"JobState=(\w+)", slurm.ask("scontrol", "show", "job", job))[1]


def assert_unharmed(folder, process, store, runs):
    """One stuck job is cancelled, and the other is left to its time limit."""
    cancelled, late = stuck_job(folder, 0), stuck_job(folder, 1)
    slurm.ask("scancel", cancelled)
    assert process.wait(PATIENCE) == 0
    assert (state_of(cancelled), state_of(late)) == ("CANCELLED", "TIMEOUT")
    assert load(folder / store).simulations["status"].tolist() == ["done"] * runs


def write_study(folder, stuck, more=""):
    (folder / "model.py").write_text(STUCK.format(count=stuck, folder=folder))
    (folder / "study.toml").write_text(STUDY + recipe("toml", "[cluster]") + more)


def write_script(folder, stuck, block):
    setting = "import bayesabc\nprior, options = {'a': (-3, 3)}, {'store': 'run.db'}\n"
    (folder / "run.py").write_text(STUCK.format(count=stuck, folder=folder) + setting + block)


def test_the_daemons_listen_on_loopback_only(daemons):
    sockets = [each for daemon in daemons for each in daemon.net_connections()]
    assert [each.laddr.ip for each in sockets if each.status == "LISTEN"] == ["127.0.0.1"] * 2


def test_the_cluster_table(start, tmp_path):
    write_study(tmp_path, stuck=2)
    with start("bayesabc", "run", "study.toml") as process:
        assert_unharmed(tmp_path, process, "study.db", 12)
    assert "Traceback" not in (tmp_path / "log").read_text()


def test_dask_jobqueue_from_python(start, tmp_path):
    write_script(tmp_path, 2, recipe("py", "SLURMCluster"))
    with start("python", "run.py") as process:
        assert_unharmed(tmp_path, process, "run.db", 12)


def test_job_arrays(start, tmp_path):
    (tmp_path / "python3").write_text(
        '#!/bin/sh\nfor n in 0 1; do ln -s "$SLURM_ARRAY_JOB_ID"_"$SLURM_ARRAY_TASK_ID" stuck-$n '
        f'&& exec sleep 3600; done\nexec {sys.executable} "$@"'
    )
    (tmp_path / "python3").chmod(0o755)
    with start("sh", "-ec", recipe("sh", "sbatch")) as process:
        assert_unharmed(tmp_path, process, "study.db", 20)


def test_an_adaptive_cluster_that_starts_at_zero_gets_a_cancelled_job_back(start, tmp_path):
    block = recipe("py", "SLURMCluster").replace("scale(jobs=2)", "adapt(maximum_jobs=1)")
    write_script(tmp_path, 1, block)
    with start("python", "run.py") as process:
        slurm.ask("scancel", stuck_job(tmp_path, 0))
    assert (process.returncode, load(tmp_path / "run.db").successes) == (0, 12)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ('queue = "absent"', "refused: .*invalid partition"),
        ('job_script_prologue = ["echo no such module >&2; exit 1"]', "3 times.*no such module"),
    ],
)
def test_jobs_that_cannot_start_stop_the_run_with_the_cause(start, tmp_path, line, words):
    write_study(tmp_path, stuck=0, more=line)
    with start("bayesabc", "run", "study.toml") as process:
        assert process.wait(PATIENCE) == 2
    said = (tmp_path / "log").read_text()
    assert re.search(words, said, re.DOTALL)
    assert "Traceback" not in said


def test_a_short_storm_of_faults_does_no_harm(daemons):
    command = [sys.executable, "-m", "benchmarks.chaos", "--budget=30"]
    subprocess.run([*command, "--local=10", "--dask=10", "--slurm=10"], cwd=ROOT, check=True)


def test_a_wait_in_the_queue_is_announced_and_ctrl_c_cancels_the_jobs(
    start, tmp_path, ctrl_c_works
):
    write_study(tmp_path, stuck=0, more='job_extra_directives = ["--hold"]')
    with start("bayesabc", "run", "study.toml") as process:
        wait_until(lambda: "In the queue" in (tmp_path / "log").read_text())
        assert len(slurm.jobs("PENDING")) == 2
        process.send_signal(signal.SIGINT)
    assert process.returncode == 130
    assert repr(load(tmp_path / "study.db")) == "Study of a: 0 done, 0 failed, 10 pending"
