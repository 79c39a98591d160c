"""Which error model each part of the data gets, and the study as if the user had stated it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bayesabc._arrays import Array
from bayesabc.gp.tuning import REVIEW_GROWTH
from bayesabc.noise.choices import Candidate, Choice, Choices, Share
from bayesabc.noise.distribution import has_auto
from bayesabc.noise.forms import Bounds
from bayesabc.noise.term import LARGEST
from bayesabc.problem.inputs import EmulatorInputs
from bayesabc.problem.prior import Prior
from bayesabc.problem.record import Record, fewest_successes
from bayesabc.problem.restating import log_uniform, prior_for, restated
from bayesabc.surrogates.errors.evidence import Tangent, Weighed, weighed
from bayesabc.surrogates.protocol import Memory

# The log of the prior odds against each further size. One that the data do not need costs little
# evidence, since most of its prior lies where it does nothing.
SIMPLICITY = 1.0
LATE_SHARE = 0.2  # of the runs, which lie where the design last found the posterior
MOST_CENTRES = 3
NOISY_SHARE = 0.25  # of the best run's squared misfit, if a replicate differs by so much
MOST_DIRECTIONS = 20  # of many parameters, along which a misfit may be removed
PRIOR_SD = 0.5  # about that of every working coordinate


@dataclass(frozen=True)
class Chosen:
    prior: Prior
    record: Record
    priors: dict[str, Bounds]
    """Of the sizes that were added to the user's prior."""
    memory: Memory


def with_chosen_errors(prior: Prior, record: Record, memory: Memory | None = None) -> Chosen | None:
    """None unless `noise` has an "auto". With `memory`, a choice stands until it is due."""
    outputs, runs = record.outputs, len(record.simulations)
    if outputs.noise is None or outputs.data is None or not has_auto(outputs.noise):
        return None
    choices = Choices(outputs.noise, outputs.data, [*prior.names, *prior.parameters.fixed])
    shape = [[len(shares) for shares in divisions] for divisions in choices.divisions]
    if not memory or runs >= memory["review"] or memory["shape"] != shape:
        choice = _choice(choices, prior, record)
        memory = {"choice": choice, "review": REVIEW_GROWTH * runs, "shape": shape}
    noise, priors = choices.stated(memory["choice"])
    outputs = outputs.under(noise)
    wider = prior_for(outputs.errors, prior, log_uniform(priors))
    return Chosen(wider, restated(record, outputs, prior, wider), priors, memory)


class _Runs(NamedTuple):
    inputs: Array
    """About standard normal under the prior."""
    outputs: Array
    """By the data's positions."""


def _choice(choices: Choices, prior: Prior, record: Record) -> Choice:
    """The residuals of a random simulator show its own noise, so its error is kept plain."""
    run_table, data = record.run_table, choices.data
    compared, inputs = run_table.compared, run_table.points[:, prior.varied_axes] / PRIOR_SD
    if compared is None or compared.errors is None or len(inputs) < fewest_successes(len(inputs.T)):
        return choices.plain
    outputs = compared.without_error.clip(-LARGEST, LARGEST)
    if prior.parameters.are_many:
        inputs = EmulatorInputs(prior).leading(run_table.points, outputs, MOST_DIRECTIONS)
    if run_table.replication.differing:
        residuals = (outputs - compared.observed) / np.median(np.abs(outputs), axis=0).clip(1e-300)
        first, second = residuals[run_table.replication.pairs.T]
        if ((first - second) ** 2).sum(1).mean() > NOISY_SHARE * (residuals**2).sum(1).min():
            return choices.plain
    by_position = np.zeros((len(outputs), len(data.values)))
    by_position[:, data.compared] = outputs
    runs = _Runs(inputs, by_position)
    return [_best_division(choices, divisions, runs) for divisions in choices.divisions]


def _best_division(
    choices: Choices, divisions: list[list[Share]], runs: _Runs
) -> tuple[int, list[str]]:
    fits = [_fit([list(choices.candidates(s)) for s in shares], runs) for shares in divisions]
    place = int(np.argmax([log_evidence for log_evidence, _ in fits]))
    return place, [each.candidate.form for each in fits[place][1]]


def _fit(shares: list[list[Candidate]], runs: _Runs) -> tuple[float, list[Weighed]]:
    """Around the run that is best under the forms chosen around it."""
    terms = [candidates[0].term for candidates in shares]
    squares = [((runs.outputs[:, t.cells] - t.observed) ** 2).sum(axis=1) for t in terms]
    costs = np.array([len(t.cells) for t in terms]) @ np.log(np.add(squares, 1e-300))
    late = int((1 - LATE_SHARE) * len(costs))
    centres = [late + int(costs[late:].argmin())]
    while True:
        tangent = Tangent.at(centres[-1], runs.inputs, runs.outputs, costs)
        best = _best_forms(shares, tangent)
        costs = (runs.inputs**2).sum(axis=1) + sum(_misfits(each, runs) for each in best)
        centre = int(costs.argmin())
        is_as_good = costs[centres[-1]] < costs[centre] + 2 * runs.inputs.shape[1]
        if is_as_good or len(centres) == MOST_CENTRES:
            known = tangent.prior.joined(*(each.knowledge for each in best))
            return sum(map(_support, best)) + known.log_integral(), best
        centres.append(centre)


def _best_forms(shares: list[list[Candidate]], tangent: Tangent) -> list[Weighed]:
    """Each share's in turn, given what the others say of the simulator's parameters."""
    best = [weighed(candidates[0], tangent, tangent.prior) for candidates in shares]
    for place, candidates in enumerate(shares):
        known = tangent.prior.joined(*(each.knowledge for each in best if each is not best[place]))
        rivals = [weighed(candidate, tangent, known) for candidate in candidates]
        supports = [_support(each) + known.joined(each.knowledge).log_integral() for each in rivals]
        best[place] = rivals[int(np.argmax(supports))]
    return best


def _support(fit: Weighed) -> float:
    return fit.log_evidence - SIMPLICITY * len(fit.candidate.priors)


def _misfits(fit: Weighed, runs: _Runs) -> Array:
    term = fit.candidate.term
    return -2 * term.fit(runs.outputs[:, term.cells], fit.scales).log_likelihood
