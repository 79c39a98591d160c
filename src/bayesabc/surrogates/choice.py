"""`surrogate="auto"`: the most informative surrogate that passes its predictive checks.

While a run goes on, a verdict stands until the runs have grown by a quarter, so that most batches
cost one fit. A result always judges afresh.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from bayesabc.surrogates.focused import fit_focused
from bayesabc.surrogates.global_gp import fit_global
from bayesabc.surrogates.level import LevelSurrogate
from bayesabc.surrogates.protocol import Surrogate, Task
from bayesabc.surrogates.summaries import NoVariation, fit_acceptance, objection_to
from bayesabc.surrogates.synthetic import fit_synthetic
from bayesabc.surrogates.summaries.replayed import ReplayedSurrogate

REVIEW_GROWTH = 1.25
FEWEST_TO_COMPARE = 30
CLEAR_LEAD = 0.02  # in log score for each run


def fit_summaries(task: Task) -> Surrogate:
    return fit_acceptance(task) if task.threshold else fit_synthetic(task)


def fit_auto(task: Task) -> Surrogate:
    comparison, runs, memory = (
        task.evidence.comparison,
        len(task.evidence.points),
        dict(task.memory),
    )
    if comparison is None:
        reason = "There are no summaries to emulate."
    elif comparison.custom and task.threshold is None:
        reason = "A distance was given without a threshold, so the target is its ABC posterior."
    elif runs < memory.get("summaries_review", 0):
        reason = "The summaries failed their last check."
    else:
        try:
            emulated = fit_summaries(task)
        except NoVariation:
            reason = "No summary varies."
        else:
            if not task.threshold:
                return emulated
            if (objection := objection_to(emulated, task.final)) is None:
                reason = "The summaries' noise is close enough to Gaussian to emulate them."
                if isinstance(emulated, ReplayedSurrogate):
                    reason += " Their noise is replayed, since the distance accepts no ellipsoid."
                return replace(emulated, reason=reason)
            reason = f"{objection} So the discrepancy is modelled."
            memory |= {**emulated.memory, "summaries_review": REVIEW_GROWTH * runs}
    chosen = fit_discrepancy(replace(task, memory=memory))
    return replace(chosen, reason=f"{reason} {chosen.reason}")


def fit_discrepancy(task: Task) -> LevelSurrogate:
    """The focused GP, unless the paper's simpler one predicts the runs about as well."""
    runs, memory = len(task.evidence.points), dict(task.memory)
    verdict: dict[str, Any] = memory.get("verdict", {"plain": False, "review": FEWEST_TO_COMPARE})
    if runs < verdict["review"]:
        fits = [chosen := fit_global(task) if verdict["plain"] else fit_focused(task)]
        reason = "There are too few new runs to compare GPs."
    else:
        fits = [plain := fit_global(task), focused := fit_focused(task)]
        lead = _lead(focused, plain, task)
        verdict = {"plain": lead < CLEAR_LEAD * runs, "review": REVIEW_GROWTH * runs}
        chosen, how = (plain, "no better") if verdict["plain"] else (focused, "better")
        reason = (
            f"A focused GP predicts the runs {how} than one GP over the whole prior "
            f"({lead:+.0f} in leave-one-out log score)."
        )
    for fit in fits:
        memory |= fit.memory
    return replace(chosen, reason=reason, memory=memory | {"verdict": verdict})


def _lead(focused: LevelSurrogate, plain: LevelSurrogate, task: Task) -> float:
    """By how much the focused GP's log densities of the discrepancies are higher."""
    scores = np.zeros((2, len(focused.outliers)))
    for row, surrogate in zip(scores, (focused, plain), strict=True):
        kept, (errors, variances) = ~surrogate.outliers, surrogate.process.leave_one_out
        stretch = surrogate.scale.log_slope(task.evidence.discrepancies[kept])
        row[kept] = stretch - (errors**2 / variances + np.log(variances)) / 2
    return float((scores[0] - scores[1])[~focused.outliers].sum() + focused.noise_gain)
