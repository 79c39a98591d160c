"""How much work a fit spends on the emulator's hyperparameters, given what the last fit found."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from bayesabc._arrays import Array
from bayesabc.gp.shared_tuning import hyperpriors
from bayesabc.gp.tuning import RESTART_GROWTH, REVIEW_GROWTH

Memory: TypeAlias = Mapping[str, Any]

TUNING_STEPS, RESTART_STEPS = 4, 20


@dataclass(frozen=True)
class Schedule:
    starts: list[Array]
    """The hyperparameters so far, and on a restart a second guess."""
    steps: int
    """Of the optimiser. With none, the hyperparameters stay."""
    rounds: int
    """Of tuning and measuring the noise in turn, each of which needs the other."""
    restarted_at: int
    tuned_at: int

    @classmethod
    def after(cls, memory: Memory, runs: int, dimension: int) -> "Schedule":
        usual = hyperpriors(dimension)[:, 0]
        # Shorter length scales, and far runs fitted more roughly.
        wigglier = usual + np.append(np.full(dimension, -1), [0, 1])
        if (earlier := memory.get("summaries")) is None:
            return cls([usual, wigglier], RESTART_STEPS, 2, runs, runs)
        last, restarted_at = np.array(earlier["psi"]), earlier["restarted_at"]
        if runs >= RESTART_GROWTH * restarted_at:
            return cls([last, wigglier], RESTART_STEPS, 1, runs, runs)
        if runs >= REVIEW_GROWTH * (tuned_at := earlier.get("tuned_at", 0)):
            return cls([last], TUNING_STEPS, 1, restarted_at, runs)
        return cls([last], 0, 1, restarted_at, tuned_at)

    def memory(self, hyperparameters: Array) -> Memory:
        growth = {"restarted_at": self.restarted_at, "tuned_at": self.tuned_at}
        return {"summaries": {"psi": hyperparameters.tolist(), **growth}}
