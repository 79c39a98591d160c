"""The prior covariance of the hierarchical GP, with its basis coefficients integrated out."""

from dataclasses import dataclass

import numpy as np

from bayesabc._arrays import Array
from bayesabc.gp.kernels import Kernel

COEFFICIENT_VARIANCE = 10.0**2


def basis(points: Array) -> Array:
    """h(x) = (1, x, x²), of shape (n, 2p + 1)."""
    return np.concatenate([np.ones((len(points), 1)), points, points**2], axis=1)


def squared_distances(left: Array, right: Array) -> Array:
    """|xᵢ − yⱼ|² of shape (n, m), in a single matrix product."""
    left_rows = np.column_stack([left, (left**2).sum(axis=1), np.ones(len(left))])
    right_rows = np.column_stack([-2 * right, np.ones(len(right)), (right**2).sum(axis=1)])
    return np.asarray(left_rows @ right_rows.T)


@dataclass(frozen=True)
class Covariance:
    """k(x, y) = σ_f² κ(Σ (xᵢ − yᵢ)² / lᵢ²) + h(x)ᵀ B h(y), with B = 10² I."""

    kernel: Kernel
    lengths: Array
    signal_variance: float

    def __call__(self, left: Array, right: Array) -> Array:
        matrix = self.kernel.value(squared_distances(left / self.lengths, right / self.lengths))
        matrix *= self.signal_variance
        matrix += (COEFFICIENT_VARIANCE * basis(left)) @ basis(right).T
        return matrix

    def diagonal(self, points: Array) -> Array:
        trend = COEFFICIENT_VARIANCE * (basis(points) ** 2).sum(axis=1)
        return np.asarray(self.signal_variance + trend)

    def diagonal_gradient(self, points: Array) -> Array:
        return COEFFICIENT_VARIANCE * (2 * points + 4 * points**3)

    def weighted_gradient(self, points: Array, others: Array, weights: Array) -> Array:
        """Σⱼ weights[i, j] ∂k(xᵢ, yⱼ)/∂xᵢ, of shape (n, p)."""
        squared = squared_distances(points / self.lengths, others / self.lengths)
        slopes = weights * self.kernel.slope(squared, self.kernel.value(squared))
        pull = slopes.sum(axis=1, keepdims=True) * points - slopes @ others
        trend = weights @ others + 2 * points * (weights @ others**2)
        stationary = 2 * self.signal_variance * pull / self.lengths**2
        return np.asarray(stationary + COEFFICIENT_VARIANCE * trend)
