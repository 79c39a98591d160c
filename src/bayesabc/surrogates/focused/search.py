"""How many basins there are, and where: a search among fits, judged by their evidence."""

from dataclasses import replace

import numpy as np

from bayesabc._arrays import Array
from bayesabc.surrogates.focused.basins import Basins
from bayesabc.surrogates.focused.descent import ERROR_PRIOR, Fit, descend
from bayesabc.surrogates.focused.scale import best_count, expand

MOST_BASINS = 8
SURPRISE = -2.5  # a run this many sds below the shape may lie in another basin


def find_basins(box: Array, points: Array, levels: Array, earlier: Fit | None, effort: int) -> Fit:
    """Refit the `earlier` basins, try `effort` fresh starts, then add or drop basins."""
    fits = [
        descend(_fresh(box, points, levels, start), ERROR_PRIOR[0], points, levels, 3)
        for start in range(effort)
    ]
    if earlier is not None:
        rescaled = _rescaled(earlier.basins, points, levels)
        fits.append(descend(rescaled, earlier.error, points, levels))
    best = _best(fits)
    for _ in range(MOST_BASINS if effort > 1 else effort):
        rivals = [descend(b, best.error, points, levels) for b in _added(best, points, effort)]
        if (chosen := _best([best, *rivals])) is best:
            break
        best = chosen
    if len(best.basins.own) > 1:
        members = np.bincount(best.basins.nearest(points), minlength=len(best.basins.own))
        fewer = best.basins.without_basin(int(members.argmin()))
        best = _best([best, descend(fewer, best.error, points, levels)])
    return best


def _best(fits: list[Fit]) -> Fit:
    return max(fits, key=lambda fit: fit.log_evidence)


def _fresh(box: Array, points: Array, levels: Array, start: int) -> Basins:
    """A cone as wide as the cloud of the best runs, or for odd starts, of those near one of them."""
    count, dimension = best_count(*points.shape) + 1, len(box)
    best = points[np.argsort(levels, kind="stable")[:count]]
    centre = best[start // 2 % count]
    if start % 2:
        best = best[np.argsort(np.linalg.norm(best - centre, axis=1))[: max(count // 3, 2)]]
    spread = (best - centre).T @ (best - centre) / len(best)
    spread += (0.02 * np.trace(spread) / dimension + 1e-12) * np.eye(dimension)
    variances, axes = np.linalg.eigh(spread)
    stretch = (axes / np.sqrt(dimension * variances)).T
    return _rescaled(Basins.single(box, centre, stretch), points, levels)


def _rescaled(basins: Basins, points: Array, levels: Array) -> Basins:
    """The same shape, stretched and shifted to today's unit of height."""
    old, new = basins.at(points).heights, expand(np.minimum(levels, 30))
    weights = 1 / (3 + new + np.abs(old))
    design = np.column_stack([old, np.ones(len(old))]) * weights[:, None]
    gain, shift = np.linalg.lstsq(design, new * weights)[0]
    if gain < 1e-3:
        return basins
    shared, own = basins.shared.copy(), basins.own.copy()
    shared[0] += np.log(gain)
    own[:, 0] = gain * own[:, 0] + shift
    return replace(basins, shared=shared, own=own)


def _added(fit: Fit, points: Array, count: int) -> list[Basins]:
    """The basins with one more, at each of the runs that lie furthest below the shape."""
    basins = fit.basins
    if len(basins.own) >= MOST_BASINS:
        return []
    seeds = [i for i in np.argsort(fit.scores, kind="stable")[:count] if fit.scores[i] < SURPRISE]
    floor, nearest = float(basins.own[:, 0].min()), basins.nearest(points)
    return [basins.with_basin_at(points[i], nearest[i], floor) for i in seeds]
