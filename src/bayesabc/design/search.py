"""The search for a solver's best fit: descents from several starts, and a survey of the prior.

Until the best descent nears its end, they get every run. From then on they get a share, and look
for another fit as good or better. That share grows as the posterior around the best gets known.
"""

from dataclasses import asdict

import numpy as np

from bayesabc._arrays import Array
from bayesabc.design.confirmation import room_to_learn
from bayesabc.design.descent import Descent
from bayesabc.design.landscape import Landscape
from bayesabc.design.stage import Opening, Proposal, Situation
from bayesabc.design.starts import APART, Start, new_descent
from bayesabc.design.survey import survey
from bayesabc.surrogates.protocol import Memory

SMALL_DOUBT = 0.05  # the variance of the log likelihood at which half of a batch searches
SHARES = (0.2, 0.8)  # of a batch that searches, while that variance is huge and once it is zero
# A round has this many runs, and one for every two parameters. Earlier runs give the other slopes.
SPARE_RUNS = 3
HOPEFUL = 0.6  # of the budget, during which a fit that is poor for its errors is not settled for
LEAN_ROUND = 0.7  # of the usual runs: fewer would not do, so the round takes two batches
SURVEYED = 0.5  # of the search's runs
MOST_SURVEYED = 300  # runs, after which an emulator of them all is slow, and has told what it can
MOST_IDLE = 3  # new descents in a batch that find nothing to run


def search(situation: Situation, opening: Opening, memory: Memory) -> Proposal | None:
    if situation.measurements is None or not (room := room_to_learn(situation, opening)):
        return None
    landscape = Landscape(situation.measurements, situation.record, memory.get("surveyed", []))
    descents, rng = caught_up(memory, landscape), opening.rng
    size = int(_share(descents, landscape, situation) * room + rng.random())
    surveying = int(SURVEYED * size + rng.random()) if opening.first_id < MOST_SURVEYED else 0

    points = descend(descents, landscape, size - surveying, opening)
    kept = {**memory, "descents": [asdict(descent) for descent in descents]}
    if surveying:
        more, kept["fit"] = survey(
            situation, landscape.measurements, surveying, memory.get("fit", {}), rng
        )
        first = opening.first_id + len(points)
        kept["surveyed"] = [*landscape.surveyed, *range(first, first + len(more))]
        points = np.vstack([points, more])
    return Proposal(points, kept)


def descend(
    descents: list[Descent],
    landscape: Landscape,
    size: int,
    opening: Opening,
    start: Start = new_descent,
) -> Array:
    """The best are served first. New ones join `descents` while there is room."""
    places: list[list[float]] = []
    usual, idle = landscape.dimension // 2 + SPARE_RUNS, 0
    queue = [descent for descent in descents if not descent.has_ended]
    while (left := size - len(places)) > 0 and idle < MOST_IDLE:
        if is_new := not queue:
            if (new := start(landscape, descents)) is None:
                break
            descents.append(new)
        descent = descents[-1] if is_new else queue.pop(0)
        if not descent.trials and not descent.waiting:
            share = left // max(left // usual, 1) if left >= LEAN_ROUND * usual else usual
            descent.plan(landscape, share, opening.rng)
        taken = descent.hand_out(left, opening.first_id + len(places))
        places += taken
        idle += is_new and not taken
    return landscape.points_at(np.reshape(places, (-1, landscape.dimension)))


def caught_up(memory: Memory, landscape: Landscape) -> list[Descent]:
    """The descents, moved on by the runs that have come in, and the best first."""
    descents = [Descent(**fields) for fields in memory.get("descents", [])]
    descents = [descent for descent in descents if landscape.rows.keys() >= set(descent.path)]
    for descent in descents:
        if descent.is_ready(landscape):
            descent.take_stock(landscape)
    if landscape.best_id in landscape.surveyed and not leaders(descents, landscape):
        descents.append(Descent([landscape.best_id], radius=APART))
    descents.sort(key=lambda descent: descent.cost(landscape))
    for rank, descent in enumerate(descents):
        if len(descent.path) > 1 and not (descent.has_ended or descent.trials):
            descent.has_ended = _follows(descent, descents[:rank], landscape)
    return descents


def leaders(descents: list[Descent], landscape: Landscape) -> list[Descent]:
    """Those that fit about as well as the best run."""
    good = landscape.best_cost + landscape.width
    return [descent for descent in descents if descent.cost(landscape) < good]


def _follows(descent: Descent, better: list[Descent], landscape: Landscape) -> bool:
    """One that comes up to a better one, or to the best run, would only find the same fit."""
    ahead = [other.path[-1] for other in better]
    if not leaders([descent], landscape):
        ahead.append(landscape.best_id)
    gaps = landscape.distances(descent.path[-1], ahead)
    return bool((gaps < min(descent.radius, APART)).any())


def _share(descents: list[Descent], landscape: Landscape, situation: Situation) -> float:
    """Of the batch, for the search."""
    best = leaders(descents, landscape)
    spent = len(landscape.finished) / (situation.budget or np.inf)
    if not descents or (best and not any(each.is_near_its_end(landscape) for each in best)):
        return 1.0 if spent < HOPEFUL else 0.5
    if 0 < spent < HOPEFUL and landscape.best_cost > landscape.goal:
        return SHARES[1]
    doubt = situation.memory.get("spread", {}).get("doubt", np.inf)
    share = float(np.interp(SMALL_DOUBT / (SMALL_DOUBT + doubt), (0, 1), SHARES))
    return share if situation.budget else min(share, 0.5)  # any batch may have to confirm
