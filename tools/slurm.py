"""A real SLURM of one node, on loopback, for the tests and the chaos benchmark. It needs root."""

import ipaddress
import os
import secrets
import shutil
import socket
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import psutil

PROGRAMS = ("munged", "slurmctld", "slurmd", "sbatch", "squeue", "scancel", "sinfo")
PATH = os.pathsep.join([os.environ.get("PATH", ""), "/usr/sbin"])
CONFIGURATION = """
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
SlurmUser=root
AuthInfo=socket={folder}/munge.socket
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SlurmdParameters=config_overrides
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=sched_interval=1,batch_sched_delay=0
KillWait=3
ReturnToService=2
NodeName={host} NodeAddr=127.0.0.1 CPUs=32 RealMemory=256000
PartitionName=main Nodes=ALL Default=YES State=UP
"""


def obstacle() -> str | None:
    """Why no SLURM can be started here, if none can."""
    if missing := [name for name in PROGRAMS if shutil.which(name, path=PATH) is None]:
        return f"{missing[0]} is not installed"
    if os.geteuid() != 0:
        return "SLURM's daemons need root"
    # The daemons listen on the address of the host's name.
    if not ipaddress.ip_address(socket.gethostbyname(socket.gethostname())).is_loopback:
        return "this host's name does not stand for a loopback address"
    return None


def ask(*command: str) -> str:
    return subprocess.run(command, capture_output=True, text=True, timeout=60).stdout.strip()


def jobs(states: str = "PENDING,RUNNING,COMPLETING") -> list[str]:
    return ask("squeue", "--noheader", "--array", "--format=%i", f"--states={states}").split()


@contextmanager
def one_node() -> Iterator[list[psutil.Process]]:
    """Yields the daemons. Meanwhile SLURM's commands, in this process and its children, use it."""
    with ExitStack() as stack:
        # The path of a Unix socket must be short, and munge wants it open to all.
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="slurm-")))
        folder.chmod(0o755)
        (folder / "state").mkdir()
        (folder / "munge.key").touch(0o600)
        (folder / "munge.key").write_bytes(secrets.token_bytes(128))
        host = socket.gethostname().partition(".")[0]
        text = CONFIGURATION.format(host=host, ports=_free_ports(2), folder=folder)
        (folder / "slurm.conf").write_text(text)
        stack.enter_context(_variable("SLURM_CONF", str(folder / "slurm.conf")))

        files = [f"--{kind}-file={folder}/munge.{kind}" for kind in ("key", "pid", "seed")]
        munge = ["munged", "--foreground", "--force", f"--socket={folder}/munge.socket", *files]
        daemons = [stack.enter_context(_daemon(munge, folder))]
        _wait_for((folder / "munge.socket").exists, folder)
        daemons.append(stack.enter_context(_daemon(["slurmctld", "-D", "-i"], folder)))
        daemons.append(stack.enter_context(_daemon(["slurmd", "-D"], folder)))
        _wait_for(lambda: ask("sinfo", "--noheader", "--format=%T") == "idle", folder)
        try:
            yield daemons
        finally:
            ask("scancel", "--partition=main")
            _wait_for(lambda: not jobs(), folder)


def _free_ports(count: int) -> list[int]:
    with ExitStack() as stack:
        held = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)]
        return [server.getsockname()[1] for server in held]


@contextmanager
def _variable(name: str, value: str) -> Iterator[None]:
    before, os.environ[name] = os.environ.get(name), value
    try:
        yield
    finally:
        del os.environ[name]
        if before is not None:
            os.environ[name] = before


@contextmanager
def _daemon(command: list[str], folder: Path) -> Iterator[psutil.Process]:
    program = shutil.which(command[0], path=PATH)
    with (folder / f"{command[0]}.log").open("w") as log:
        process = subprocess.Popen([program, *command[1:]], stdout=log, stderr=log, cwd=folder)
    try:
        yield psutil.Process(process.pid)
    finally:
        process.terminate()
        try:
            process.wait(30)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()


def _wait_for(condition: Callable[[], bool], folder: Path) -> None:
    deadline = time.monotonic() + 120
    while not condition():
        if time.monotonic() > deadline:
            logs = [f"{log.name}:\n{log.read_text()[-2000:]}" for log in folder.glob("*.log")]
            raise TimeoutError("\n".join(["SLURM does not respond.", *logs]))
        time.sleep(0.2)
