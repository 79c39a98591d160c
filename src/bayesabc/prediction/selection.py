"""Which known values say something about the unknown ones, beyond what the parameters say.

Both searches are forward selections on residuals. A predictor must pass the risk inflation
criterion (Foster and George 1994), so that few enter by chance, however many are on offer.
"""

from typing import NamedTuple

import numpy as np

from bayesabc._arrays import Array, Indices, blocks

MOST_SHARED = 4  # more inputs would leave a GP too few runs for each
MOST_OWN = 6
RUNS_FOR_EACH = 10  # predictor
NEIGHBOUR_COST = 2.0  # Akaike's: the value next to a useful one is likely to be useful too
MARGIN = 4.0  # added to the criterion, for when there are few to choose from


def shared_predictors(candidates: Array, targets: Array) -> list[int]:
    """The few columns of `candidates` (t, c) that together explain most of `targets` (t, d)."""
    count, chosen = len(targets), list[int]()
    threshold = _threshold(candidates.shape[1] * targets.shape[1])
    candidates, targets = _unit(candidates), _unit(targets)
    while len(chosen) < min(MOST_SHARED, count // RUNS_FOR_EACH):
        gains = _gains((_unit(candidates).T @ _unit(targets)) ** 2, count)
        worth = np.maximum(gains - threshold, 0).sum(axis=1)
        if worth.max() == 0:
            break
        chosen.append(int(np.argmax(worth)))
        direction = _unit(candidates[:, chosen[-1:]])
        candidates = candidates - direction @ (direction.T @ candidates)
        targets = targets - direction @ (direction.T @ targets)
    return chosen


class SparseFit(NamedTuple):
    columns: Indices
    """Each target's own few predictors (d, k)."""
    coefficients: Array
    """(d, k), and zero in unused places."""
    errors: Array
    """Leave-one-out (t, d)."""


def sparse_regression(candidates: Array, targets: Array) -> SparseFit:
    """Of each of the `targets` (t, d) on its own few columns of `candidates` (t, c)."""
    count, width = len(targets), min(MOST_OWN, len(targets) // RUNS_FOR_EACH)
    columns = np.zeros((targets.shape[1], width), dtype=np.intp)
    coefficients, errors = np.zeros(columns.shape), targets.copy()
    units, threshold = _unit(candidates, centred=False), _threshold(candidates.shape[1])
    shares = [
        ((units.T @ _unit(targets[:, cells], centred=False)) ** 2).max(axis=0)
        for cells in blocks(targets.shape[1], units.shape[1])
    ]
    first = _gains(np.concatenate(shares), count)
    for target in np.flatnonzero(first > threshold):
        chosen = _forward(units, targets[:, target], width, threshold)
        if chosen:
            basis, triangle = np.linalg.qr(candidates[:, chosen])
            projection = basis.T @ targets[:, target]
            columns[target, : len(chosen)] = chosen
            coefficients[target, : len(chosen)] = np.linalg.solve(triangle, projection)
            kept = np.maximum(1 - (basis**2).sum(axis=1), 0.1)
            errors[:, target] = (targets[:, target] - basis @ projection) / kept
    return SparseFit(columns, coefficients, errors)


def _forward(units: Array, target: Array, most: int, threshold: float) -> list[int]:
    chosen: list[int] = []
    basis, unexplained = np.empty((len(target), 0)), np.ones(units.shape[1])
    costs = np.full(units.shape[1], threshold)
    while len(chosen) < most:
        shares = (target @ units) ** 2 / np.maximum(unexplained, 1e-9) / (target @ target + 1e-300)
        worth = np.where(unexplained > 1e-6, _gains(shares, len(target)) - costs, 0)
        if worth[best := int(np.argmax(worth))] <= 0:
            break
        direction = units[:, best] - basis @ (basis.T @ units[:, best])
        direction /= np.linalg.norm(direction)
        basis = np.column_stack([basis, direction])
        target = target - direction * (direction @ target)
        unexplained -= (direction @ units) ** 2
        costs[max(best - 1, 0) : best + 2] = NEIGHBOUR_COST
        chosen.append(best)
    return chosen


def _gains(shares: Array, count: int) -> Array:
    """Twice the log likelihood ratio of a predictor that explains this share of the variance."""
    return np.asarray(-count * np.log1p(-np.minimum(shares, 1 - 1e-9)))


def _threshold(tries: int) -> float:
    return float(2 * np.log(tries) + MARGIN)


def _unit(columns: Array, centred: bool = True) -> Array:
    """Of length one, or zero where only rounding is left."""
    columns = columns - columns.mean(axis=0) if centred else columns
    lengths = np.linalg.norm(columns, axis=0)
    return np.asarray(columns / np.where(lengths > 1e-9, lengths, np.inf))
