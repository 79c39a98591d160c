"""Does the simulator have noise of its own? Two runs at all but the same parameters show it.

A replicate lies a hair from its original, and has another seed. A smooth output barely moves over
that distance. So chaos counts as noise, which for an emulator it is, and a fixed seed does not.
"""

from dataclasses import dataclass

import numpy as np
from scipy import spatial

from bayesabc._arrays import Array, Indices

STEP = 2.0**-21  # in working coordinates
REACH = 64 * STEP  # runs from another store were placed in other coordinates
STEEPNESS = 100.0  # how far the slope at a run may exceed that towards its neighbours
NEIGHBOURS = 3
ASIDE = 0.3  # the sine of the angle at which a neighbour shows a new direction
MOST_PAIRS = 20


def replicate_pairs(points: Array) -> Indices:
    """Rows (k, 2) of the indices of a run and its replicate."""
    pairs = spatial.KDTree(points).query_pairs(REACH, p=np.inf, output_type="ndarray")
    return np.asarray(pairs[np.lexsort(pairs.T)[:MOST_PAIRS]], dtype=np.intp)


@dataclass(frozen=True)
class Replication:
    pairs: Indices
    agreeing: int
    """Pairs that agree on an output which no other run gave, and so hardly by chance."""
    differing: int
    needed: int
    """How many agreeing pairs rule out chance."""

    @classmethod
    def of(cls, points: Array, outputs: Array) -> "Replication":
        """`outputs` (t, d) are free of any measurement error."""
        pairs = replicate_pairs(points)
        verdicts = [_agrees(points, outputs, *pair) for pair in pairs]
        varying = int((np.ptp(outputs, axis=0) > 0).sum())
        return cls(pairs, verdicts.count(True), verdicts.count(False), 2 if varying > 1 else 3)

    @property
    def is_steady(self) -> bool:
        """As far as any replicate has shown."""
        return not self.differing and self.agreeing > 0

    @property
    def is_noiseless(self) -> bool:
        return not self.differing and self.agreeing >= self.needed


def _agrees(points: Array, outputs: Array, original: int, replicate: int) -> bool | None:
    """None if the pair tells nothing."""
    distances = np.linalg.norm(points - points[original], axis=1)
    gaps = np.abs(outputs - outputs[original])
    # Towards a nearer run, noise itself would pass for a slope steep enough to excuse the pair.
    others = np.flatnonzero(distances > max(10 * STEEPNESS * distances[replicate], REACH))
    if not len(others):
        return None
    others = others[np.argsort(distances[others], kind="stable")]
    neighbours = others[_all_round((points[others] - points[original]) / distances[others, None])]
    slopes = (gaps[neighbours] / distances[neighbours, None]).mean(axis=0)
    allowed = STEEPNESS * slopes * max(distances[replicate], STEP)
    moved = gaps[replicate] > 1e-12 * np.abs(outputs[original])
    if moved.any():
        # On average, since a printed digit turns over in a few outputs, and not in the rest.
        with np.errstate(divide="ignore", over="ignore"):
            overshoot = (gaps[replicate, moved] / allowed[moved]).sum()
        if overshoot > max((slopes > 0).sum(), 1):
            return False
    return True if gaps[others].any(axis=1).all() else None


def _all_round(directions: Array) -> list[int]:
    """The first few, and then the first to lie aside from those before. The nearest runs alone may
    all lie on a ridge, along which an output does not change."""
    chosen = set(range(min(NEIGHBOURS, len(directions))))
    for _ in range(NEIGHBOURS):
        lengths = np.linalg.norm(directions, axis=1)
        if lengths.max() < ASIDE:
            break
        chosen.add(first := int(np.argmax(lengths >= ASIDE)))
        covered = directions[first] / lengths[first]
        directions = directions - np.outer(directions @ covered, covered)
    return sorted(chosen)
