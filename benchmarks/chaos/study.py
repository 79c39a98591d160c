"""The study that is disturbed: its program, its driver, and the log that the program keeps."""

import ctypes
import math
import os
import signal
import sys
import time
import warnings
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import bayesabc

WORKERS = 3
PRIOR = dict.fromkeys("ab", (-3, 3))
EDGE = 2.0  # the simulator truly fails where a is above it
OPTIONS = {"batch_size": 10, "surrogate": "global", "acquisition": "maxv", "progress": False}
# `sleep` stands for the program behind a wrapper. The first would outlive the run, if let.
WRAPPER = f"""
sleep 86400 >/dev/null 2>&1 &
sleep "$5" &
echo "start $3 $(date +%s.%N) $6 $PPID $$ $!" >> "$4"
wait $! || exit $?
awk -v a="$1" -v b="$2" -v seed="$3" 'BEGIN {{
    if (a > {EDGE}) exit 3
    srand(seed); printf "%.17g\\n", sqrt((a - 1)^2 + b^2) + rand() }}' || exit $?
echo "end $3 $(date +%s.%N)" >> "$4"
"""
WORKER_TTL, HOLD = "5s", 15  # Dask looks for silent workers once in each such time
FINISHED, STOPPED = 0, 10  # a driver's exit statuses; a stop is one that the manual describes


@dataclass(frozen=True)
class Case:
    store: Path
    folder: Path
    """For the log and the runs' folders, on a disk that does not fill."""
    budget: int
    seed: int
    asynchronous: bool
    is_compiled: bool
    """Whether the simulator runs inside the worker's Python, or is a program."""
    seconds: float = 0.6
    driver: int = 0
    """The id of its process."""

    def infer(self, **options: Any) -> bayesabc.Result:
        arguments = ["{a}", "{b}", "{seed}", self.folder / "runs.log", str(self.seconds)]
        arguments.append(str(self.driver))
        command = bayesabc.Command(["sh", "-c", WRAPPER, "sh", *arguments], scratch=self.folder)
        options |= {"store": self.store, "seed": self.seed, "asynchronous": self.asynchronous}
        with warnings.catch_warnings(action="ignore"):
            simulate = self._compiled if self.is_compiled else command
            return bayesabc.infer(simulate, PRIOR, self.budget, **OPTIONS, **options)

    @property
    def hold_request(self) -> Path:
        """The first run to find this file removes it, and holds the interpreter's lock."""
        return self.folder / "hold"

    def _compiled(self, params: dict[str, float], rng: np.random.Generator) -> float:
        seed = rng.bit_generator.seed_seq.entropy
        self._note("start", seed, self.driver, os.getppid(), os.getpid())
        with suppress(FileNotFoundError):
            self.hold_request.unlink()
            self._note("held", seed)
            ctypes.PyDLL(None).sleep(HOLD)  # unlike CDLL, it keeps the lock
            self._note("freed", seed)
        time.sleep(self.seconds)
        if params["a"] > EDGE:
            raise RuntimeError("The solver gave status 3.")
        self._note("end", seed)
        return math.hypot(params["a"] - 1, params["b"]) + rng.random()

    def _note(self, kind: str, seed: int, *processes: int) -> None:
        with (self.folder / "runs.log").open("a") as log:
            log.write(" ".join(map(str, [kind, seed, time.time(), *processes])) + "\n")

    def log(self, kind: str = "") -> list[list[str]]:
        """Rows of the kind, seed and time. A start adds its driver, worker and own processes."""
        path = self.folder / "runs.log"
        lines = path.read_text().split("\n")[:-1] if path.exists() else []
        return [line.split() for line in lines if line.startswith(kind)]

    def stored(self) -> pd.DataFrame:
        """The finished runs, by seed."""
        if not (self.log() and self.store.exists()):  # not made yet, or lost
            return pd.DataFrame(columns=["id", "a", "b", "discrepancy", "status", "error"])
        study = bayesabc.load(self.store)
        table = study.simulations.drop(columns="seconds")
        return table.set_axis([str(study._campaign.ledger.trials[id].seed) for id in table["id"]])


def drive(case: Case, connect: Callable[[Case], AbstractContextManager[Any]]) -> None:
    """One driver's life, in a process of its own."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
    case = replace(case, driver=os.getpid())
    with (case.folder / "driver.log").open("a") as log:
        os.dup2(log.fileno(), sys.stderr.fileno())
    try:
        with connect(case) as executor:
            reason = case.infer(executor=executor, workers=WORKERS).stop_reason
    except (KeyboardInterrupt, bayesabc.StoreError, bayesabc.SimulationError) as error:
        print(repr(error), file=sys.stderr)
        sys.exit(STOPPED)
    sys.exit(FINISHED if reason == "budget" else STOPPED)
