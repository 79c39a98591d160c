"""A Dask cluster that lacks something: an import, its scheduler, its workers."""

import asyncio
import os
import re
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress
from types import SimpleNamespace

import dask
import psutil
import pytest
from distributed import Client, LocalCluster, Security, get_worker
from support import quick, wait_until

from bayesabc import SimulationError, Trial
from bayesabc.running.backends.batch_systems import endings, log_of
from bayesabc.running.backends.cluster import open_cluster, read_cluster
from bayesabc.running.backends.dask_client import OnDask

pytestmark = pytest.mark.filterwarnings("ignore::bayesabc.ReliabilityWarning")
LOOPBACK = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}


def parabola():
    return lambda params, rng: params["a"] ** 2 + rng.normal()


@contextmanager
def connected(**options):
    with LocalCluster(**LOOPBACK | options) as cluster, Client(cluster) as client:
        yield client


@pytest.fixture(scope="module")
def client():
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        connected(n_workers=1, threads_per_worker=2) as client,
    ):
        yield client


@pytest.fixture
def brief(monkeypatch):
    monkeypatch.setattr("bayesabc._waiting.SILENT", 0.2)


@pytest.mark.parametrize("timeout", [None, 60])
@pytest.mark.cluster
def test_a_module_that_the_workers_lack_is_named_at_once(client, tmp_path, monkeypatch, timeout):
    (tmp_path / "only_here.py").write_text("def simulate(params, rng): return 1")
    monkeypatch.syspath_prepend(tmp_path)
    workers = client.nthreads()
    with pytest.raises(SimulationError, match="No module named 'only_here'") as caught:
        quick(__import__("only_here").simulate, executor=client, timeout=timeout)
    assert repr(caught.value.study) == "Study of a, b: 0 done, 0 failed, 10 pending"
    assert client.nthreads() == workers


@pytest.mark.cluster
def test_a_worker_without_bayesabc_says_so(client):
    client.run(lambda: sys.modules.update({"bayesabc.running.backends.worker": None}))
    try:
        with pytest.raises(SimulationError, match=r"ModuleNotFoundError.*bayesabc"):
            quick(parabola(), executor=client)
    finally:
        client.run(lambda: sys.modules.pop("bayesabc.running.backends.worker"))


@pytest.mark.cluster
def test_a_result_that_cannot_be_fetched_is_made_again(client, monkeypatch):
    gather, errors = client._gather, [OSError("Stream is closed")]

    async def failing_once(*arguments, **options):
        if errors:
            raise errors.pop()
        return await gather(*arguments, **options)

    monkeypatch.setattr(client, "_gather", failing_once)
    table = quick(parabola(), budget=10, executor=client).simulations
    assert (table["status"].tolist(), errors) == (["done"] * 10, [])
    wait_until(lambda: not client.cluster.scheduler.tasks)


@pytest.mark.cluster
def test_an_interruption_in_the_middle_of_a_fetch_leaves_the_client_sound(client, monkeypatch):
    fetch, backend = client._gather_remote, OnDask(parabola(), client, None, None)
    is_fetching, is_cancelled = threading.Event(), threading.Event()

    async def slow_fetch(*arguments):
        is_fetching.set()
        while not is_cancelled.is_set():
            await asyncio.sleep(0.01)
        return await fetch(*arguments)

    monkeypatch.setattr(client, "_gather_remote", slow_fetch)
    future = backend.submit(Trial(0, {"a": 1}, 0))
    assert is_fetching.wait(120)
    assert future.cancel()
    wait_until(lambda: not client.cluster.scheduler.tasks)
    is_cancelled.set()
    assert client.submit(abs, -1).result() == 1


@pytest.mark.cluster
def test_only_the_culprit_fails_when_a_worker_with_two_threads_dies(client, tmp_path):
    def simulate(params, rng):
        with suppress(ValueError):
            get_worker()  # or it would have a process of its own from the start
        if params["a"] > 2.25:
            while not (tmp_path / "beside").exists():
                time.sleep(0.01)
            (tmp_path / "crashed").touch()
            os.kill(os.getpid(), signal.SIGSEGV)
        if not (tmp_path / "beside").exists():
            (tmp_path / "beside").touch()
            time.sleep(600)  # until the other thread brings the worker down
        return rng.normal()

    table = quick(simulate, budget=8, initial_design=8, executor=client).simulations
    assert table["status"].eq("failed").tolist() == (table["a"] > 2.25).tolist()
    assert "SIGSEGV" in table["error"].dropna().item()


