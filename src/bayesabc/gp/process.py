"""A GP conditioned on noisy values, and on points whose values are still to come."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import linalg

from bayesabc._arrays import Array, Indices, Mask, steady_svd
from bayesabc.gp.interface import LeftOutErrors, Process
from bayesabc.gp.low_rank import FEWEST_RUNS, pivoted_factor, spaced, tolerance_for
from bayesabc.gp.prior import ProcessPrior, Sites, add_product

VARIANCE_FLOOR = 1e-8  # of the noise variance; smaller variances are rounding error
JITTER = 1e-13  # of the prior variance, which keeps a nearly noiseless fit positive definite
MOST_PIVOTS = 1200  # runs beyond this many are summarised by as many inducing points
BLOCK = 512  # rows at a time, which keeps the cross-covariance in the cache


@dataclass(frozen=True)
class Moments:
    """The GP at n points. Row i of `whitened` is W k(Z, xᵢ)."""

    sites: Sites
    mean: Array
    variance: Array
    whitened: Array

    @property
    def points(self) -> Array:
        return self.sites.points

    @property
    def predictive_variance(self) -> Array:
        """The variance of a value observed there."""
        return self.variance + self.sites.noise

    def __getitem__(self, rows: Indices | Mask) -> "Moments":
        return Moments(self.sites[rows], self.mean[rows], self.variance[rows], self.whitened[rows])


def noise_diagonal(sites: Sites) -> Array:
    return sites.noise + JITTER * sites.variance


@dataclass(frozen=True)
class GaussianProcess(Process):
    """The posterior of f given y = f(X) + noise, which has covariance k(x, y) − k(x, Z)WᵀW k(Z, y).

    In general Z is X, and W the inverse of the Cholesky factor of cov(y). Where a few of the runs
    span the rest, Z is those few, which gives the same posterior far faster.
    """

    prior: ProcessPrior
    runs: Sites
    values: Array
    pivots: Sites
    """Z."""
    whitening: Array
    """W."""
    whitened_values: Array
    """v, such that the mean is E f(x) + vᵀW k(Z, x)."""
    triangular: bool
    """Whether W is, as it is when Z is X."""

    @classmethod
    def condition(cls, prior: ProcessPrior, runs: Sites, values: Array) -> "GaussianProcess":
        size, tolerance = len(values), tolerance_for(runs.variance, runs.noise)
        if size > MOST_PIVOTS or (size >= FEWEST_RUNS and tolerance):
            some = runs[spaced(size, MOST_PIVOTS)]
            tolerance = tolerance or 1e-14 * runs.variance.max()
            rows, factor = pivoted_factor(prior.covariance(some, some), tolerance)
            if size > MOST_PIVOTS or len(rows) < size / 2:
                return cls._with_inducing_points(some[rows], factor, prior, runs, values)
        gram = prior.covariance(runs, runs)
        gram.flat[:: size + 1] += noise_diagonal(runs)
        factor = linalg.cholesky(gram.T, lower=True, overwrite_a=True, check_finite=False)
        inverse = linalg.lapack.dtrtri(factor, lower=1, overwrite_c=1)[0]
        whitened_values = inverse @ (values - runs.mean)
        return cls(prior, runs, values, runs, inverse, whitened_values, triangular=True)

    @classmethod
    def _with_inducing_points(
        cls, pivots: Sites, factor: Array, prior: ProcessPrior, runs: Sites, values: Array
    ) -> "GaussianProcess":
        """What the pivots leave of a run's variance counts as noise (Snelson and Ghahramani)."""
        features = linalg.blas.dtrsm(1.0, factor, prior.covariance(runs, pivots).T, lower=1)
        unexplained = np.maximum(runs.variance - np.einsum("ij,ij->j", features, features), 0)
        sds = np.sqrt(noise_diagonal(runs) + unexplained)
        # An SVD keeps the weak directions, which the huge ones of the trend would drown in a Gram.
        augmented = np.column_stack([features.T, values - runs.mean]) / sds[:, None]
        upper = linalg.qr(augmented, mode="r")[0][: len(factor)]
        square, projected_values = upper[:, :-1], upper[:, -1]
        left_vectors, singular_values, right_vectors = steady_svd(square)
        shrinkage = 1 / np.sqrt(1 + singular_values**2)
        rows = (singular_values * shrinkage)[:, None] * right_vectors
        whitening = linalg.solve_triangular(factor, rows.T, lower=True, trans="T").T
        whitened_values = shrinkage * (projected_values @ left_vectors)
        return cls(prior, runs, values, pivots, whitening, whitened_values, triangular=False)

    @property
    def points(self) -> Array:
        return self.runs.points

    def predict(self, points: Array) -> Moments:
        sites = self.prior.sites(points)
        cross = self.prior.covariance(sites, self.pivots)
        if self.triangular:
            whitened = linalg.blas.dtrmm(1.0, self.whitening, cross.T, lower=1, overwrite_b=1).T
        else:
            whitened = cross @ self.whitening.T
        variance = sites.variance - np.einsum("ij,ij->i", whitened, whitened)
        mean = sites.mean + whitened @ self.whitened_values
        return Moments(sites, mean, _floored(variance, sites), whitened)

    def moments(self, points: Array) -> tuple[Array, Array]:
        """The mean and variance at any number of points, in bounded memory."""
        mean, variance = np.empty((2, len(points)))
        for start in range(0, len(points), BLOCK):
            rows = slice(start, start + BLOCK)
            block = self.predict(points[rows])
            mean[rows], variance[rows] = block.mean, block.variance
        return mean, variance

    def covariance(self, left: Array, right: Array) -> Array:
        return self.between(self.predict(left), self.predict(right))

    def between(self, left: Moments, right: Moments) -> Array:
        """`covariance`, of points that are predicted already."""
        before = self.prior.covariance(left.sites, right.sites)
        return add_product(before, left.whitened, right.whitened, -1.0)

    def with_pending(self, point: Array) -> "GaussianProcess":
        """The GP after a run at `point` that returns the predicted mean: one more row of W."""
        at = self.predict(point[None])
        whitening = np.zeros(np.add(self.whitening.shape, 1), order="F")
        whitening[:-1, :-1] = self.whitening
        sd = np.sqrt(at.predictive_variance)
        whitening[-1] = np.append(-at.whitened[0] @ self.whitening, 1) / sd
        values, pivots = np.append(self.whitened_values, 0), self.pivots + at.sites
        return replace(self, pivots=pivots, whitening=whitening, whitened_values=values)

    def carry_over(self, earlier: Moments, point: Array) -> Moments:
        """What `with_pending(point)` predicts at the points of `earlier`, by a rank-one update."""
        at = self.predict(point[None])
        column = self.between(earlier, at) / np.sqrt(at.predictive_variance)
        variance = _floored(earlier.variance - column[:, 0] ** 2, earlier.sites)
        whitened = np.concatenate([earlier.whitened, column], axis=1)
        return Moments(earlier.sites, earlier.mean, variance, whitened)

    def leave_one_out(self) -> LeftOutErrors:
        return self._left_out

    @cached_property
    def _left_out(self) -> LeftOutErrors:
        if self.triangular:
            variance = 1 / np.einsum("ij,ij->j", self.whitening, self.whitening)
            return LeftOutErrors(variance * (self.whitened_values @ self.whitening), variance)
        mean, variance = self.fitted
        kept = np.maximum(1 - variance / self.runs.noise, 1e-6)
        return LeftOutErrors((self.values - mean) / kept, self.runs.noise / kept)

    @cached_property
    def fitted(self) -> tuple[Array, Array]:
        """`moments` at the runs."""
        if not self.triangular:
            return self.moments(self.points)
        errors, variance = self.leave_one_out()
        share = self.runs.noise / variance
        return self.values - share * errors, _floored(self.runs.noise * (1 - share), self.runs)


def _floored(variance: Array, sites: Sites) -> Array:
    return np.asarray(np.maximum(variance, VARIANCE_FLOOR * sites.noise))
