"""One study after another under faults, each resumed until it ends, and then judged."""

import os
import secrets
import signal
import sqlite3
import subprocess
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

from benchmarks.chaos.study import EDGE, FINISHED, STOPPED, Case, drive
from benchmarks.chaos.venues import PROCESSES, Local
from benchmarks.kills import is_gone

# Every process that the benchmark starts inherits this, and no other is ever signalled.
MARK = os.environ.setdefault("BAYESABC_CHAOS", secrets.token_hex(8))
HANG = 180.0  # seconds without a run starting or ending
GRACE = 2.0  # seconds in which a result may still be on its way to the store
STRAY = 1.0  # seconds after its way was cut in which a Dask worker may still begin a queued run
SEEDS = 3
SHARES = {"killed driver": 2, "killed worker": 4, "killed program": 5, "locked store": 2}
OTHER_SHARE = 2
HARMS = (
    "stored runs lost",
    "finished runs lost",
    "false failures",
    "hangs",
    "crashes",
    "survivors",
    "differing studies",
)


@dataclass
class Tally:
    faults: Counter[str] = field(default_factory=Counter)
    harms: Counter[str] = field(default_factory=Counter)
    work: Counter[str] = field(default_factory=Counter)
    oldest_unstored: float = 0.0
    """The longest that a run had been finished, and not stored, when driver or scheduler died."""


