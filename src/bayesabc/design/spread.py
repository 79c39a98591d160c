"""A solver's runs over its posterior, where they most reduce the doubt about the likelihood.

The candidates come from a posterior that is bolder than the result's: a little wider, and less
afraid of ignorance. So the region that the emulator knows grows outwards, along any ridge, until
real runs show that the fit gets worse.
"""

import numpy as np

from bayesabc._arrays import Array
from bayesabc.design.confirmation import room_to_learn
from bayesabc.design.stage import Opening, Proposal, Situation
from bayesabc.sampling.chains import Chains
from bayesabc.surrogates.belief import Belief
from bayesabc.surrogates.outputs import MeasuredLikelihood
from bayesabc.surrogates.protocol import Memory

POWER = 0.6  # of the likelihood, so that runs reach its flanks and lesser modes
CAUTION = 0.2  # of the cost of ignorance
CHAINS, ROUNDS = 300, 4


def spread(situation: Situation, opening: Opening, memory: Memory) -> Proposal | None:
    if situation.measurements is None or not (size := room_to_learn(situation, opening)):
        return None
    belief, prior = situation.emulated, situation.prior
    candidates = prior.centred(_candidates(belief, max(CHAINS, 2 * size), opening.rng))
    doubts = belief.surrogate.gaps(candidates).variance_of_log()
    chosen = _most_telling(belief.surrogate, candidates, doubts, opening.pending, size)
    return Proposal(candidates[chosen], {"doubt": float(np.median(doubts))})


def _candidates(belief: Belief[MeasuredLikelihood], count: int, rng: np.random.Generator) -> Array:
    surrogate, prior = belief.surrogate, belief.prior

    def bolder(points: Array) -> Array:
        logs = belief.log_weight(points)
        live = prior.centred(points[logs > -np.inf])
        gaps = surrogate.gaps(live)
        logs[logs > -np.inf] += POWER * gaps.log_fit() - CAUTION * gaps.ignorance()
        return np.asarray(logs)

    chains = Chains.from_best(bolder, prior.box, surrogate.starts(rng), count, rng)
    for _ in range(ROUNDS):
        chains.drop_stragglers()
        chains.learn()
        chains.advance()
    return chains.points


def _most_telling(
    surrogate: MeasuredLikelihood, candidates: Array, doubts: Array, pending: Array, size: int
) -> list[int]:
    """One by one, those that take most off the variance at all the candidates (Cohn 1996)."""
    covariance, noises = surrogate.joint(np.vstack([candidates, pending]))
    count = len(candidates)
    # Beyond one, more doubt makes a place no more important.
    weights = doubts / (1 + doubts) / (np.diag(covariance)[:count].clip(0) + noises[:count])

    def condition(row: int) -> None:
        sds = np.sqrt(np.diag(covariance).clip(0))
        column = covariance[:, row].clip(-sds * sds[row], sds * sds[row])  # against rounding
        covariance[:] -= np.outer(column, column / (max(column[row], 0) + noises[row]))

    for row in range(count, len(covariance)):
        condition(row)
    chosen: list[int] = []
    for _ in range(size):
        among = covariance[:count, :count]
        gains = weights @ among**2 / (np.diag(among).clip(0) + noises[:count])
        gains[chosen] = -1
        chosen.append(int(gains.argmax()))
        condition(chosen[-1])
    return chosen
