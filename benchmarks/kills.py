"""Kill a run at random moments, resume it, and compare: `python -m benchmarks kills`."""

import argparse
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import psutil

import bayesabc
from bayesabc.running.loop.outages import NO_DOUBT

SIGNALS = (signal.SIGKILL, signal.SIGTERM, signal.SIGKILL, signal.SIGINT)
WORKERS = 2
SCRIPT = f"""
import os, signal, sys, time
import bayesabc
from bayesabc.running.loop.dispatch import Dispatcher

def write_down(name, params):
    with open(name, "a") as log:
        log.write(f"{{os.getpid()}} {{params['a']!r}}/{{params['b']!r}}\\n")

def probe_openly(dispatcher, trial, *rest, probe=Dispatcher.probe, **options):
    write_down("probes.log", trial.params)
    probe(dispatcher, trial, *rest, **options)

Dispatcher.probe = probe_openly

def simulate(params, rng):
    write_down("started.log", params)
    time.sleep(0.03 * rng.random())
    if params["a"] > 2:
        raise RuntimeError("diverged")
    return abs(complex(params["a"] - 1, params["b"]) + 0.2 * rng.normal())

signal.signal(signal.SIGINT, signal.default_int_handler)
prior, infer = dict.fromkeys("ab", (-3, 3)), bayesabc.infer
print(flush=True)
infer(simulate, prior, int(sys.argv[1]), batch_size=5, workers={WORKERS}, seed=1, store="run.db")
"""


@dataclass(frozen=True)
class Verdict:
    kills: int
    same: bool
    """Whether the killed run ended with exactly the simulations of the other."""
    most_repeated: int
    """After any one kill."""
    stored_repeated: int
    """Other than to tell an outage from true failure, which repeats runs on purpose."""
    survivors: int


def _start(folder: Path, budget: int) -> subprocess.Popen:
    command = [sys.executable, "-W", "ignore", "-c", SCRIPT, str(budget)]
    child = subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
    child.stdout.readline()
    return child


def _started(folder: Path, name: str = "started.log") -> list[list[str]]:
    log = folder / name
    return [line.split() for line in log.read_text().splitlines()] if log.exists() else []


def _stored(folder: Path) -> dict[str, bool]:
    """The stored points, and whether each is a failure that an outage may have caused."""
    try:
        study = bayesabc.load(folder / "run.db")
    except bayesabc.StoreError:
        if _started(folder):
            raise
        return {}  # killed before the store was made
    doubt = study._campaign.ledger.notes.get("doubt", NO_DOUBT)
    suspects = doubt["ids"] if doubt["suspected"] else []
    return {f"{run.a!r}/{run.b!r}": run.id in suspects for run in study.simulations.itertuples()}


def is_gone(pid: int) -> bool:
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def trial_by_kills(root: Path, budget: int, moments: Sequence[tuple[int, float]]) -> Verdict:
    """Each moment is a number of simulations to let start, and then seconds to wait."""
    calm, stormy = root / "calm", root / "stormy"
    for folder in (calm, stormy):
        folder.mkdir()
    _start(calm, budget).communicate()
    kills, most, must_not_rerun = 0, 0, {}
    for index, (runs, delay) in enumerate(moments):
        before, child = len(_started(stormy)), _start(stormy, budget)
        while len(_started(stormy)) < before + runs and child.poll() is None:
            time.sleep(0.002)
        time.sleep(delay)
        kills += child.poll() is None
        child.send_signal(SIGNALS[index % len(SIGNALS)])
        child.communicate()
        started, stored = _started(stormy), _stored(stormy)
        most = max(most, len({point for _, point in started[before:]} - stored.keys()))
        settled = [point for point, is_suspect in stored.items() if not is_suspect]
        must_not_rerun = dict.fromkeys(settled, len(started)) | must_not_rerun
    _start(stormy, budget).communicate()
    started = _started(stormy)
    again = Counter(p for at, (_, p) in enumerate(started) if at >= must_not_rerun.get(p, np.inf))
    again -= Counter(point for _, point in _started(stormy, "probes.log"))
    tables = [
        bayesabc.load(f / "run.db").simulations.drop(columns="seconds") for f in (calm, stormy)
    ]
    same = len(tables[0]) == budget and tables[0].equals(tables[1])
    left = sum(not is_gone(pid) for pid in {int(pid) for pid, _ in started})
    return Verdict(kills, same, most, again.total(), left)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks kills", description=__doc__)
    parser.add_argument("--kills", type=int, default=60)
    kills, rng = parser.parse_args().kills, np.random.default_rng(0)
    moments = list(zip(rng.integers(0, 7, kills), rng.uniform(0, 0.08, kills), strict=True))
    with tempfile.TemporaryDirectory() as root:
        print(trial_by_kills(Path(root), 15 * kills, moments))


if __name__ == "__main__":
    main()
