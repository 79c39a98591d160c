"""The search for a random simulator's best fit, by the means that serve a solver.

They go by single runs, so they are used only where the misfit far exceeds the noise. While even the
best run's does, a survey narrows the prior down. After that, descents follow up any other valley.
"""

from dataclasses import asdict, replace

import numpy as np

from bayesabc.acquisition.exploration import are_exploring
from bayesabc.design.descent import Descent
from bayesabc.design.landscape import Landscape
from bayesabc.design.search import MOST_SURVEYED, caught_up, descend, leaders
from bayesabc.design.stage import Opening, Proposal, Situation
from bayesabc.design.starts import lone_valley
from bayesabc.design.survey import survey
from bayesabc.emulation.noisy.columns import distinct, scaled
from bayesabc.problem.record import ComparedValues
from bayesabc.surrogates.outputs.measurements import Measurements, typical_gaps
from bayesabc.surrogates.protocol import Memory
from bayesabc.surrogates.summaries.curves import find_curves

# The noise's variance over a squared misfit: the best run's for a survey, and for descents that of
# a typical first run. With more noise they would follow luck.
FAINT, VERY_FAINT = 0.3, 0.1
SURVEYING, DESCENDING = 0.5, 0.2  # of a batch
RUNS_PER_PARAMETER = 15  # that the descents may take from the posterior


def through_noise(situation: Situation, opening: Opening, memory: Memory) -> Proposal | None:
    compared = situation.run_table.compared
    if compared is None or not _suits(situation, compared):
        return None
    run_table = replace(situation.run_table, compared=_without_units(compared))
    measurements = Measurements.of(run_table, situation.prior)
    noise, misfits = measurements.own_noise or 0.0, measurements.misfits
    if noise < FAINT * misfits.min() and opening.first_id < MOST_SURVEYED:
        return _surveyed(situation, measurements, opening, memory)
    if noise < VERY_FAINT * np.median(misfits[: max(situation.spread_so_far, 1)]):
        return _descended(situation, measurements, opening, memory)
    return None


def _suits(situation: Situation, compared: ComparedValues) -> bool:
    """Whether the default rule is to choose runs for the posterior given the summaries."""
    method = situation.method
    if situation.rule != "eiv" or situation.threshold is not None or compared.custom:
        return False
    uses_summaries = method.kind.needs_observed or method.surrogate == "auto"
    is_random = bool(situation.run_table.replication.differing) and not situation.measurements
    return uses_summaries and is_random and len(distinct(compared.summaries)) > 0


def _without_units(compared: ComparedValues) -> ComparedValues:
    """As one series, whatever the summaries' units and order. An amount keeps its zero."""
    if compared.errors is not None:
        return compared
    kept, rows = distinct(compared.summaries), np.vstack([compared.summaries, compared.observed])
    origins = np.where(rows.min(axis=0) >= 0, 0, compared.observed)
    units = typical_gaps(replace(compared, lines=find_curves(compared)))
    rows = scaled(rows, origins, units)[:, kept]
    return replace(compared, summaries=rows[:-1], observed=rows[-1], lines=[np.arange(len(kept))])


def _surveyed(
    situation: Situation, measurements: Measurements, opening: Opening, memory: Memory
) -> Proposal | None:
    if not (size := int(SURVEYING * opening.size + opening.rng.random())):
        return None
    points, fit = survey(situation, measurements, size, memory.get("fit", {}), opening.rng)
    ids = range(opening.first_id, opening.first_id + len(points))
    return Proposal(points, {**memory, "fit": fit, "surveyed": [*memory.get("surveyed", []), *ids]})


def _descended(
    situation: Situation, measurements: Measurements, opening: Opening, memory: Memory
) -> Proposal | None:
    spent = memory.get("spent", 0)
    left = RUNS_PER_PARAMETER * measurements.inputs.shape[1] - spent
    if (size := min(int(DESCENDING * opening.size + opening.rng.random()), left)) <= 0:
        return None
    ids = np.arange(opening.first_id)
    starts = [*memory.get("surveyed", []), *ids[are_exploring(ids)].tolist()]
    landscape = Landscape(measurements, situation.record, starts)
    # The surrogate refines any fit as good as the best, so a descent ends there.
    descents = caught_up(memory, landscape) or [Descent([landscape.best_id])]
    for leader in leaders(descents, landscape):
        leader.has_ended = True
    points = descend(descents, landscape, size, opening, lone_valley)
    kept = {"descents": [asdict(descent) for descent in descents], "spent": spent + len(points)}
    return Proposal(points, {**memory, **kept})
