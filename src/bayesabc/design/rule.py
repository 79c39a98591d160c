"""The runs that an acquisition rule picks: all that the other stages leave."""

from bayesabc.acquisition import Request, choose
from bayesabc.design.stage import Opening, Proposal, Situation
from bayesabc.surrogates.protocol import Memory


def by_rule(situation: Situation, opening: Opening, memory: Memory) -> Proposal:
    request = Request(opening.pending, opening.first_id, opening.size, situation.is_soft)
    return Proposal(choose(situation.rule, situation.belief, request, opening.rng))
