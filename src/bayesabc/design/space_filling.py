"""The first runs, spread evenly over the prior."""

from bayesabc._arrays import Array
from bayesabc.design.stage import Opening, Proposal, Situation
from bayesabc.problem.prior import Prior
from bayesabc.problem.streams import Purpose, Streams
from bayesabc.surrogates.protocol import Memory


def space_filling(situation: Situation, opening: Opening, memory: Memory) -> Proposal | None:
    if not situation.is_spreading:
        return None
    # Under the same seed, reused runs may be the start of this very design.
    made = situation.spread_so_far
    points = even_points(situation.prior, situation.streams, made + opening.size)[made:]
    return Proposal(points, origin="design")


def even_points(prior: Prior, streams: Streams, size: int) -> Array:
    return prior.design(size, int(streams.generator(Purpose.DESIGN).integers(2**63)))
