"""Coordinates in which proposals do not fall out of the box.

A parameter that the data leave alone fills its range evenly. A Gaussian proposal misses that a
little, and with many such parameters it nearly always misses. Its normal score is exactly Gaussian.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from bayesabc._arrays import Array, Indices

LEAST_GAIN = 0.03  # nats; an even spread gains 0.18, and a narrow peak nothing
MARGIN = 1e-12


@dataclass(frozen=True)
class Unbounding:
    axes: Indices
    """Those that are replaced by the normal score of their place in the range."""
    low: Array
    width: Array

    @classmethod
    def suiting(cls, points: Array, box: Array) -> "Unbounding":
        """Of each axis along which a Gaussian then fits the points better."""
        every = cls(np.arange(len(box)), box[:, 0], box[:, 1] - box[:, 0])
        scores = every.forward(points)
        log_spreads = np.log(points.std(axis=0) + 1e-300) - np.log(scores.std(axis=0) + 1e-300)
        axes = np.flatnonzero(log_spreads - every.log_slopes(scores).mean(axis=0) > LEAST_GAIN)
        return cls(axes, every.low[axes], every.width[axes])

    def forward(self, points: Array) -> Array:
        scores, shares = points.copy(), (points[:, self.axes] - self.low) / self.width
        scores[:, self.axes] = special.ndtri(shares.clip(MARGIN, 1 - MARGIN))
        return scores

    def backward(self, scores: Array) -> Array:
        points = scores.copy()
        points[:, self.axes] = self.low + self.width * special.ndtr(scores[:, self.axes])
        return points

    def log_slopes(self, scores: Array) -> Array:
        """Of `backward`, along each of the `axes`."""
        return np.asarray(np.log(self.width / np.sqrt(2 * np.pi)) - scores[:, self.axes] ** 2 / 2)