@pytest.mark.parametrize(
    ("bounds", "options"),
    [({}, {}), ({"maximum": 2}, {}), ({"maximum": 2}, {"asynchronous": True})],
)
@pytest.mark.cluster
def test_an_adaptive_cluster_may_start_at_zero(bounds, options):
    with connected(n_workers=0, processes=False, protocol="tcp") as client:
        client.cluster.adapt(minimum=0, interval="100ms", **bounds)
        options |= {"executor": client, "workers": None, "batch_size": None}
        assert len(quick(parabola(), budget=10, **options).simulations) == 10


@pytest.mark.cluster
def test_a_wait_for_workers_is_announced_and_ends(brief, monkeypatch, capsys):
    monkeypatch.setattr("bayesabc.running.backends.dask_client.QUEUE_PATIENCE", 3)
    with (
        connected(n_workers=0) as client,
        pytest.raises(SimulationError, match="No worker has joined"),
    ):
        quick(parabola(), executor=client)
    assert "Waiting for a worker to join" in capsys.readouterr().err


@pytest.mark.parametrize("ending", [signal.SIGKILL, signal.SIGSTOP])
@pytest.mark.cluster
def test_a_scheduler_that_dies_or_freezes_leaves_the_trials_pending(
    tmp_path, brief, monkeypatch, capsys, ending
):
    monkeypatch.setattr("bayesabc.running.backends.dask_client.SCHEDULER_PATIENCE", 6)
    script = f"""import time, distributed
cluster = distributed.LocalCluster(n_workers=1, processes=False, protocol="tcp", **{LOOPBACK})
print(cluster.scheduler_address, flush=True)
time.sleep(600)"""

    def simulate(params, rng):
        (tmp_path / f"{params['a']}").touch()
        time.sleep(600 * (len(os.listdir(tmp_path)) > 10))
        return rng.normal()

    def strike():
        wait_until(lambda: len(os.listdir(tmp_path)) > 10)
        scheduler.send_signal(ending)

    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as scheduler:
        try:
            client = Client(scheduler.stdout.readline().decode().strip(), timeout=3)
            threading.Thread(target=strike).start()
            with pytest.raises(SimulationError, match=r"scheduler at .* is gone") as caught:
                quick(simulate, executor=client, surrogate="global")
        finally:
            scheduler.kill()
        client.close()
    assert repr(caught.value.study) == "Study of a, b: 10 done, 0 failed, 10 pending"
    assert "Waiting for Dask's scheduler" in capsys.readouterr().err


@pytest.mark.cluster
def test_ctrl_c_returns_the_result_so_far_although_dask_jobqueue_takes_it_over():
    script = """import signal, bayesabc, dask_jobqueue
values = iter(range(1, 7))
simulate = lambda params, rng: next(values, None) or signal.raise_signal(signal.SIGINT)
result = bayesabc.infer(simulate, {"a": (0, 1)}, 10, workers=1, surrogate="global")
print(result.stop_reason, len(result.simulations))"""
    assert subprocess.check_output([sys.executable, "-c", script]) == b"interrupted 6\n"


def script_of(options):
    of_cluster = ("scheduler_options", "job_cls", "security", "shared_temp_directory")
    own = {key: value for key, value in options.items() if key not in of_cluster}
    return options["job_cls"]("tcp://127.0.0.1:1", **own).job_script()


@pytest.fixture
def sbatch(tmp_path, monkeypatch):
    """It is only looked for."""
    (tmp_path / "sbatch").touch(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))


@pytest.mark.parametrize(
    ("keys", "workers", "jobs"),
    [
        ({}, None, 1),
        ({"cores": 4}, 10, 3),
        ({"jobs": 5}, 10, 5),
        ({"n_workers": 8, "cores": 2}, 1, 4),
    ],
)
def test_the_cluster_table_gives_a_process_to_each_core(sbatch, tmp_path, keys, workers, jobs):
    table = {"kind": "slurm", "memory": "1GB", "job-script-prologue": ["module load R"]} | keys
    _, options, count = read_cluster(table, tmp_path, workers)
    script = script_of(options)
    assert count == jobs
    assert '"' not in script.partition("cd ")[0]
    assert all(
        part in script for part in ("--nthreads 1 ", "module load R", f"{tmp_path}/cluster-")
    )


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ({}, "needs a `kind`"),
        ({"kind": "slrum"}, "cluster.kind"),
        ({"kind": "pbs"}, "qsub, which was not found"),
        ({"kind": "slurm"}, "needs `memory`"),
        ({"kind": "slurm", "wall_time": "1:00"}, "Did you mean .walltime"),
        ({"kind": "slurm", "budget": 300}, "above the first"),
        ({"kind": "slurm", "jobs": 0}, "cluster.jobs"),
        ({"kind": "slurm", "jobs": 1, "n_workers": 1}, "both"),
        ({"kind": "slurm", "job_script_prologue": "module load R"}, "a list"),
        ({"kind": "slurm", "memory": 4}, "4GB"),
        ({"kind": "slurm", "memory": "4"}, "4GB"),
        ({"kind": "slurm", "memory": "lots"}, "4GB"),
        ({"kind": "slurm", "memory": "4GB", "partition": "long"}, "`queue`"),
    ],
)
def test_a_mistake_in_the_cluster_table_is_named(sbatch, tmp_path, table, words):
    with pytest.raises((ValueError, TypeError), match=words):
        read_cluster(table, tmp_path)


