"""Which runs to make next. Each stage in turn takes the part of a batch that it wants."""

import numpy as np

from bayesabc._arrays import Array
from bayesabc.design.confirmation import confirmation
from bayesabc.design.everywhere import everywhere
from bayesabc.design.replicates import replicates
from bayesabc.design.rule import by_rule
from bayesabc.design.search import search
from bayesabc.design.space_filling import space_filling
from bayesabc.design.spread import spread
from bayesabc.design.stage import Opening, Proposal, Situation, Stage
from bayesabc.design.subspace import subspace
from bayesabc.design.through_noise import through_noise
from bayesabc.problem.streams import Purpose

STAGES: dict[str, Stage] = {
    "everywhere": everywhere,
    "space_filling": space_filling,
    "replicates": replicates,
    "subspace": subspace,
    "search": search,
    "spread": spread,
    "confirmation": confirmation,
    "through_noise": through_noise,
    "rule": by_rule,
}


def next_batch(situation: Situation, pending: Array, first_id: int, size: int) -> Proposal:
    """The points of all the stages, and the memory for the next `Situation`."""
    points, memory, origin = pending[:0], dict(situation.memory), Proposal.origin
    for name, stage in STAGES.items():
        if len(points) == size:
            break
        start = first_id + len(points)
        rng = situation.streams.generator(Purpose.ACQUISITION, start)
        opening = Opening(size - len(points), start, np.vstack([pending, points]), rng)
        if (proposal := stage(situation, opening, memory.get(name, {}))) is not None:
            points = np.vstack([points, situation.prior.centred(proposal.points)])
            origin = proposal.origin
            memory |= {name: proposal.memory} if proposal.memory else {}
    return Proposal(points, memory | dict(situation.memory_of_fit()), origin)


__all__ = ["STAGES", "Opening", "Proposal", "Situation", "Stage", "next_batch"]
