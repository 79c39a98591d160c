"""How many cores this process may use, which is often fewer than the machine has."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

import psutil

CGROUPS = Path("/sys/fs/cgroup")
MEMBERSHIP = Path("/proc/self/cgroup")
# Not every SLURM enforces what it grants. The second is how joblib and scikit-learn are limited.
LIMIT_VARIABLES = ("SLURM_CPUS_PER_TASK", "LOKY_MAX_CPU_COUNT")


def cores() -> int:
    """The least of the CPU affinity, a container's quota and the limits in the environment."""
    values = (os.environ.get(name, "").strip() for name in LIMIT_VARIABLES)
    stated = [int(value) for value in values if value.isdecimal()]
    return max(min([_affinity(), *_quotas(), *stated]), 1)


def _affinity() -> int:
    with suppress(AttributeError, OSError, psutil.Error):  # macOS has none
        return len(psutil.Process().cpu_affinity())
    return os.cpu_count() or 1


def _quotas() -> Iterator[int]:
    """In cores, rounded up. A quota on a control group also binds every group inside it."""
    for group in _own_groups():
        version_2 = [CGROUPS / group / "cpu.max"]
        version_1 = [CGROUPS / "cpu" / group / f"cpu.cfs_{part}_us" for part in ("quota", "period")]
        for files in (version_2, version_1):
            with suppress(OSError, ValueError):  # no such group, or a quota of "max"
                quota, period = (int(word) for file in files for word in file.read_bytes().split())
                if quota > 0 and period > 0:
                    yield math.ceil(quota / period)


def _own_groups() -> set[PurePosixPath]:
    """With their ancestors, and always the root, which is where a container sees its own group."""
    groups = {PurePosixPath()}
    with suppress(OSError, ValueError):
        for line in os.fsdecode(MEMBERSHIP.read_bytes()).splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or "cpu" in controllers.split(","):
                group = PurePosixPath(path.lstrip("/"))
                groups |= {group, *group.parents}
    return groups