@pytest.fixture
def programs(tmp_path, monkeypatch):
    """Writes imitations of a batch system's commands."""
    (folder := tmp_path / "bin").mkdir()
    monkeypatch.setenv("PATH", f"{folder}{os.pathsep}{os.environ['PATH']}")

    def write(**scripts):
        for name, script in scripts.items():
            (folder / name).write_text(f"#!/bin/sh\n{script}\n")
            (folder / name).chmod(0o755)

    return write


@pytest.mark.parametrize(
    ("kind", "lines"),
    [
        ("slurm", ['#SBATCH -e "{logs}/dask-worker-%J.err"']),
        ("pbs", ['#PBS -e "{logs}/"', "cd '{study}'"]),
        ("sge", ["#$ -S /bin/bash", "#$ -pe smp 4", "#$ -l mem_free=2000m", '#$ -o "{logs}/"']),
        ("lsf", ['#BSUB -o "{logs}/worker-%J.out"']),
    ],
)
def test_job_scripts_in_a_folder_with_a_space(programs, tmp_path, monkeypatch, kind, lines):
    programs(sbatch="", qsub="", bsub="")
    (study := tmp_path / "My Study").mkdir()
    monkeypatch.chdir(study)
    options = read_cluster({"kind": kind, "cores": 4, "memory": "8GB"}, study).options
    wanted = {line.format(study=study, logs=study / "cluster-logs") for line in lines}
    assert wanted <= set(script_of(options).splitlines())


@pytest.mark.parametrize(
    ("system", "program", "script", "found"),
    [
        ("slurm", "squeue", '[ "$1" = --all ] && echo 7 PENDING', {"7": None}),
        ("slurm", "squeue", "echo 8 RUNNING", {"7": "no longer listed"}),
        ("slurm", "squeue", "exit 1", {}),
        ("pbs", "qstat", "echo '    job_state = Q'", {"7": None}),
        (
            "pbs",
            "qstat",
            "echo 'qstat: 7.s Job has finished' >&2; exit 35",
            {"7": "Job has finished"},
        ),
        ("pbs", "qstat", "echo 'cannot connect to server' >&2; exit 1", {}),
        (
            "sge",
            "qstat",
            "echo 'Following jobs do not exist:' >&2; exit 1",
            {"7": "jobs do not exist"},
        ),
        ("lsf", "bjobs", "echo EXIT", {"7": "EXIT"}),
        ("oar", "oarstat", "echo '7: Waiting'", {"7": None}),
        ("oar", "oarstat", "echo '7: Terminated'", {"7": "Terminated"}),
        ("moab", "checkjob", "echo 'State: Idle'", {"7": None}),
        (
            "moab",
            "checkjob",
            "echo 'ERROR:  invalid job specified (7)' >&2; exit 1",
            {"7": "invalid job specified"},
        ),
        ("htcondor", "condor_q", '[ "$1" = 7 ] && echo 1 undefined', {"7": None}),
        ("htcondor", "condor_q", "echo 5 No such folder", {"7": "No such folder"}),
        ("htcondor", "condor_q", "true", {"7": "no longer listed"}),
        ("htcondor", "condor_q", "echo 'Failed to fetch ads' >&2; exit 1", {}),
    ],
)
def test_a_job_that_has_ended_is_told_from_a_system_that_does_not_answer(
    programs, system, program, script, found
):
    programs(**{program: script})
    assert endings(system, ["7"]) == found


def test_the_log_of_an_oar_job_lies_where_it_was_submitted(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "OAR.dask-worker.7.stderr").write_text("no such module")
    (tmp_path / "data-7.csv").write_text("a file that is longer, and no log")
    job = SimpleNamespace(job_id="7", config_name="oar", log_directory="cluster-logs")
    assert log_of(job).read_text() == "no such module"


ON_LOOPBACK = {"memory": "2GB", "scheduler_options": {"host": "127.0.0.1"}}


@pytest.mark.cluster
def test_a_refusal_by_lsf_is_quoted(programs, tmp_path):
    programs(bsub="echo 'night: No such queue. Job not submitted.' >&2; exit 255", bkill="")
    table = {"kind": "lsf", "use_stdin": True, **ON_LOOPBACK}
    with (
        pytest.raises(ValueError, match="refused: night: No such queue"),
        open_cluster(table, tmp_path),
    ):
        pass


