"""Where a new descent starts. No one rule suits every model, so they take turns."""

from collections.abc import Callable

import numpy as np
from scipy import spatial

from bayesabc._arrays import Array
from bayesabc.design.descent import Descent
from bayesabc.design.landscape import Landscape

APART = 0.5  # in the prior's sds: a start is at least this far from any earlier descent
NEIGHBOURS = 2  # for each parameter and one more; with fewer, any slope would seem to hold valleys

Start = Callable[[Landscape, list[Descent]], Descent | None]


def new_descent(landscape: Landscape, descents: list[Descent]) -> Descent:
    """`descents` are those so far, the best first."""
    turn = len(descents)
    start = FIRST[turn] if turn < len(FIRST) else LATER[(turn - len(FIRST)) % len(LATER)]
    found = start(landscape, descents) or _closest(landscape, descents)
    return found or Descent([landscape.best_id], scouting="prior")


def lone_valley(landscape: Landscape, descents: list[Descent]) -> Descent | None:
    """From a good run that beats all its neighbours, if there is one that no descent has seen."""
    costs, places = landscape.costs(in_logs=False), landscape.places
    given = [landscape.rows[id] for id in _given(landscape)]
    count = min(NEIGHBOURS * (landscape.dimension + 1), len(costs))
    around = spatial.KDTree(places).query(places, np.arange(1, count + 1))[1]
    is_lone = (costs <= costs[around].min(axis=1)) & (costs < np.median(costs[given or ...]))
    return _best_unvisited(landscape, descents, np.where(is_lone, costs, np.inf))


def _closest(landscape: Landscape, descents: list[Descent]) -> Descent | None:
    return _best_unvisited(landscape, descents, landscape.costs(in_logs=True))


def _most_apart(landscape: Landscape, descents: list[Descent]) -> Descent | None:
    """A good run that is far from any better one may lie in a valley of its own (Preuss 2010)."""
    costs, places = landscape.costs(in_logs=True), landscape.places
    rows = np.array([landscape.rows[id] for id in _given(landscape)], dtype=int)
    rows = rows[np.argsort(costs[rows], kind="stable")[: len(rows) // 2]]
    gaps = np.zeros(len(costs))
    for row in rows:
        to_better = np.linalg.norm(places[costs < costs[row]] - places[row], axis=1)
        gaps[row] = to_better.min(initial=np.inf)
    return _best_unvisited(landscape, descents, -gaps)


def _centre(landscape: Landscape, descents: list[Descent]) -> Descent:
    """With many parameters it is nearer to the fit than any run of the initial design."""
    return Descent([landscape.best_id], scouting="centre")


def _best_unvisited(landscape: Landscape, descents: list[Descent], costs: Array) -> Descent | None:
    visited = [id for descent in descents for id in descent.path]
    for id in sorted(_given(landscape), key=lambda id: costs[landscape.rows[id]]):
        if costs[landscape.rows[id]] < np.inf and (landscape.distances(id, visited) > APART).all():
            return Descent([id])
    return None


def _given(landscape: Landscape) -> list[int]:
    """The successful runs that no descent has chosen."""
    runs = landscape.record.simulations
    ids = [run.id for run in runs if run.origin != "chosen"] + landscape.surveyed
    return [id for id in ids if id in landscape.rows]


FIRST: tuple[Start, ...] = (_closest, _centre)
LATER: tuple[Start, ...] = (_most_apart, _closest)
