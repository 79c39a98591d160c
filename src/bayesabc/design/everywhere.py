"""`emulate`: half of the runs are spread over the prior, and the rest go where doubt is left.

Those are drawn with chances in proportion to the emulator's variance, so that they keep apart and
leave no region out. A few of the first repeat an earlier run, to show whether there is noise.
"""

import math

import numpy as np

from bayesabc._arrays import Array
from bayesabc.design.space_filling import even_points
from bayesabc.design.stage import Opening, Proposal, Situation
from bayesabc.gp.tuning import REVIEW_GROWTH
from bayesabc.screening.model import WholeModel
from bayesabc.screening.runs import NothingToEmulate, WholeRuns
from bayesabc.surrogates.protocol import Memory

REPEATS = {10: 0, 20: 1, 30: 2}  # by place in the design
SPREAD_SHARE, FEWEST_SPREAD = 0.55, 40
CANDIDATES = 20  # for each run


def everywhere(situation: Situation, opening: Opening, memory: Memory) -> Proposal | None:
    if not situation.has_no_data:
        return None
    spread = max(SPREAD_SHARE * (situation.budget or np.inf), FEWEST_SPREAD)
    # Many parameters leave doubt everywhere, and would make each fit slow.
    if opening.first_id >= spread and not situation.prior.parameters.are_many:
        queue = memory.get("queue", [])
        if len(queue) < opening.size:
            count = max(math.ceil((REVIEW_GROWTH - 1) * opening.first_id), opening.size)
            queue = [*queue, *_doubtful(situation, count, opening.rng).tolist()]
        if len(queue) >= opening.size:
            return Proposal(np.array(queue[: opening.size]), {"queue": queue[opening.size :]})
    first = situation.spread_so_far
    places = [REPEATS.get(place, place) for place in range(first, first + opening.size)]
    points = even_points(situation.prior, situation.streams, first + opening.size)
    return Proposal(np.asarray(points[places]), origin="design")


def _doubtful(situation: Situation, count: int, rng: np.random.Generator) -> Array:
    prior = situation.prior
    try:
        model = WholeModel(WholeRuns.of(prior, situation.record))
    except NothingToEmulate:
        return np.empty((0, prior.dimension))
    candidates = prior.centred(prior.draw(CANDIDATES * count, rng))
    sds = model.moments(candidates, noise=False)[1][:, model.varying]
    logs = np.log(
        ((sds / model.runs.table[:, model.varying].std(axis=0)) ** 2).sum(axis=1) + 1e-300
    )
    if model.runs.success is not None:
        logs += 2 * model.runs.success.log_chance(candidates[:, prior.varied_axes])
    return np.asarray(candidates[np.argsort(-logs - rng.gumbel(size=len(logs)))[:count]])