@pytest.mark.cluster
def test_a_pbs_job_that_dies_at_its_start_is_noticed(programs, tmp_path, capsys):
    log = tmp_path / "cluster-logs" / "7.s.ER"
    programs(
        qsub=f"echo 'no such module' > {log}; echo 7.s", qstat="echo 'Unknown Job Id'", qdel=""
    )
    with (
        open_cluster({"kind": "pbs", "security": False, **ON_LOOPBACK}, tmp_path) as client,
        pytest.raises(SimulationError, match=r"(?s)3 times each.*no such module"),
    ):
        quick(parabola(), {"a": (-3, 3)}, executor=client)
    said = capsys.readouterr().err
    assert "no `walltime`, so each job ends after 00:30:00" in said
    assert "not encrypted" in said


@pytest.mark.cluster
def test_a_time_limit_is_named_as_the_cause_of_a_jobs_end(programs, tmp_path, capsys):
    jobs, late = tmp_path / "jobs", tmp_path / "late"
    programs(
        sbatch=f'cd {tmp_path}; cp "$1" job; sh job >/dev/null 2>&1 & echo $! | tee -a {jobs}',
        squeue=f'sed "s/$/ RUNNING/" {jobs}; [ ! -e {late} ] || echo "$(head -n 1 {jobs}) TIMEOUT"',
        scancel='kill "$1"',
    )

    def simulate(params, rng):
        if not late.exists():
            late.touch()
            job = psutil.Process(int(jobs.read_text()))
            for process in (job, *job.children(True)):
                process.kill()
        return rng.normal()

    table = {"kind": "slurm", "nanny": False, "worker_extra_args": ["--host", "127.0.0.1"]}
    with open_cluster(table | ON_LOOPBACK, tmp_path) as client:
        result = quick(simulate, budget=10, executor=client)
    assert result.simulations["status"].eq("done").all()
    assert re.search(r"ended \(TIMEOUT\).*raise `walltime`", capsys.readouterr().err)


@pytest.mark.cluster
def test_by_default_only_a_holder_of_the_key_gets_in(programs, tmp_path):
    (study := tmp_path / "My Study").mkdir()
    start = f'cp "$1" {tmp_path}/job; sh {tmp_path}/job > {tmp_path}/log 2>&1 & echo $!'
    programs(sbatch=start, scancel='kill "$1"', squeue="exit 1")
    table = {"kind": "slurm", "worker_extra_args": ["--host", "127.0.0.1"], **ON_LOOPBACK}
    with open_cluster(table, study) as client:
        result = quick(parabola(), {"a": (-3, 3)}, 10, executor=client)
        assert result.simulations["status"].eq("done").all()
        [key] = study.glob("cluster-logs/.keys-*/key.pem")
        assert key.stat().st_mode & 0o077 == key.parent.stat().st_mode & 0o077 == 0
        [worker] = client.cluster.scheduler.workers
        assert worker.startswith("tls://127.0.0.1")
        address = client.scheduler.address
        for stranger, keys in (
            (address, Security.temporary()),
            (address.replace("tls", "tcp"), None),
        ):
            with pytest.raises((OSError, RuntimeError, TimeoutError)):
                Client(stranger, security=keys, timeout=1, set_as_default=False)
        with socket.create_connection(
            ("127.0.0.1", client.cluster.scheduler.http_server.port)
        ) as page:
            page.sendall(b"GET /health HTTP/1.0\r\n\r\n")
            assert b" 200 " not in page.recv(100)
        job = psutil.Process(int(*(job.job_id for job in client.cluster.workers.values())))
        pids = {each.pid for each in (job, *job.children(True))}
        sockets = [each for each in psutil.net_connections() if each.pid in pids]
        assert {each.laddr.ip for each in sockets if each.status == "LISTEN"} == {"127.0.0.1"}
    assert not key.exists()


@pytest.mark.cluster
def test_an_adaptive_clusters_batch_is_its_cores(programs):
    from dask_jobqueue import SLURMCluster

    programs(sbatch="exit 1")
    scheduler = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        SLURMCluster(cores=8, memory="8GB", scheduler_options=scheduler) as cluster,
        Client(cluster) as client,
    ):
        cluster.adapt(maximum_jobs=2)
        assert OnDask(parabola(), client, None, None).batch_size() == 16


@pytest.mark.cluster
def test_a_simulator_that_asks_for_its_worker_has_it(client):
    def simulate(params, rng):
        return len(get_worker().address) + rng.normal()

    assert quick(simulate, budget=10, executor=client).simulations["status"].eq("done").all()
