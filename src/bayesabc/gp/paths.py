"""Joint draws of a GP at thousands of points, without their full covariance matrix."""

import numpy as np
from scipy import linalg

from bayesabc._arrays import Array
from bayesabc.gp.process import GaussianProcess, Prediction

BLOCK = 96
HIGHEST_RANK = 960
UNEXPLAINED = 0.01


def low_rank_factor(
    process: GaussianProcess, at: Prediction, rng: np.random.Generator
) -> tuple[Array, Array]:
    """F (n, r) and d (n,) such that FFᵀ + diag(d) approximates the covariance and has its diagonal.

    A randomly pivoted Cholesky factorisation in blocks. It stops when the points' unexplained
    shares of variance average `UNEXPLAINED`; shares, because the variance is smallest exactly where
    the simulations, and so the posterior, are.
    """
    size = len(at.points)
    factor, rest = np.empty((size, 0)), at.variance.copy()
    for _ in range(HIGHEST_RANK // BLOCK):
        share = rest / at.variance
        if share.mean() < UNEXPLAINED:
            break
        pivots = np.unique(rng.choice(size, BLOCK, p=share / share.sum()))
        columns = process.covariance(at, at[pivots]) - factor @ factor[pivots].T
        columns /= np.sqrt(at.variance[pivots])
        corner = columns[pivots] / np.sqrt(at.variance[pivots])[:, None]
        strengths, directions = linalg.eigh(corner)
        real = strengths > UNEXPLAINED / 10
        block = columns @ (directions[:, real] / np.sqrt(strengths[real]))
        factor = np.concatenate([factor, block], axis=1)
        rest = np.maximum(rest - (block**2).sum(axis=1), 0)
    return factor, rest


def sample_paths(
    process: GaussianProcess, points: Array, count: int, rng: np.random.Generator
) -> Array:
    """Draws (count, n) of f at the points."""
    at = process.predict(points)
    factor, rest = low_rank_factor(process, at, rng)
    paths = rng.standard_normal((count, factor.shape[1])) @ factor.T
    paths += rng.standard_normal(paths.shape) * np.sqrt(rest)
    return paths + at.mean
