"""Where batch systems differ, beyond what dask-jobqueue knows: in scripts, and in jobs' states."""

import getpass
import re
import shlex
import subprocess
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import Any

ANSWER = 30.0  # seconds that a batch system gets
GONE = "no longer listed"
SLURM_ENDINGS = {
    *("BOOT_FAIL", "CANCELLED", "COMPLETED", "COMPLETING", "DEADLINE", "FAILED", "NODE_FAIL"),
    *("OUT_OF_MEMORY", "PREEMPTED", "TIMEOUT"),
}
# The command that describes a job, and what it prints once the job has ended.
# One that could not start may stay in the queue for good: in error, or in HTCondor, held (5).
QUERIES = {
    "pbs": ("qstat -f {id}", r"job_state = [CF]\b|Unknown Job Id|Job has finished"),
    "sge": ("qstat -j {id}", r"jobs do not exist|error reason.*"),
    "lsf": ("bjobs -noheader -o stat {id}", r"\bDONE\b|\bEXIT\b|is not found"),
    "oar": ("oarstat -s -j {id}", r"Terminated|Error"),
    "moab": (
        "checkjob {id}",
        r"State: (Completed|Removed|Vacated)|cannot locate job|invalid job specified",
    ),
    # Every word after `-af` is taken for an attribute.
    "htcondor": ("condor_q {id} -af JobStatus HoldReason", r"\A\s*\Z|\A[34]\b|(?<=\A5 ).*"),
}
_LOG_DIRECTIVE = re.compile(r"(?m)^(#(?:SBATCH|PBS|\$|BSUB) -[eo] )([^\"'\n]*[ \t].*)$")


def endings(system: str, ids: Collection[str]) -> dict[str, str | None]:
    """How each job ended, or None if it has not. One about which there is no answer is left out."""
    if system == "slurm":
        return _slurm_endings(ids)
    found: dict[str, str | None] = {}
    for id in ids if system in QUERIES else ():
        command, pattern = QUERIES[system]
        if (answer := _ask(command.format(id=id).split())) is not None:
            ended = re.search(pattern, answer.stdout + answer.stderr)
            if ended or answer.returncode == 0:
                found[id] = ended and (ended[0].strip() or GONE)
    return found


def _slurm_endings(ids: Collection[str]) -> dict[str, str | None]:
    """`--all` takes in hidden partitions. SLURM forgets an ended job after some minutes."""
    with suppress(KeyError, OSError):
        command = ["squeue", "--all", "--noheader", "--states=all", "--format=%i %T"]
        answer = _ask([*command, f"--user={getpass.getuser()}"])
        if answer is not None and answer.returncode == 0:
            states = {w[0]: w[-1] for w in map(str.split, answer.stdout.splitlines()) if w}
            found = {id: states.get(id, GONE) for id in ids}
            return {id: s if s in {*SLURM_ENDINGS, GONE} else None for id, s in found.items()}
    return {}


def _ask(command: list[str]) -> "subprocess.CompletedProcess[str] | None":
    with suppress(OSError, subprocess.SubprocessError):
        return subprocess.run(command, capture_output=True, text=True, timeout=ANSWER)
    return None


def careful(job_type: Any) -> Any:
    """A class of dask-jobqueue's job that quotes its paths, and keeps the reason for a refusal."""

    class Job(job_type):  # type: ignore[misc]
        def __init__(self, *args: Any, security: Any = None, **options: Any) -> None:
            files = security.get_tls_config_for_role("worker") if security else {}
            extra = list(options.pop("worker_extra_args", None) or [])
            for name in sorted(files.keys() & {"ca_file", "cert", "key"}):
                extra += [f"--tls-{name.replace('_', '-')}", shlex.quote(files[name])]
            super().__init__(*args, worker_extra_args=extra, **options)
            self.job_header: str = _LOG_DIRECTIVE.sub(r'\1"\2"', self.job_header or "")

        async def _submit_job(self, script: str) -> Any:
            if not getattr(self, "use_stdin", False):
                return await super()._submit_job(script)
            return await self._call([f"{self.submit_command} < {shlex.quote(script)}"], shell=True)

    return Job


def sge_requests(cores: int, memory: int, stated: str) -> list[str]:
    """Directives for what the `stated` ones leave out. Grid Engine counts memory for each slot."""
    requests = {
        # By default it ignores a script's first line, and takes the queue's shell.
        "-S ": "-S /bin/bash",
        **({"-pe ": f"-pe smp {cores}"} if cores > 1 else {}),
        "mem": f"-l mem_free={-(-memory // cores // 10**6)}m",
    }
    return [request for sign, request in requests.items() if sign not in stated]


def log_of(job: Any) -> Path | None:
    """Each system has its own way to put the job's number into the name."""
    number = str(job.job_id).partition(".")[0]
    named = rf"(?<!\d){re.escape(number)}(?!\d)"
    with suppress(OSError):
        # dask-jobqueue does not tell OAR of the folder for logs.
        is_oar = job.config_name == "oar"
        files = Path().glob("OAR.*") if is_oar else Path(job.log_directory or ".").iterdir()
        paths = [path for path in files if re.search(named, path.name)]
        return max(paths, key=lambda path: path.stat().st_size, default=None)
    return None
