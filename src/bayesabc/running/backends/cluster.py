"""The `[cluster]` table of a study file: workers in batch jobs, through dask-jobqueue."""

import inspect
import math
import os
import shlex
import shutil
import signal
import sys
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

from bayesabc._waiting import announced, say
from bayesabc.problem.arguments import flag, one_of, suggestion, whole_number
from bayesabc.running.backends.batch_systems import careful, sge_requests
from bayesabc.running.backends.jobs import refusal
from bayesabc.running.backends.security import fresh_keys

KINDS = {
    "slurm": "SLURMCluster",
    "pbs": "PBSCluster",
    "sge": "SGECluster",
    "lsf": "LSFCluster",
    "oar": "OARCluster",
    "moab": "MoabCluster",
    "htcondor": "HTCondorCluster",
}
LEAST_MEMORY = 10**7  # bytes
SLURM_WORDS = {"partition": "queue", "time": "walltime", "mem": "memory"}
NO_DASHBOARD = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
FORMS: dict[type, str] = {dict: "a table in braces", list: "a list in brackets", str: "in quotes"}
WORKER_SETTINGS = {
    # Dask would pause a worker for good over memory that is the simulator's, not its own.
    "DASK_DISTRIBUTED__WORKER__MEMORY__PAUSE": "False",
    "DASK_DISTRIBUTED__WORKER__DAEMON": "False",  # a daemon may start no process of its own
    "DASK_DISTRIBUTED__WORKER__HTTP__ROUTES": "'[]'",
}
NO_WORKER_PAGES = ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@contextmanager
def open_cluster(
    table: Mapping[str, Any], folder: Path, workers: int | None = None
) -> Iterator[Any]:
    """Submit the jobs, yield an `executor` for them, and cancel them at the end.

    Enter it once the simulator is imported, so that the jobs inherit the path that found it.

    Args:
        table: `kind`, perhaps `jobs`, and the arguments of dask-jobqueue's cluster.
        folder: The study file's. The jobs' logs go under it.
        workers: How many runs to make room for, if the table gives no number of jobs.
    """
    cluster_type, options, jobs = read_cluster(table, folder, workers)
    import dask.config
    from distributed import Client

    if "walltime" not in table and (limit := _setting(options, cluster_type.job_cls, "walltime")):
        say(f"`[cluster]` has no `walltime`, so each job ends after {limit}, with its runs.")
    with ExitStack() as stack:
        if options.pop("security"):
            keys = Path(os.path.expandvars(options.pop("shared_temp_directory"))).expanduser()
            options["security"] = stack.enter_context(fresh_keys(keys))
        else:
            say("The cluster is not encrypted. Whoever can reach its ports can run code as you.")
        if options["scheduler_options"].get("dashboard") is False:
            stack.enter_context(dask.config.set({"distributed.scheduler.http.routes": []}))
        with announced(f"Waiting for the batch system to take {jobs} jobs."):
            cluster = cluster_type(**options)
            stack.callback(_close, cluster)
            client = stack.enter_context(Client(cluster, set_as_default=False))
            try:
                cluster.sync(_submit, cluster, jobs)
            except RuntimeError as error:
                raise ValueError(f"{refusal(error)}\nCheck the keys of `[cluster]`.") from None
        yield client


async def _submit(cluster: Any, jobs: int) -> None:
    """`scale` would only log a refusal."""
    for _ in range(jobs):
        cluster.worker_spec.update(cluster.new_worker_spec())
    await cluster


def _close(cluster: Any) -> None:
    # Having closed everything, Dask asserts that no job is in the state of a refused one.
    with announced("Waiting for the batch system to cancel the jobs."), suppress(AssertionError):
        cluster.close()


class ClusterPlan(NamedTuple):
    cluster_type: Any
    """The class of dask-jobqueue that suits the batch system."""
    options: dict[str, Any]
    """Its arguments."""
    jobs: int


