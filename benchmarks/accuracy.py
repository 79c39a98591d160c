"""Marginal total variation between a posterior and a reference."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from bayesabc._arrays import Array

BINS = 4000
BANDWIDTH = 0.1  # of the reference's interquartile range


@dataclass(frozen=True)
class Draws:
    """Weighted points (n, p) that stand for a posterior."""

    points: Array
    weights: Array

    @classmethod
    def unweighted(cls, points: Array) -> "Draws":
        return cls(points, np.ones(len(points)))

    @property
    def mean(self) -> Array:
        return np.average(self.points, axis=0, weights=self.weights)

    @property
    def sd(self) -> Array:
        return np.sqrt(np.average((self.points - self.mean) ** 2, axis=0, weights=self.weights))

    @property
    def effective_size(self) -> float:
        return float(self.weights.sum() ** 2 / (self.weights**2).sum())

    def quantile(self, axis: int, levels: list[float]) -> Array:
        order = np.argsort(self.points[:, axis])
        cumulative = np.cumsum(self.weights[order]) / self.weights.sum()
        return np.interp(levels, cumulative, self.points[order, axis])


def marginal_tv(estimate: Draws, reference: Draws, bounds: Array) -> float:
    """The mean over parameters of the total variation between kernel estimates of the marginals.

    Both sides get the same Gaussian kernel, reflected at the prior `bounds` (p, 2).
    """
    distances = []
    for axis, (low, high) in enumerate(bounds):
        lower, upper = reference.quantile(axis, [0.25, 0.75])
        width = BANDWIDTH * (upper - lower) / (high - low) * BINS
        masses = [
            np.histogram(side.points[:, axis], BINS, (low, high), weights=side.weights)[0]
            / side.weights.sum()
            for side in (estimate, reference)
        ]
        distances.append(np.abs(ndimage.gaussian_filter1d(masses[0] - masses[1], width)).sum() / 2)
    return float(np.mean(distances))
