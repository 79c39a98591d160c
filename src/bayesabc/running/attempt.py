"""One call of the simulator, wherever it runs."""

import time
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from bayesabc.problem.record import Trial

Simulator: TypeAlias = Callable[[dict[str, float], np.random.Generator], Any]


@dataclass(frozen=True)
class Outcome:
    id: int
    value: Any = None
    error: str | None = None
    seconds: float | None = None


def attempt(simulate: Simulator, trial: Trial) -> Outcome:
    """Run a trial on its own random stream. An exception becomes a failed outcome."""
    start = time.perf_counter()
    try:
        value = simulate(dict(trial.params), np.random.default_rng(trial.seed))
    except (Exception, SystemExit) as error:
        return Outcome(trial.id, error=_explain(error), seconds=time.perf_counter() - start)
    missing = "`simulate` returned None. Make it return its result." if value is None else None
    return Outcome(trial.id, value, missing, time.perf_counter() - start)


def _explain(error: BaseException) -> str:
    """The exception first, since a table shows only the start, then where it was raised."""
    frames = traceback.format_tb(error.__traceback__)[1:]
    return "".join([f"{type(error).__name__}: {error}\n", *frames]).rstrip()
