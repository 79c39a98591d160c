"""One study after another under faults, each resumed until it ends, and then judged."""

import os
import secrets
import shutil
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

from benchmarks.chaos.study import EDGE, FINISHED, HOLD, STOPPED, Case, drive
from benchmarks.chaos.venues import PROCESSES, Local
from benchmarks.kills import is_gone

# Every process that the benchmark starts inherits this, and no other is ever signalled.
MARK = os.environ.setdefault("BAYESABC_CHAOS", secrets.token_hex(8))
HANG = 180.0  # seconds without a run starting or ending
GRACE = 2.0  # seconds in which a result may still be on its way to the store
AFTERMATH = 2.0  # seconds in which an earlier fault may still end a run
PATIENCE = 5.0  # seconds that a fault waits for its moment
SEEDS = 3
MOST_CRASHES = 10
SHARES = {"killed worker": 4, "killed program": 5, "lost store": 1, "held interpreter": 1}
OTHER_SHARE = 2
HARMS = (
    "stored runs lost",
    "finished runs lost",
    "false failures",
    "slow runs restarted",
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
    """The longest that a run had been finished, and not stored, when its way was cut."""


class Storm:
    def __init__(self, venue: Local, root: Path, disk: Path | None, seed: int) -> None:
        self.tally, self._venue, self._root, self._disk = Tally(), venue, root, disk
        self._rng = np.random.default_rng(seed)
        self._faults: dict[str, Callable[[np.random.Generator], bool]] = {
            "killed driver": self._kill_driver,
            "killed worker": self._kill_worker,
            "killed program": self._kill_program,
            "locked store": self._lock_store,
            "lost store": self._lose_store,
            "held interpreter": self._hold_interpreter,
            **({} if disk is None else {"full disk": self._fill_disk}),
            **venue.faults,
        }

    def rage(self, faults: int, budget: int) -> Tally:
        """Every third study is asynchronous, and every second has a compiled simulator."""
        with self._venue.running():
            while self.tally.faults.total() < faults:
                index = self.tally.work["studies"]
                folder = self._root / f"{type(self._venue).__name__}-{index}"
                folder.mkdir()
                store = (self._disk or folder) / f"{folder.name}.db"
                seed = index // 2 % SEEDS
                self._case = Case(store, folder, budget, seed, index % 3 == 2, index % 2 == 1)
                self._finish()
                self._judge()
        self.tally.harms["survivors"] += _count_survivors()
        return self.tally

    def _finish(self) -> None:
        case, tally, self._before = self._case, self.tally, self._case.stored()
        self._venue.cuts.clear()  # ids of processes are reused
        while True:
            self._venue.repair()
            self._is_doomed, ended = False, len(case.log("end"))
            self._driver = PROCESSES.Process(target=drive, args=(case, self._venue.connect))
            self._driver.start()
            tally.work["drivers"] += 1
            while self._await_progress(self._rng.integers(0, 4)):
                time.sleep(self._rng.uniform(0, case.seconds))
                self._strike()
            self._restore_store()
            status, stored = self._driver.exitcode, case.stored()
            ordinary = (FINISHED, STOPPED, 143, -signal.SIGKILL, -signal.SIGTERM)
            tally.harms["crashes"] += status not in ordinary
            assert tally.harms["crashes"] < MOST_CRASHES, f"see {case.folder / 'driver.log'}"
            done = self._before[self._before["status"] == "done"]
            kept = stored["discrepancy"].reindex(done.index) == done["discrepancy"]
            tally.harms["stored runs lost"] += int((~kept).sum())
            self._count_unstored(case.log("end")[ended:], stored)
            self._before = stored
            if status == FINISHED:
                return

    def _count_unstored(self, ends: list[list[str]], stored: pd.DataFrame) -> None:
        """A run that was finished when its way to the store was cut should have been there."""
        starts, cuts = {row[1]: row[2:] for row in self._case.log("start")}, self._venue.cuts
        for _, seed, end in ends:
            start, *way = starts[seed]
            if seed not in stored.index and float(start) < float(end):  # else it is running again
                age = min(cuts.get(int(pid), self._struck_at) for pid in way) - float(end)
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
            with (self._case.folder / "driver.log").open("a") as log:
                print(f"[{self._struck_at:.2f} {name}]", file=log)

    def _kill_driver(self, rng: np.random.Generator) -> bool:
        ending = rng.choice([signal.SIGKILL, signal.SIGKILL, signal.SIGTERM, signal.SIGINT])
        self._is_doomed = self._kill(self._driver.pid, ending)
        return self._is_doomed

    def _kill_worker(self, rng: np.random.Generator) -> bool:
        return self._kill_one(self._venue.workers(self._case, self._driver.pid), rng)

    def _kill_program(self, rng: np.random.Generator) -> bool:
        """The wrapper, or the program behind it."""
        latest = self._case.log("start")[-6:]
        return self._kill_one([int(pid) for row in latest for pid in row[5:]], rng)

    def _kill_one(self, pids: list[int], rng: np.random.Generator) -> bool:
        ending = rng.choice([signal.SIGKILL, signal.SIGTERM])
        return any(self._kill(pid, ending) for pid in rng.permutation(pids).tolist())

    def _kill(self, pid: int, ending: int) -> bool:
        if is_struck := _signal(pid, ending):
            self._venue.cut([pid])
        return is_struck

    def _lock_store(self, rng: np.random.Generator) -> bool:
        if not self._case.store.exists():
            return False
        with closing(sqlite3.connect(self._case.store, 60, isolation_level=None)) as connection:
            connection.execute(str(rng.choice(["BEGIN", "BEGIN EXCLUSIVE"])))
            connection.execute("SELECT * FROM sqlite_master").fetchall()
            time.sleep(min(rng.exponential(1), 6))
        self._settle()
        return True

    def _lose_store(self, rng: np.random.Generator) -> bool:
        """It is deleted, or an older copy is moved or written over it, under a working driver."""
        case, older = self._case, self._case.store.with_suffix(".older")
        if not case.log():
            return False
        with (
            closing(sqlite3.connect(case.store, 60)) as source,
            closing(sqlite3.connect(older)) as copy,
        ):
            source.backup(copy)
        try:
            # A driver that has just stored a run has the whole study in memory.
            count = len(case.stored())
            self._await(lambda: len(case.stored()) > count, PATIENCE)
            if not (count < len(stored := case.stored()) < case.budget and self._driver.is_alive()):
                return False
            self._before, self._is_doomed, self._struck_at = stored, True, time.time()
            self._venue.cut([self._driver.pid])
            ways = (lambda _, store: store.unlink(), os.replace, shutil.copyfile)
            ways[rng.integers(len(ways))](older, case.store)
            return True
        finally:
            older.unlink(missing_ok=True)

    def _restore_store(self) -> None:
        """As the driver's last message tells its user to."""
        store = self._case.store
        for rescued in sorted(store.parent.glob(f"{store.stem}.rescued*{store.suffix}")):
            rescued.replace(store)

    def _hold_interpreter(self, rng: np.random.Generator) -> bool:
        """One run holds it for longer than Dask waits for a worker. It must be left to finish."""
        case, earlier = self._case, len(self._case.log("held"))
        if not case.is_compiled:
            return False
        time.sleep(AFTERMATH)
        case.hold_request.touch()
        self._await(lambda: not case.hold_request.exists(), PATIENCE)
        with suppress(FileNotFoundError):
            case.hold_request.unlink()
            return False

        def since(kind: str) -> list[list[str]]:
            held = case.log("held")[earlier:]
            rows = ((row, hold) for row in case.log(kind) for hold in held if row[1] == hold[1])
            return [row for row, hold in rows if float(row[2]) > float(hold[2])]

        self._await(lambda: bool(since("freed")), HOLD + PATIENCE)
        self.tally.harms["slow runs restarted"] += not since("freed") or bool(since("start"))
        return True

    def _await(self, is_met: Callable[[], bool], seconds: float) -> None:
        deadline = time.monotonic() + seconds
        while not is_met() and self._driver.is_alive() and time.monotonic() < deadline:
            self._venue.repair()
            time.sleep(0.1)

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
        folder = self._root / f"undisturbed-{case.seed}-{case.is_compiled}"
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
