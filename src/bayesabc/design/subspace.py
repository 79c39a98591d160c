"""A solver with many parameters: each batch is drawn from the posterior so far.

While the emulator is poor that posterior is wide, and it narrows as the emulator improves. So the
same runs search, teach the emulator where it matters, and confirm the result.
"""

from bayesabc._arrays import snap
from bayesabc.design.stage import Opening, Proposal, Situation
from bayesabc.sampling.nodes import draw_population
from bayesabc.surrogates.protocol import Memory


def subspace(situation: Situation, opening: Opening, memory: Memory) -> Proposal | None:
    if not situation.prior.parameters.are_many or situation.measurements is None:
        return None
    belief, rng = situation.emulated, opening.rng
    target = belief.density(lambda at: at.log_mean())
    return Proposal(snap(draw_population(target, belief.domain(rng), opening.size, 1, rng).points))
