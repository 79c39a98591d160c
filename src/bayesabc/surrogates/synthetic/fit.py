"""The steps of a fit: framing, survey, neighbourhood, candidates and their weights."""

from dataclasses import replace

import numpy as np

from bayesabc._arrays import Indices
from bayesabc.gp.additive import AdditiveBasis
from bayesabc.gp.low_rank import spaced
from bayesabc.problem.record import Evidence
from bayesabc.surrogates import recovery
from bayesabc.surrogates.protocol import Memory, Task
from bayesabc.surrogates.summaries import SummarySurrogate, comparison_of, emulate_gaussian
from bayesabc.surrogates.summaries.columns import Columns
from bayesabc.surrogates.synthetic.candidates import AUTOREGRESSION, CANDIDATES, CHAIN, GAUSSIAN
from bayesabc.surrogates.synthetic.cross_validation import FOLDS, Member, cross_validate
from bayesabc.surrogates.synthetic.framing import Framing, choose_framing
from bayesabc.surrogates.synthetic.neighbourhood import FAINTEST, INNER, Neighbourhood
from bayesabc.surrogates.synthetic.surrogate import SyntheticLikelihood
from bayesabc.surrogates.synthetic.training import Runs, Training

FEWEST_RUNS = 50  # in the neighbourhood; with fewer, nothing richer than a Gaussian can be learned
MOST_RUNS = 1500  # for the other candidates, whose cost is then bounded


def fit_synthetic(task: Task) -> SyntheticLikelihood:
    given = comparison_of(task)
    framing = choose_framing(task.kernel, task.evidence.points, given)
    regime = np.flatnonzero(framing.regime)
    columns = Columns.of(framing.comparison.summaries[regime], framing.comparison.observed)

    def emulated(rows: Indices, memory: Memory, seed: int = 0) -> SummarySurrogate:
        """Of these rows of the regime."""
        evidence = task.evidence
        part = Evidence(evidence.points[regime[rows]], evidence.discrepancies[regime[rows]])
        own = replace(task, evidence=part, threshold=None, memory=memory)
        return emulate_gaussian(own, columns.part(rows, seed))

    survey = emulated(np.arange(len(regime)), task.memory)
    neighbourhood = Neighbourhood.of(survey)
    inner, local = np.flatnonzero(neighbourhood.weights > INNER), survey
    if len(inner) < len(regime):
        local = emulated(inner, task.memory.get("neighbourhood", {}))

    near = np.flatnonzero(neighbourhood.weights > FAINTEST)
    near = near[spaced(len(near), MOST_RUNS)]
    points, weights = survey.points[near], neighbourhood.weights[near]
    basis = AdditiveBasis(task.kernel, points, weights)
    outputs = np.vstack([given.summaries[regime[near]], given.observed])
    runs = Runs(basis, basis(points), weights, columns.part(near), outputs, framing.curves)

    calibration = None
    if len(inner) < FEWEST_RUNS:
        members = {GAUSSIAN: Member(1.0, [])}
    elif task.final:
        rows = np.arange(len(near))
        kept = (rows[rows % FOLDS != fold] for fold in range(FOLDS))
        folds = [
            Training(runs, k, emulated(np.intersect1d(near[k], inner), local.memory, seed), seed)
            for seed, k in enumerate(kept)
        ]
        scored = np.flatnonzero(weights > INNER)
        scored = scored[spaced(len(scored), recovery.MOST_SCORED)]
        members, calibration = cross_validate(folds, scored)
    else:
        members = _guides(Training(runs, np.arange(len(near)), local, len(regime)), framing)
    memory = {**survey.memory, "neighbourhood": local.memory}
    reason = _reason(framing, members, calibration is not None)
    return SyntheticLikelihood(
        framing, neighbourhood, local, basis, members, calibration, memory, reason
    )


def _guides(training: Training, framing: Framing) -> dict[str, Member]:
    """To choose runs, one rigid and one flexible candidate do, fitted once and weighted alike."""
    names = [GAUSSIAN, CHAIN, *([AUTOREGRESSION] if framing.by_moments else [])]
    fits = {name: fit for name in names if (fit := CANDIDATES[name](training)) is not None}
    return {name: Member(1 / len(fits), [fit]) for name, fit in fits.items()}


def _reason(framing: Framing, members: dict[str, Member], scored: bool) -> str:
    sentences = []
    if others := int((~framing.regime).sum()):
        sentences.append(f"{others} runs ended quite unlike the data, and count as not matching.")
    if framing.by_moments:
        sentences.append("Curves are described by their size, timing and shape.")
    if not scored:
        return " ".join([*sentences, "With so few runs, the noise is taken to be Gaussian."])
    total = sum(member.weight for member in members.values())
    ranked = sorted(members, key=lambda name: -members[name].weight)
    listed = ", ".join(f"{name} {members[name].weight / total:.0%}" for name in ranked)
    weighting = "Models are weighted by how well they recover the parameters of left-out runs"
    return " ".join([*sentences, f"{weighting}: {listed}."])
