"""Kernel matrices of many runs in few dimensions have low numerical rank. This finds it."""

import numpy as np
from scipy import linalg

from bayesabc._arrays import Array, Indices

FEWEST_RUNS = 150  # below this, a plain factorisation is as fast
TOLERANCE = 1e-6  # of the noise variance: what a factor may leave of a run's prior variance


def spaced(count: int, most: int) -> Indices:
    """At most `most` evenly spaced indices below `count`."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.intp)


def pivoted_cholesky(matrix: Array, tolerance: float) -> tuple[Indices, Array]:
    """An order of the rows of a semidefinite matrix, and F (n, r) with FFᵀ ≈ it in that order.

    The first r rows span the others, and their part of F is triangular. `matrix` is overwritten.
    """
    factor, order, rank, _ = linalg.lapack.dpstrf(matrix.T, tol=tolerance, lower=1, overwrite_a=1)
    return order - 1, np.asfortranarray(np.tril(factor[:, :rank]))


def pivoted_factor(matrix: Array, tolerance: float) -> tuple[Indices, Array]:
    """The rows that span a semidefinite matrix, and the Cholesky factor of their submatrix."""
    order, factor = pivoted_cholesky(matrix, tolerance)
    rank = factor.shape[1]
    return order[:rank], np.asfortranarray(factor[:rank])


def tolerance_for(variances: Array, noises: Array) -> float | None:
    """None if the noise is so faint that rounding would swamp the tolerance."""
    tolerance = TOLERANCE * float(np.median(noises))
    return tolerance if tolerance > 1e-14 * variances.max() else None
