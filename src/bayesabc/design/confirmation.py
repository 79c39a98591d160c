"""A solver's last runs: plain draws from the posterior, which show whether it is as predicted."""

from bayesabc.design.stage import Opening, Proposal, Situation
from bayesabc.sampling.nodes import draw_population
from bayesabc.surrogates.outputs.confirmation import confirming_runs
from bayesabc.surrogates.protocol import Memory

RENEWAL = 0.4  # of the sampler: the draws must be typical, and need not be exact


def room_to_learn(situation: Situation, opening: Opening) -> int:
    """How many runs of the opening come before those that confirm."""
    if situation.budget is None or opening.first_id >= situation.budget:
        return opening.size
    first_confirming = situation.budget - confirming_runs(situation.budget)
    return min(max(first_confirming - opening.first_id, 0), opening.size)


def confirmation(situation: Situation, opening: Opening, memory: Memory) -> Proposal | None:
    if situation.measurements is None:
        return None
    belief, rng = situation.emulated, opening.rng
    posterior = belief.density(lambda at: at.log_mean())
    return Proposal(
        draw_population(posterior, belief.domain(rng), opening.size, RENEWAL, rng).points
    )
