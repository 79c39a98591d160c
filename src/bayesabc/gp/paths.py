"""Joint draws of a GP at thousands of points, without their full covariance matrix."""

from collections.abc import Callable

import numpy as np
from scipy import linalg

from bayesabc._arrays import Array
from bayesabc.gp.process import GaussianProcess, Moments

BLOCK = 48  # pivots at a time; more make faster products, and more redundant pivots
HIGHEST_RANK = 960  # which bounds the time that a path takes
UNEXPLAINED = 0.01  # the mean share of variance whose correlations are given up, for speed


def low_rank_factor(
    process: GaussianProcess, at: Moments, rng: np.random.Generator
) -> tuple[Array, Array]:
    """F (n, r) and d (n,) such that FFᵀ + diag(d) approximates the covariance and has its diagonal.

    A randomly pivoted Cholesky factorisation in blocks. It stops when the points' unexplained
    shares of variance average `UNEXPLAINED`; shares, because the variance is smallest exactly where
    the simulations, and so the posterior, are.
    """
    size = len(at.points)
    room, rest = np.empty((size, HIGHEST_RANK), order="F"), at.variance.copy()
    factor = room[:, :0]
    for _ in range(HIGHEST_RANK // BLOCK):
        share = rest / at.variance
        if share.mean() < UNEXPLAINED:
            break
        pivots = np.unique(rng.choice(size, BLOCK, p=share / share.sum()))
        columns = process.between(at, at[pivots])
        columns -= factor @ factor[pivots].T
        columns /= np.sqrt(at.variance[pivots])
        corner = columns[pivots] / np.sqrt(at.variance[pivots])[:, None]
        eigenvalues, directions = linalg.eigh(corner)
        # Pivots of one block may all but repeat each other.
        kept = eigenvalues > UNEXPLAINED / 10
        block = columns @ (directions[:, kept] / np.sqrt(eigenvalues[kept]))
        rank = factor.shape[1]
        factor = room[:, : rank + block.shape[1]]
        factor[:, rank:] = block
        rest = np.maximum(rest - (block**2).sum(axis=1), 0)
    return factor, rest


def path_sampler(
    process: GaussianProcess, points: Array, rng: np.random.Generator
) -> Callable[[int], Array]:
    """A function that gives draws (count, n) of f at the points."""
    at = process.predict(points)
    factor, rest = low_rank_factor(process, at, rng)
    # Where little is left, stretching the row restores the variance at no cost in random numbers.
    rough = rest > 3 * UNEXPLAINED * at.variance
    factor /= np.sqrt(1 - np.where(rough, 0, rest / at.variance))[:, None]

    def draw(count: int) -> Array:
        paths = rng.standard_normal((count, factor.shape[1])) @ factor.T
        paths[:, rough] += rng.standard_normal((count, rough.sum())) * np.sqrt(rest[rough])
        paths += at.mean
        return paths

    return draw
