"""The search for a solver's best fit, by descents from several starts side by side.

Until the best of them has settled, they get every run. From then on they get a share, and look for
another fit that is as good or better. That share grows as the posterior around the best gets known.
"""

from dataclasses import asdict

import numpy as np

from bayesabc._arrays import Array
from bayesabc.design.confirmation import room_to_learn
from bayesabc.design.descent import Descent
from bayesabc.design.landscape import Landscape
from bayesabc.design.stage import Opening, Proposal, Situation
from bayesabc.surrogates.protocol import Memory

SMALL_DOUBT = 0.05  # the variance of the log likelihood at which half of a batch searches
SHARES = (0.2, 0.8)  # of a batch that searches, while that variance is huge and once it is zero
SPARE_RUNS = 3  # of a round, beyond one for each parameter
OPENING_SHARE = 1.0
APART = 0.5  # in the prior's sds: a start is at least this far from any earlier descent


def search(situation: Situation, opening: Opening, memory: Memory) -> Proposal | None:
    if situation.measurements is None or not (room := room_to_learn(situation, opening)):
        return None
    landscape, rng = Landscape(situation.measurements, situation.record), opening.rng
    descents = [Descent(**fields) for fields in memory.get("descents", [])]
    descents = [d for d in descents if all(id in landscape.rows for id in d.path)]
    best_cost = float(landscape.costs(False).min())
    for descent in descents:
        if descent.trials and descent.is_ready(landscape):
            descent.take_stock(landscape, best_cost)
    descents.sort(key=lambda descent: descent.cost(landscape))
    _end_followers(descents, landscape)
    size = int(_share(descents, landscape, situation.memory) * room + rng.random())

    places: list[list[float]] = []
    usual = landscape.dimension + SPARE_RUNS
    queue = [descent for descent in descents if not descent.has_ended]
    while (left := size - len(places)) > 0:
        if queue:
            descent = queue.pop(0)
        elif (start := _new_start(landscape, descents, rng)) is not None:
            descents.append(descent := start)
        else:
            break
        if not descent.trials and not descent.waiting:
            share = left // max(left // usual, 1) if left >= 0.7 * usual else usual
            descent.plan(landscape, share, best_cost, rng)
        taken, descent.waiting = descent.waiting[:left], descent.waiting[left:]
        first = opening.first_id + len(places)
        descent.trials += range(first, first + len(taken))
        places += taken
    points = landscape.points_at(np.reshape(places, (-1, landscape.dimension)))
    return Proposal(points, {"descents": [asdict(descent) for descent in descents]})


def _share(descents: list[Descent], landscape: Landscape, memory: Memory) -> float:
    if (
        not descents
        or not descents[0].has_ended
        and descents[0].cost(landscape) < landscape.costs(False).min() + 2 * landscape.dimension
        and not any(
            d.has_ended
            and d.cost(landscape) < descents[0].cost(landscape) + 2 * landscape.dimension
            for d in descents
        )
    ):
        return OPENING_SHARE
    doubt = memory.get("spread", {}).get("doubt", np.inf)
    return float(np.interp(SMALL_DOUBT / (SMALL_DOUBT + doubt), (0, 1), SHARES))


def _end_followers(descents: list[Descent], landscape: Landscape) -> None:
    """A descent that comes upon the track of a better one would only find the same fit."""
    for rank, descent in enumerate(descents):
        if not descent.has_ended and rank and len(descent.path) > 1 and not descent.trials:
            here = _places(landscape, descent.path[-1:])
            ahead = _places(landscape, [better.path[-1] for better in descents[:rank]])
            descent.has_ended = bool(
                np.linalg.norm(ahead - here, axis=1).min() < min(descent.radius, APART)
            )


KINDS = ("cost", "shape", "hop")


def _new_start(landscape: Landscape, descents: list[Descent], rng) -> Descent | None:
    """The best run of the initial design that no descent has come near."""
    runs = landscape.record.simulations
    kind = KINDS[len(descents) % len(KINDS)]
    if kind == "hop" and descents[0].has_ended:
        return Descent([descents[0].path[-1]], hops=True)
    ids = [run.id for run in runs if run.origin != "chosen" and run.id in landscape.rows]
    costs = landscape.shape_costs if kind == "shape" else landscape.costs(True)
    if kind == "rand":
        costs = rng.random(len(costs))
    ids.sort(key=lambda id: costs[landscape.rows[id]])
    visited = _places(landscape, [id for descent in descents for id in descent.path])
    for id in ids:
        if (np.linalg.norm(visited - _places(landscape, [id]), axis=1) > APART).all():
            return Descent([id], in_logs=landscape.has_logs)
    return Descent([descents[0].path[-1]], hops=True)


def _places(landscape: Landscape, ids: list[int]) -> Array:
    return landscape.places[[landscape.rows[id] for id in ids]]