def read_cluster(table: Mapping[str, Any], folder: Path, workers: int | None = None) -> ClusterPlan:
    """Check the table `[cluster]`. Starts nothing."""
    options = {key.replace("-", "_"): value for key, value in table.items()}
    if "kind" not in options:
        raise ValueError('`[cluster]` needs a `kind`. Add a line such as `kind = "slurm"`.')
    cluster_type = _cluster_type(one_of("cluster.kind", options.pop("kind"), KINDS))
    _check_keys(options, cluster_type)
    job_type = cluster_type.job_cls
    if shutil.which(program := job_type.submit_command.split()[0]) is None:
        raise ValueError(
            f"`[cluster]` needs the program {program}, which was not found. Run this on the "
            "cluster, or remove the table to use this machine's cores."
        )
    cores = options["cores"] = whole_number("cluster.cores", options.get("cores", 1), 1)
    # Threads would share one interpreter's lock, and one crash.
    processes = whole_number("cluster.processes", options.get("processes", cores), 1, cores)
    options["processes"] = processes
    jobs = _jobs(options, workers)
    options["log_directory"] = str(folder.absolute() / options.get("log_directory", "cluster-logs"))
    scheduler = _setting(options, job_type, "scheduler_options", dict)
    wants_dashboard = "dashboard_address" in scheduler
    options["scheduler_options"] = scheduler if wants_dashboard else NO_DASHBOARD | scheduler
    prologue = _setting(options, job_type, "job_script_prologue", list)
    # Some systems start a job in the home folder.
    options["job_script_prologue"] = [f"cd {shlex.quote(os.getcwd())}", *prologue, *_exports()]
    if not _setting(options, job_type, "python", str):
        # A worker can hang as it closes. If its shell ends first, SLURM may lose track of it.
        prefix = "exec " if job_type.config_name == "slurm" else ""
        options["python"] = prefix + shlex.quote(sys.executable)
    extra = _setting(options, job_type, "worker_extra_args", list) or options.get("extra", [])
    options["worker_extra_args"] = [*NO_WORKER_PAGES, *extra]
    memory = _memory(options.get("memory") or _setting(options, job_type, "memory", str))
    if job_type.config_name == "sge":
        directives = _setting(options, job_type, "job_extra_directives", list) or options.get(
            "job_extra", []
        )
        stated = " ".join([*directives, _setting(options, job_type, "resource_spec", str)])
        options["job_extra_directives"] = [*directives, *sge_requests(cores, memory, stated)]
    # A protocol of the user's own choice, such as UCX, cannot be encrypted.
    is_tls = str(options.get("protocol", "tls")).startswith("tls")
    options["security"] = flag("cluster.security", options.get("security", is_tls))
    shared = _setting(options, job_type, "shared_temp_directory", str)
    options["shared_temp_directory"] = shared or options["log_directory"]
    options["job_cls"] = careful(job_type)
    return ClusterPlan(cluster_type, options, jobs)


def _cluster_type(kind: str) -> Any:
    ctrl_c = signal.getsignal(signal.SIGINT)
    try:
        import dask_jobqueue
    except ImportError:
        raise ImportError("`[cluster]` needs dask-jobqueue: pip install 'bayesabc[dask]'") from None
    if signal.getsignal(signal.SIGINT) != ctrl_c:  # the import makes it exit with status 0
        signal.signal(signal.SIGINT, ctrl_c)
    return getattr(dask_jobqueue, KINDS[kind])


def _check_keys(options: Mapping[str, Any], cluster_type: Any) -> None:
    valid = {"jobs"}
    for owner in (cluster_type, *cluster_type.job_cls.__mro__):
        parameters = inspect.signature(owner.__init__).parameters.values()
        valid |= {p.name for p in parameters if p.default is not p.empty}
    valid -= {"asynchronous", "job_cls", "loop", "scheduler"}
    for key in options.keys() - valid:
        word = SLURM_WORDS.get(key)
        hint = f" Its word for that is `{word}`." if word else suggestion(key, sorted(valid))
        raise ValueError(
            f"`cluster.{key}` is not a key of dask-jobqueue's {cluster_type.__name__}."
            f"{hint} An option of the study goes above the first [table]."
        )


def _memory(memory: Any) -> int:
    """In bytes. Dask would take a bare number for bytes."""
    from dask.utils import parse_bytes

    with suppress(TypeError, ValueError):
        if memory and parse_bytes(memory) >= LEAST_MEMORY:
            return parse_bytes(memory)
    raise ValueError('`[cluster]` needs `memory` for each job, with its unit: `memory = "4GB"`.')


def _jobs(options: dict[str, Any], workers: int | None) -> int:
    """Takes the keys that give it out of `options`."""
    if "jobs" in options and "n_workers" in options:
        raise ValueError("`[cluster]` has both `jobs` and `n_workers`. Remove one.")
    if "n_workers" in options:
        wanted = whole_number("cluster.n_workers", options.pop("n_workers"), 1)
        return math.ceil(wanted / int(options["processes"]))
    if "jobs" in options:
        return whole_number("cluster.jobs", options.pop("jobs"), 1)
    wanted = 1 if workers is None else whole_number("workers", workers, 1)
    return math.ceil(wanted / int(options["cores"]))


def _setting(options: Mapping[str, Any], job_type: Any, key: str, kind: type = str) -> Any:
    """From the table, or else from the site's configuration of Dask."""
    import dask.config

    section = options.get("config_name", job_type.config_name)
    value = options.get(key, dask.config.get(f"jobqueue.{section}.{key}", None)) or kind()
    if not isinstance(value, kind):
        raise ValueError(f"`cluster.{key}` is {value!r}, and should be {FORMS[kind]}.")
    return value


def _exports() -> list[str]:
    installed = tuple(prefix + os.sep for prefix in (sys.prefix, sys.base_prefix))
    own = [path for path in map(os.path.abspath, sys.path) if not path.startswith(installed)]
    lines = [f"export {name}={value}" for name, value in WORKER_SETTINGS.items()]
    if own:
        path = shlex.quote(os.pathsep.join(own))
        lines.append(f"export PYTHONPATH={path}${{PYTHONPATH:+:$PYTHONPATH}}")
    return lines
