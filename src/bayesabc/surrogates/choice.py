"""`surrogate="auto"`: the surrogate that best recovers the parameters of left-out runs.

Summaries say more than a discrepancy, and one GP is simpler than a focused one. So each of those
holds its place until the other leads by more than chance. While a run goes on, a verdict stands
until the runs have grown by a fifth, so that most batches cost one fit.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from bayesabc._arrays import Array
from bayesabc.gp.low_rank import spaced
from bayesabc.gp.tuning import REVIEW_GROWTH
from bayesabc.noise.model import ErrorModel
from bayesabc.problem.limits import MOST_SUMMARIES
from bayesabc.problem.prior import Prior
from bayesabc.problem.record import RunTable
from bayesabc.surrogates import recovery
from bayesabc.surrogates.focused import fit_focused
from bayesabc.surrogates.global_gp import fit_global
from bayesabc.surrogates.level import LevelSurrogate
from bayesabc.surrogates.outputs import (
    MeasuredLikelihood,
    Measurements,
    fit_measured,
    likelihood_of,
)
from bayesabc.surrogates.protocol import Surrogate, Task
from bayesabc.surrogates.summaries import fit_synthetic
from bayesabc.surrogates.summaries.gaussian import NoVariation, SummarySurrogate, fit_acceptance

FEWEST_TO_COMPARE = 30  # runs; with fewer, chance would decide
MOST_OWN_NOISE = 4.0  # its variance over that of the measurement error
CLOSE_SHARE = 0.15  # of the runs that count as accepted, if the threshold itself accepts fewer


def fit_summaries(task: Task) -> Surrogate:
    return fit_acceptance(task) if task.threshold else fit_synthetic(task)


def fit_auto(task: Task) -> Surrogate:
    compared = task.run_table.compared
    if task.threshold is None and (measured := _by_outputs(task)) is not None:
        return measured
    if compared is None:
        return _by_discrepancy(task, "There are no summaries to emulate.")
    if compared.custom and task.threshold is None:
        reason = "A distance was given without a threshold, so the target is its ABC posterior."
        return _by_discrepancy(task, reason)
    try:
        return _within_threshold(task) if task.threshold else fit_synthetic(task)
    except NoVariation:
        return _by_discrepancy(task, "No summary varies.")


def solver_measurements(run_table: RunTable, prior: Prior) -> Measurements | None:
    """None unless an emulator of the outputs suits the runs. It takes the simulator's own noise to
    be Gaussian and the same everywhere, which does harm only if it dwarfs the measurement error."""
    compared = run_table.compared
    if compared is None or compared.exact is None:
        return Measurements.of(run_table, prior) if run_table.replication.is_noiseless else None
    if compared.errors is None:
        return None
    measurements = Measurements.of(run_table, prior)
    cells = len(compared.observed)
    is_noisy = (measurements.own_noise or 0) > MOST_OWN_NOISE * cells
    has_rival = _has_rival(measurements.errors) and not prior.parameters.are_many
    return None if is_noisy and has_rival else measurements


def _has_rival(errors: ErrorModel) -> bool:
    """Whether the runs could be modelled as summaries instead, with errors drawn and added."""
    return len(errors.observed) <= MOST_SUMMARIES and not errors.is_custom


def _by_outputs(task: Task) -> MeasuredLikelihood | None:
    assert task.prior is not None
    if task.prior.parameters.are_many:
        return fit_measured(task)
    if (measurements := solver_measurements(task.run_table, task.prior)) is None:
        return None
    measured = likelihood_of(measurements, task.kernel, None if task.final else task.memory)
    # One replicate can miss noise that strikes only some runs, as when an outbreak dies out.
    may_be_noisier = measurements.own_noise and _has_rival(measurements.errors)
    if task.final and may_be_noisier and measured.left_out_variance() > MOST_OWN_NOISE:
        return None
    return measured


def _within_threshold(task: Task) -> Surrogate:
    runs = len(task.run_table.points)
    if runs < task.memory.get("summaries_review", 0):
        return _by_discrepancy(task, "The summaries failed their last check.")
    emulated = fit_acceptance(task)
    if emulated.region is not None and (objection := emulated.region.objection(task.final)):
        memory = {**task.memory, **emulated.memory, "summaries_review": REVIEW_GROWTH * runs}
        reason = f"{objection} So the discrepancy is modelled."
        return _by_discrepancy(replace(task, memory=memory), reason)
    if task.final and runs >= FEWEST_TO_COMPARE:
        reason = "The discrepancy tells better than the summaries where left-out runs came close."
        rival = _by_discrepancy(task, reason)
        if _locates_better(rival, emulated, task):
            return rival
    return emulated


def _locates_better(rival: LevelSurrogate, emulated: SummarySurrogate, task: Task) -> bool:
    """With the data being only that a run came close."""
    discrepancies = task.run_table.discrepancies
    close = discrepancies <= np.quantile(discrepancies, CLOSE_SHARE).clip(emulated.threshold)
    runs = np.flatnonzero(~rival.outliers)
    runs = runs[spaced(len(runs), recovery.MOST_SCORED)]
    by_rival, by_summaries = (
        recovery.tempered_scores(np.outer(close[runs], chances[runs]))[close[runs]]
        for chances in (rival.left_out_chances(), emulated.left_out_chances())
    )
    return recovery.leads(by_rival, by_summaries, standard_errors=2)


def _by_discrepancy(task: Task, reason: str) -> LevelSurrogate:
    chosen = fit_discrepancy(task)
    return replace(chosen, reason=f"{reason} {chosen.reason}")


def fit_discrepancy(task: Task) -> LevelSurrogate:
    """The focused GP, unless the paper's simpler one does about as well."""
    runs, memory = len(task.run_table.points), dict(task.memory)
    verdict: dict[str, Any] = memory.get("verdict", {"plain": False, "review": FEWEST_TO_COMPARE})
    if runs < verdict["review"]:
        fits = [chosen := fit_global(task) if verdict["plain"] else fit_focused(task)]
        reason = "There are too few new runs to compare surrogates."
    else:
        fits = [plain := fit_global(task), focused := fit_focused(task)]
        by_plain, by_focused = (_scores(fit, focused) for fit in fits)
        better = recovery.leads(by_focused, by_plain, standard_errors=1)
        verdict = {"plain": not better, "review": REVIEW_GROWTH * runs}
        chosen, how = (focused, "better") if better else (plain, "no better")
        reason = (
            f"Focusing on the best runs recovers the parameters of left-out runs {how} than one "
            "surrogate over the whole prior."
        )
    for fit in fits:
        memory |= fit.memory
    return replace(chosen, reason=reason, memory=memory | {"verdict": verdict})


def _scores(surrogate: LevelSurrogate, focused: LevelSurrogate) -> Array:
    """With each run's discrepancy as the data, for the runs that the focused GP keeps."""
    runs = np.flatnonzero(~focused.outliers[~surrogate.outliers])
    runs = runs[spaced(len(runs), recovery.MOST_SCORED)]
    means, variances = (part[runs] for part in surrogate.left_out())
    gaps = surrogate.process.values[runs, None] - means
    return recovery.tempered_scores(-(gaps**2 / variances + np.log(variances)) / 2)
