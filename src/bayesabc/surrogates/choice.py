"""`surrogate="auto"`: the most informative surrogate that passes its predictive checks."""

from dataclasses import replace

import numpy as np

from bayesabc.surrogates.focused import fit_focused
from bayesabc.surrogates.global_gp import fit_global
from bayesabc.surrogates.level import LevelSurrogate
from bayesabc.surrogates.protocol import Surrogate, Task
from bayesabc.surrogates.summaries import NoVariation, fit_summaries, objection_to

RETRY_GROWTH = 1.25  # rejected summaries are tried again once the runs have grown this much
CLEAR_LEAD = 3.0  # standard errors of the difference in log score


def fit_auto(task: Task) -> Surrogate:
    comparison, runs = task.evidence.comparison, len(task.evidence.points)
    memory = dict(task.memory)
    if comparison is None:
        reason = "The simulator returns only a discrepancy."
    elif comparison.custom and task.threshold is None:
        reason = "A distance was given without a threshold, so the target is its ABC posterior."
    elif runs < memory.get("retry_at", 0):
        reason = "The summaries failed their last check."
    else:
        try:
            emulated = fit_summaries(task)
        except NoVariation:
            reason = "No summary varies."
        else:
            memory |= emulated.memory
            if (objection := objection_to(emulated, task.final)) is None:
                reason = "The summaries' noise is close enough to Gaussian to emulate them."
                return replace(emulated, reason=reason, memory=emulated.memory)
            reason, memory["retry_at"] = f"{objection} So the discrepancy is modelled.", RETRY_GROWTH * runs
    focused = fit_focused(task)
    if task.final:
        plain = fit_global(task)
        if _predicts_better(plain, focused, task):
            return replace(plain, reason=f"{reason} One GP predicts the best runs clearly better.")
        reason += " One GP over the whole prior predicts the best runs no better."
    return replace(focused, reason=reason, memory=memory | dict(focused.memory))


def _predicts_better(plain: LevelSurrogate, focused: LevelSurrogate, task: Task) -> bool:
    """By the leave-one-out log density of the discrepancies that either expects to be low."""
    scores, expected = np.full((2, 2, len(focused.outliers)), np.nan)
    for row, surrogate in enumerate((plain, focused)):
        kept, (errors, variances) = ~surrogate.outliers, surrogate.process.leave_one_out
        stretch = surrogate.scale.log_slope(task.evidence.discrepancies[kept])
        scores[row, kept] = stretch - (errors**2 / variances + np.log(variances)) / 2
        expected[row, kept] = surrogate.process.values - errors
    low = (expected <= np.nanmedian(expected, axis=1, keepdims=True)).any(axis=0)
    leads = (scores[0] - scores[1])[low & ~focused.outliers]
    return bool(leads.sum() > CLEAR_LEAD * max(leads.std() * np.sqrt(len(leads)), 1))
