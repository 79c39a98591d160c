"""One call of the simulator, wherever it runs."""

import copy
import errno
import subprocess
import time
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np

from bayesabc.problem.trial import Trial
from bayesabc.running.processes import was_killed
from bayesabc.running.programs.command import Command, CommandError, run_unlabelled

Simulator: TypeAlias = Callable[[dict[str, Any], np.random.Generator], Any]

LONGEST_ERROR = 8000  # characters


@dataclass(frozen=True)
class Outcome:
    id: int
    value: Any = None
    error: str | None = None
    seconds: float | None = None
    mishap: Literal["timeout", "lost", "unloadable"] | None = None
    """A lost run was stopped from outside, and an unloadable one never began."""
    turn: int = 0
    """How many attempts had been handed out before this one."""


def attempt(simulate: Simulator, trial: Trial) -> Outcome:
    """Run a trial on its own random stream. An exception becomes a failed outcome."""
    start = time.perf_counter()
    try:
        if isinstance(simulate, Command):
            value = run_unlabelled(simulate, trial.params, trial.seed)
        else:
            value = simulate(copy.deepcopy(trial.params), np.random.default_rng(trial.seed))
    except (Exception, SystemExit) as error:
        seconds = time.perf_counter() - start
        return Outcome(trial.id, None, explain(error), seconds, "lost" if _is_lost(error) else None)
    missing = "The simulator returned None. Return its result." if value is None else None
    return Outcome(trial.id, value, missing, time.perf_counter() - start)


def _is_lost(error: BaseException | None) -> bool:
    """Whether a program was killed or a disk was full."""
    if isinstance(error, subprocess.CalledProcessError):
        return was_killed(error.returncode)
    if isinstance(error, CommandError):
        return was_killed(error.status) or _is_lost(error.__cause__)
    return isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT)


def explain(error: BaseException) -> str:
    """The exception first, since a table shows only the start, then where it was raised."""
    if isinstance(error, CommandError):
        return str(error)
    frames = "".join(traceback.format_tb(error.__traceback__)[1:])
    headline = f"{type(error).__name__}: {error}"[:LONGEST_ERROR]
    return f"{headline}\n{frames[-LONGEST_ERROR:]}".rstrip()
