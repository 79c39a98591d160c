"""Two ways to the marginal likelihood of values y ~ N(0, K), where K = G + diag(noise).

Both overwrite G.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from bayesabc._arrays import Array
from bayesabc.gp.low_rank import pivoted_cholesky


@dataclass(frozen=True)
class Solved:
    log_likelihood: float
    """Up to a constant."""
    alpha: Array
    """K⁻¹y."""
    inverse: Callable[[], Array]
    """Gives the lower triangle of K⁻¹, in Fortran order, once."""


def solve_dense(gram: Array, noise: Array, values: Array) -> Solved | None:
    """None if K is not positive definite to working precision."""
    gram.flat[:: len(gram) + 1] += noise
    factor, failure = linalg.lapack.dpotrf(gram.T, lower=1, overwrite_a=1)
    if failure:
        return None
    alpha = linalg.lapack.dpotrs(factor, values, lower=1)[0]
    log_likelihood = float(-values @ alpha / 2 - np.log(np.diag(factor)).sum())
    return Solved(
        log_likelihood, alpha, lambda: linalg.lapack.dpotri(factor, lower=1, overwrite_c=1)[0]
    )


def solve_low_rank(
    gram: Array, noise: Array, values: Array, tolerance: float
) -> tuple[Solved, int]:
    """By Woodbury's identity, for G ≈ FFᵀ. Also returns the rank of F."""
    order, pivoted = pivoted_cholesky(gram, tolerance)
    sds, rank = np.sqrt(noise), pivoted.shape[1]
    scaled = pivoted[np.argsort(order)] / sds[:, None]
    root = linalg.cholesky(scaled.T @ scaled + np.eye(rank), lower=True, check_finite=False)
    basis = linalg.blas.dtrsm(1.0, root, scaled.T, lower=1) / sds
    alpha = values / noise - (basis @ values) @ basis
    log_likelihood = -values @ alpha / 2 - np.log(np.diag(root)).sum() - np.log(sds).sum()

    def inverse() -> Array:
        matrix = linalg.blas.dsyrk(-1.0, basis, c=gram.T, trans=1, lower=1, overwrite_c=1)
        matrix[np.diag_indices(len(noise))] += 1 / noise
        return np.asarray(matrix)

    return Solved(float(log_likelihood), alpha, inverse), rank
