"""The `tolerance` rule.

One narrow interval is not enough: a GP fitted to a few runs can be sure and wrong. So the rule
waits for a run several times its initial design, and then for two looks in a row, some way apart,
that are both narrow and that agree.
"""

import math

import pandas as pd

from bayesabc.result import Result
from bayesabc.study import Study

FIRST_LOOK = 4  # initial designs' worth of successful runs
GROWTH = 1.2
LEAST_GAP = 10
UNSOUND = ("threshold_unreachable", "weak_importance_sample")


class ToleranceRule:
    def __init__(self, tolerance: float, study: Study) -> None:
        self._tolerance, self._study = tolerance, study
        self._next_look = FIRST_LOOK * study.initial_design
        self._earlier_means: pd.Series[float] | None = None

    def is_met(self) -> bool:
        """Look at the study, if a look is due."""
        done = self._study.successes
        if done < self._next_look:
            return False
        self._next_look = max(math.ceil(GROWTH * done), done + LEAST_GAP)
        result = self._study.result(warn=False)
        earlier, self._earlier_means = self._earlier_means, None
        if not _is_sound(result):
            return False
        summary = result.summary()
        allowed = self._tolerance * summary["sd"]
        if ((summary["mean_high"] - summary["mean_low"]) / 2 > allowed).any():
            return False
        self._earlier_means = summary["mean"]
        return earlier is not None and bool(((summary["mean"] - earlier).abs() <= allowed).all())


def _is_sound(result: Result) -> bool:
    codes = [finding.code for finding in result.diagnose()]
    # A posterior that is still the prior may only mean that no run has found the mode yet.
    learned = codes.count("uninformed_parameter") < len(result.names)
    return learned and not any(code in UNSOUND for code in codes)
