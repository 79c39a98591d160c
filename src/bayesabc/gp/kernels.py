"""Stationary kernels, as functions of the squared distance r² between scaled inputs."""

from typing import Protocol

import numpy as np

from bayesabc._arrays import Array


def squared_distances(left: Array, right: Array) -> Array:
    """|xᵢ − yⱼ|² of shape (n, m)."""
    return _quadratic(left, right, 1.0, 0.0, 0.0)


def _quadratic(
    left: Array, right: Array, factor: float, by_row: Array | float, by_column: Array | float
) -> Array:
    """factor · |xᵢ − yⱼ|² + by_rowᵢ + by_columnⱼ, in a single matrix product."""
    width = left.shape[1]
    rows, columns = np.ones((len(left), width + 2)), np.ones((len(right), width + 2))
    rows[:, :width], columns[:, :width] = -2 * factor * left, right
    rows[:, width] = factor * np.einsum("ij,ij->i", left, left) + by_row
    columns[:, width + 1] = factor * np.einsum("ij,ij->i", right, right) + by_column
    return np.asarray(rows @ columns.T)


class Kernel(Protocol):
    def between(self, left: Array, right: Array, left_sd: Array, right_sd: Array) -> Array:
        """Covariances (n, m) of scaled inputs at which the process has these sds."""

    def slope(self, left: Array, right: Array, covariances: Array) -> Array:
        """The derivative in r² of these `covariances`, which it may overwrite."""

    def frequencies(self, shape: tuple[int, int], rng: np.random.Generator) -> Array:
        """Columns drawn from its spectrum, for random features (Rahimi and Recht 2007)."""


class SquaredExponential:
    """exp(−r²/2)."""

    def between(self, left: Array, right: Array, left_sd: Array, right_sd: Array) -> Array:
        exponent = _quadratic(left, right, -0.5, np.log(left_sd), np.log(right_sd))
        # Subnormal numbers would slow every product that they enter.
        np.maximum(exponent, -100.0, out=exponent)
        return np.asarray(np.exp(exponent, out=exponent))

    def slope(self, left: Array, right: Array, covariances: Array) -> Array:
        covariances *= -0.5
        return covariances

    def frequencies(self, shape: tuple[int, int], rng: np.random.Generator) -> Array:
        return rng.standard_normal(shape)


class Matern52:
    """(1 + u + u²/3) exp(−u), with u = √5 r."""

    def between(self, left: Array, right: Array, left_sd: Array, right_sd: Array) -> Array:
        u = self._u(left, right)
        return np.asarray((1 + u * (1 + u / 3)) * np.exp(-u) * np.outer(left_sd, right_sd))

    def slope(self, left: Array, right: Array, covariances: Array) -> Array:
        u = self._u(left, right)
        return np.asarray(-5 / 6 * covariances * (1 + u) / (1 + u * (1 + u / 3)))

    def frequencies(self, shape: tuple[int, int], rng: np.random.Generator) -> Array:
        return rng.standard_normal(shape) * np.sqrt(5 / rng.chisquare(5, shape[1]))

    def _u(self, left: Array, right: Array) -> Array:
        return np.sqrt(np.clip(5 * squared_distances(left, right), 0, 1e4))


KERNELS: dict[str, Kernel] = {"squared_exponential": SquaredExponential(), "matern52": Matern52()}
