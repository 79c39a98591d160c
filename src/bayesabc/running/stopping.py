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


def is_settled(study: Study, tolerance: float) -> bool:
    """Look at the study, if a look is due. Its ledger keeps the last look, for a resumed run."""
    done, last = study._successes, study._ledger.notes.get("tolerance")
    if last is None or last["tolerance"] != tolerance:
        last = {"next": FIRST_LOOK * study.initial_design, "means": None, "met": False}
    if last["met"] or done < last["next"]:
        return bool(last["met"])
    result, means, met = study.result(warn=False), None, False
    if _is_sound(result):
        summary = result.summary()
        allowed = tolerance * summary["sd"]
        if ((summary["mean_high"] - summary["mean_low"]) / 2 <= allowed).all():
            means = summary["mean"].to_dict()
            met = bool(last["means"]) and bool(
                ((summary["mean"] - pd.Series(last["means"])).abs() <= allowed).all()
            )
    with study._ledger.editing() as entries:
        following = max(math.ceil(GROWTH * done), done + LEAST_GAP)
        look = {"tolerance": tolerance, "next": following, "means": means, "met": met}
        entries.notes["tolerance"] = look
    return met


def _is_sound(result: Result) -> bool:
    codes = [finding.code for finding in result.diagnose()]
    # A posterior that is still the prior may only mean that no run has found the mode yet.
    learned = codes.count("uninformed_parameter") < len(result.names)
    return learned and not any(code in UNSOUND for code in codes)
