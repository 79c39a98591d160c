"""The steps of a fit: framing, survey, neighbourhood, candidates and their weights."""

from dataclasses import dataclass, replace

import numpy as np

from bayesabc._arrays import Array, Indices
from bayesabc.emulation.noisy.columns import Columns
from bayesabc.gp.additive import AdditiveBasis
from bayesabc.gp.low_rank import spaced
from bayesabc.problem.record import RunTable
from bayesabc.surrogates import recovery
from bayesabc.surrogates.protocol import Memory, Task
from bayesabc.surrogates.summaries.best_fits import best_fits
from bayesabc.surrogates.summaries.candidates import AUTOREGRESSION, CANDIDATES, CHAIN, GAUSSIAN
from bayesabc.surrogates.summaries.cross_validation import FOLDS, Member, cross_validate
from bayesabc.surrogates.summaries.framing import MOMENTS, POOLED, Framing, choose_framing
from bayesabc.surrogates.summaries.gaussian import (
    SummarySurrogate,
    columns_of,
    compared_values,
    emulate_gaussian,
)
from bayesabc.surrogates.summaries.neighbourhood import INNER, Neighbourhood
from bayesabc.surrogates.summaries.surrogate import SyntheticLikelihood
from bayesabc.surrogates.summaries.training import LocalRuns, Training

# A result's neighbourhood is widened to hold enough runs, and with the fewest is still worth the
# time that the candidates take. Below that the noise is taken to be Gaussian.
ENOUGH_RUNS, FEWEST_RUNS = 50, 40


@dataclass(frozen=True)
class _Regime:
    """The runs that ended as the data did."""

    task: Task
    points: Array
    discrepancies: Array
    columns: Columns

    @classmethod
    def of(cls, task: Task, framing: Framing) -> "_Regime":
        run_table, kept = task.run_table, framing.regime
        summaries = framing.compared.summaries[kept]
        if not np.ptp(summaries, axis=0).any():
            # Then only the chance of the regime tells. The other runs, unused, give the units.
            summaries = np.vstack([summaries, framing.compared.summaries[~kept]])
        columns = columns_of(summaries, framing.compared.observed)
        return cls(task, run_table.points[kept], run_table.discrepancies[kept], columns)

    def emulated(self, rows: Indices, memory: Memory, seed: int = 0) -> SummarySurrogate:
        run_table = RunTable(self.points[rows], self.discrepancies[rows])
        task = replace(self.task, run_table=run_table, threshold=None, memory=memory)
        return emulate_gaussian(task, self.columns.part(rows, seed))


def fit_synthetic(task: Task) -> SyntheticLikelihood:
    framing = choose_framing(task.kernel, task.run_table.points, compared_values(task), task.memory)
    regime = _Regime.of(task, framing)
    survey = local = regime.emulated(np.arange(len(regime.points)), task.memory)
    neighbourhood = Neighbourhood.of(survey, ENOUGH_RUNS if task.final else 0)
    inner = np.flatnonzero(neighbourhood.weights > INNER)
    if len(inner) < len(regime.points):
        local = regime.emulated(inner, task.memory.get("neighbourhood", {}))
    runs = _near_runs(regime, neighbourhood, framing)
    fewest = max(FEWEST_RUNS, 3 * len(task.box)) if task.final else ENOUGH_RUNS
    calibration = None
    if len(inner) < fewest:
        members = {GAUSSIAN: Member(1.0, [])}
    elif task.final:
        scored = np.flatnonzero(runs.weights > INNER)
        scored = scored[spaced(len(scored), recovery.MOST_SCORED)]
        tried = task.candidates or CANDIDATES
        members, calibration = cross_validate(_folds(regime, runs, local, survey), scored, tried)
    else:
        everything = Training(runs, np.arange(len(runs.weights)), local, None, len(regime.points))
        members = _guides(everything, framing)
    return SyntheticLikelihood(
        framing=framing,
        neighbourhood=neighbourhood,
        emulated=local,
        basis=runs.basis,
        members=members,
        calibration=calibration,
        landmarks=best_fits(local, task.box),
        memory={**survey.memory, **framing.memory, "neighbourhood": local.memory},
        reason=_reason(framing, members, calibration is not None),
    )


def _near_runs(regime: _Regime, neighbourhood: Neighbourhood, framing: Framing) -> LocalRuns:
    near, given = neighbourhood.rows, framing.given
    points, weights = regime.points[near], neighbourhood.weights[near]
    basis = AdditiveBasis(regime.task.kernel, points, weights)
    outputs = np.vstack([given.summaries[framing.regime][near], given.observed])
    return LocalRuns(
        basis, basis(points), weights, regime.columns.part(near), outputs, framing.curves
    )


def _folds(
    regime: _Regime, runs: LocalRuns, local: SummarySurrogate, survey: SummarySurrogate
) -> list[Training]:
    def refitted(whole: SummarySurrogate, fold: int) -> SummarySurrogate:
        rows = np.setdiff1d(whole.emulator.columns.rows, runs.columns.rows[fold::FOLDS])
        return regime.emulated(rows, whole.memory, fold)

    folds, places = [], np.arange(len(runs.weights))
    for fold in range(FOLDS):
        wider = None if survey is local else refitted(survey, fold)
        kept = places[places % FOLDS != fold]
        folds.append(Training(runs, kept, refitted(local, fold), wider, fold))
    return folds


def _guides(training: Training, framing: Framing) -> dict[str, Member]:
    """To choose runs, one rigid and one flexible candidate do, fitted once and weighted alike."""
    names = [GAUSSIAN, CHAIN, *([AUTOREGRESSION] if framing.view == MOMENTS else [])]
    fits = {name: fit for name in names if (fit := CANDIDATES[name](training)) is not None}
    return {name: Member(1 / len(fits), [fit]) for name, fit in fits.items()}


def _reason(framing: Framing, members: dict[str, Member], scored: bool) -> str:
    sentences = []
    if others := int((~framing.regime).sum()):
        sentences.append(f"{others} runs ended quite unlike the data, and count as not matching.")
    if framing.view == MOMENTS:
        sentences.append("Curves are described by their size, timing and shape.")
    if framing.view == POOLED:
        count = len(framing.compared.labels)
        sentences.append(
            f"The values are pooled into {count} statistics of their course and noise."
        )
    if not scored:
        return " ".join([*sentences, "With so few runs, the noise is taken to be Gaussian."])
    total = sum(member.weight for member in members.values())
    ranked = sorted(members, key=lambda name: -members[name].weight)
    listed = ", ".join(f"{name} {members[name].weight / total:.0%}" for name in ranked)
    weighting = "Models are weighted by how well they recover the parameters of left-out runs"
    return " ".join([*sentences, f"{weighting}: {listed}."])
