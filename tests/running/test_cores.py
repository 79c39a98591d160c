import os
import subprocess
import sys

import psutil
import pytest

from bayesabc.running.backends import cores as counting
from bayesabc.running.backends.cores import cores


@pytest.fixture
def machine(tmp_path, monkeypatch):
    """Eight cores, and a function that writes the machine's control groups."""
    monkeypatch.setattr(psutil.Process, "cpu_affinity", lambda _: range(8), raising=False)
    monkeypatch.setattr(counting, "CGROUPS", tmp_path)
    monkeypatch.setattr(counting, "MEMBERSHIP", tmp_path / "membership")
    for name in counting.LIMIT_VARIABLES:
        monkeypatch.delenv(name, raising=False)

    def write(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")

    return write


def version_1(quota, group="."):
    return {f"cpu/{group}/cpu.cfs_quota_us": quota, f"cpu/{group}/cpu.cfs_period_us": 100_000}


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({}, 8),
        ({"cpu.max": "max 100000"}, 8),
        ({"cpu.max": "250000 100000"}, 3),
        ({"cpu.max": "10000 100000"}, 1),
        ({"cpu.max": "6400000 100000"}, 8),
        ({"cpu.max": "100000 0"}, 8),
        ({"cpu.max": "", **version_1(200_000)}, 2),
        (version_1(-1), 8),
        ({"membership": "0::/jobs/7", "jobs/7/cpu.max": "400000 100000"}, 4),
        ({"membership": "0::/jobs/7", "jobs/8/cpu.max": "400000 100000"}, 8),
        ({"membership": "0::/a/b", "a/b/cpu.max": "5000 1000", "a/cpu.max": "2000 1000"}, 2),
        ({"membership": "3:cpuset:/a\n2:cpu,cpuacct:/b", **version_1(300_000, "b")}, 3),
        ({"membership": "3:cpuset:/a\n2:cpu,cpuacct:/b", **version_1(300_000, "a")}, 8),
        ({"membership": "2:cpu:/docker/named/by/the/host", **version_1(200_000)}, 2),
        ({"membership": "unreadable", "cpu.max": "200000 100000"}, 2),
    ],
)
def test_a_control_groups_quota_limits_the_cores(machine, files, expected):
    machine(files)
    assert cores() == expected


@pytest.mark.parametrize("name", ["SLURM_CPUS_PER_TASK", "LOKY_MAX_CPU_COUNT"])
@pytest.mark.parametrize(
    ("granted", "expected"), [("3", 3), ("99", 8), ("0", 1), ("", 8), ("4(x2)", 8)]
)
def test_a_grant_in_the_environment_limits_the_cores(machine, monkeypatch, name, granted, expected):
    monkeypatch.setenv(name, granted)
    assert cores() == expected


@pytest.mark.parametrize(("count", "expected"), [(6, 6), (None, 1)])
def test_a_system_without_affinity_gives_all_its_cores(machine, monkeypatch, count, expected):
    monkeypatch.delattr(psutil.Process, "cpu_affinity")
    monkeypatch.setattr(os, "cpu_count", lambda: count)
    assert cores() == expected


@pytest.mark.skipif(sys.platform != "linux", reason="needs sched_setaffinity")
def test_a_process_pinned_to_one_core_counts_one():
    code = (
        "import os; from bayesabc.running.backends.cores import cores;"
        "os.sched_setaffinity(0, [min(os.sched_getaffinity(0))]); print(cores())"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "1\n"