class Storm:
    def __init__(self, venue: Local, root: Path, disk: Path | None, seed: int) -> None:
        self.tally, self._venue, self._root, self._disk = Tally(), venue, root, disk
        self._rng = np.random.default_rng(seed)
        self._cuts: list[float] = []
        self._faults: dict[str, Callable[[np.random.Generator], bool]] = {
            "killed driver": self._kill_driver,
            "killed worker": self._kill_worker,
            "killed program": self._kill_program,
            "locked store": self._lock_store,
            **({} if disk is None else {"full disk": self._fill_disk}),
            **venue.faults,
        }

    def rage(self, faults: int, budget: int) -> Tally:
        """Every third study is asynchronous."""
        with self._venue.running():
            while self.tally.faults.total() < faults:
                index = self.tally.work["studies"]
                folder = self._root / f"{type(self._venue).__name__}-{index}"
                folder.mkdir()
                store = (self._disk or folder) / f"{folder.name}.db"
                self._case = Case(store, folder, budget, index // 2 % SEEDS, index % 3 == 2)
                self._finish()
                self._judge()
        self.tally.harms["survivors"] += _count_survivors()
        return self.tally

    def _finish(self) -> None:
        case, tally, before = self._case, self.tally, self._case.stored()
        while True:
            self._venue.repair()
            self._is_doomed, ended = False, len(case.log("end"))
            self._driver = PROCESSES.Process(target=drive, args=(case, self._venue.connect))
            self._driver.start()
            tally.work["drivers"] += 1
            while self._await_progress(self._rng.integers(0, 4)):
                time.sleep(self._rng.uniform(0, case.seconds))
                self._strike()
            status, stored = self._driver.exitcode, case.stored()
            ordinary = (FINISHED, STOPPED, 143, -signal.SIGKILL, -signal.SIGTERM)
            tally.harms["crashes"] += status not in ordinary
            done = before[before["status"] == "done"]
            kept = stored["discrepancy"].reindex(done.index) == done["discrepancy"]
            tally.harms["stored runs lost"] += int((~kept).sum())
            self._count_unstored(case.log("end")[ended:], stored)
            before = stored
            if status == FINISHED:
                return

    def _count_unstored(self, ends: list[list[str]], stored: pd.DataFrame) -> None:
        """A run that was finished when its way to the store was cut should have been there."""
        starts = {row[1]: float(row[2]) for row in self._case.log("start")}
        for _, seed, end in ends:
            if seed not in stored.index and starts[seed] < float(end):  # else it is running again
                cuts = (at for at in self._cuts if at > starts[seed] - STRAY)
                cut = next(cuts, self._struck_at)
                age = cut - float(end)
                self.tally.oldest_unstored = max(self.tally.oldest_unstored, age)
                self.tally.harms["finished runs lost"] += age > GRACE

    def _await_progress(self, events: int) -> bool:
        """False once the driver has ended. One that was signalled gets no further fault."""
        wanted, deadline = len(self._case.log()) + events, time.monotonic() + HANG
        while self._driver.is_alive():
            if not self._is_doomed and len(self._case.log()) >= wanted:
                return True
            if time.monotonic() > deadline:
                self.tally.harms["hangs"] += 1
                self._driver.kill()
            self._venue.repair()
            time.sleep(0.05)
        return False

    def _strike(self) -> None:
        shares = np.array([SHARES.get(name, OTHER_SHARE) for name in self._faults])
        name = str(self._rng.choice(list(self._faults), p=shares / shares.sum()))
        self._struck_at = time.time()
        if self._driver.is_alive() and self._faults[name](self._rng):
            self.tally.faults[name] += 1
            if name in ("killed driver", "lost scheduler"):
                self._cuts.append(self._struck_at)
            with (self._case.folder / "driver.log").open("a") as log:
                print(f"[{self._struck_at:.2f} {name}]", file=log)

    def _kill_driver(self, rng: np.random.Generator) -> bool:
        ending = rng.choice([signal.SIGKILL, signal.SIGKILL, signal.SIGTERM, signal.SIGINT])
        self._is_doomed = _signal(self._driver.pid, ending)
        return self._is_doomed

    def _kill_worker(self, rng: np.random.Generator) -> bool:
        return _kill_one(self._venue.workers(self._case, self._driver.pid), rng)

    def _kill_program(self, rng: np.random.Generator) -> bool:
        """The wrapper, or the program behind it."""
        return _kill_one([int(pid) for row in self._case.log("start")[-6:] for pid in row[4:]], rng)

    def _lock_store(self, rng: np.random.Generator) -> bool:
        if not self._case.store.exists():
            return False
        with closing(sqlite3.connect(self._case.store, 60, isolation_level=None)) as connection:
            connection.execute(str(rng.choice(["BEGIN", "BEGIN EXCLUSIVE"])))
            connection.execute("SELECT * FROM sqlite_master").fetchall()
            time.sleep(min(rng.exponential(1), 6))
        self._settle()
        return True

    def _fill_disk(self, rng: np.random.Generator) -> bool:
        filler = self._disk / "filler"
        with filler.open("wb", buffering=0) as file:
            deadline = time.monotonic() + min(rng.exponential(1), 6)
            while time.monotonic() < deadline:
                try:
                    file.write(bytes(2**20))
                except OSError:
                    time.sleep(0.05)
        filler.unlink()
        self._settle()
        return True

    def _settle(self) -> None:
        """Results that waited for the store exist only in the driver, until it has caught up."""
        time.sleep(0.5)

    def _judge(self) -> None:
        case, tally, table = self._case, self.tally, self._case.stored()
        tally.work.update(studies=1, runs=len(table), attempts=len(case.log("start")))
        failed = table["status"] != "done"
        tally.work["true failures"] += int((failed & (table["a"] > EDGE)).sum())
        is_true = (table["a"] > EDGE) & table["error"].str.contains("status 3.", regex=False)
        tally.harms["false failures"] += int((failed & ~is_true.eq(True)).sum())
        if case.asynchronous:
            tally.harms["differing studies"] += len(table) != case.budget
            return
        folder = self._root / f"undisturbed-{case.seed}"
        calm = replace(case, store=folder / "run.db", folder=folder, seconds=0)
        if not folder.exists():
            folder.mkdir()
            calm.infer(workers=1)
        tally.work["synchronous studies"] += 1
        same = table.drop(columns="error").equals(calm.stored().drop(columns="error"))
        tally.harms["differing studies"] += not same


@contextmanager
def small_disk(folder: Path) -> Iterator[Path | None]:
    """A file system of its own for the stores, which can really be filled. None without root."""
    folder.mkdir()
    command = ["mount", "-t", "tmpfs", "-o", "size=16m", "tmpfs", folder]
    if subprocess.run(command, capture_output=True).returncode:
        yield None
        return
    try:
        yield folder
    finally:
        subprocess.run(["umount", "--lazy", folder], check=True)


def _is_ours(pid: int) -> bool:
    with suppress(psutil.Error):
        return not is_gone(pid) and psutil.Process(pid).environ().get("BAYESABC_CHAOS") == MARK
    return False


def _signal(pid: int, ending: int) -> bool:
    with suppress(ProcessLookupError):
        if _is_ours(pid):
            os.kill(pid, ending)
            return True
    return False


def _kill_one(pids: list[int], rng: np.random.Generator) -> bool:
    ending = rng.choice([signal.SIGKILL, signal.SIGTERM])
    return any(_signal(pid, ending) for pid in rng.permutation(pids).tolist())


def _count_survivors() -> int:
    """And end them. The benchmark's own children are those that `multiprocessing` keeps."""
    own = {os.getpid(), *(child.pid for child in psutil.Process().children())}
    deadline = time.monotonic() + 30
    while survivors := [pid for pid in psutil.pids() if pid not in own and _is_ours(pid)]:
        if time.monotonic() > deadline:
            break
        time.sleep(0.5)
    for pid in survivors:
        with suppress(psutil.Error):
            print("Survivor:", psutil.Process(pid).cmdline())
        _signal(pid, signal.SIGKILL)
    return len(survivors)
