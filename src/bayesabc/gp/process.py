"""A GP conditioned on noisy values, and on points whose values are still to come."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from bayesabc._arrays import Array, Indices, Mask
from bayesabc.gp.field import Field, Sites, add_product

VARIANCE_FLOOR = 1e-8  # of the noise variance; smaller variances are rounding error
JITTER = 1e-13  # of the prior variance, which keeps a nearly noiseless fit positive definite
BLOCK = 512  # rows at a time, which keeps the cross-covariance in the cache


@dataclass(frozen=True)
class Prediction:
    """The GP at n points. Row i of `whitened` (n, t) is L⁻¹k(X, xᵢ)."""

    sites: Sites
    mean: Array
    variance: Array
    whitened: Array

    @property
    def points(self) -> Array:
        return self.sites.points

    @property
    def spread(self) -> Array:
        """The variance of a value observed there."""
        return self.variance + self.sites.noise

    def __getitem__(self, rows: Indices | Mask) -> "Prediction":
        return Prediction(
            self.sites[rows], self.mean[rows], self.variance[rows], self.whitened[rows]
        )


def noise_diagonal(sites: Sites) -> Array:
    return sites.noise + JITTER * sites.variance


@dataclass(frozen=True)
class GaussianProcess:
    """The posterior of f given y = f(X) + noise. L is the Cholesky factor of cov(y)."""

    field: Field
    sites: Sites
    inverse_factor: Array
    """L⁻¹, of shape (t, t)."""
    whitened_values: Array
    """L⁻¹(y − E y)."""

    @classmethod
    def condition(cls, field: Field, sites: Sites, values: Array) -> "GaussianProcess":
        gram = field.covariance(sites, sites)
        gram.flat[:: len(gram) + 1] += noise_diagonal(sites)
        factor = linalg.cholesky(gram.T, lower=True, overwrite_a=True, check_finite=False)
        inverse = linalg.lapack.dtrtri(factor, lower=1, overwrite_c=1)[0]
        return cls(field, sites, inverse, inverse @ (values - sites.mean))

    @property
    def points(self) -> Array:
        return self.sites.points

    def predict(self, points: Array) -> Prediction:
        sites = self.field.sites(points)
        cross = self.field.covariance(sites, self.sites)
        whitened = linalg.blas.dtrmm(1.0, self.inverse_factor, cross.T, lower=1, overwrite_b=1).T
        variance = sites.variance - np.einsum("ij,ij->i", whitened, whitened)
        mean = sites.mean + whitened @ self.whitened_values
        return Prediction(sites, mean, _floored(variance, sites), whitened)

    def moments(self, points: Array) -> tuple[Array, Array]:
        """The mean and variance at any number of points, in bounded memory."""
        mean, variance = np.empty((2, len(points)))
        for start in range(0, len(points), BLOCK):
            rows = slice(start, start + BLOCK)
            block = self.predict(points[rows])
            mean[rows], variance[rows] = block.mean, block.variance
        return mean, variance

    def covariance(self, left: Prediction, right: Prediction) -> Array:
        prior = self.field.covariance(left.sites, right.sites)
        return add_product(prior, left.whitened, right.whitened, -1.0)

    def with_pending(self, point: Array) -> "GaussianProcess":
        """The GP after a run at `point` that returns the predicted mean: one more row of L⁻¹."""
        at = self.predict(point[None])
        size = len(self.points)
        inverse = np.zeros((size + 1, size + 1), order="F")
        inverse[:size, :size] = self.inverse_factor
        inverse[size] = np.append(-at.whitened[0] @ self.inverse_factor, 1) / np.sqrt(at.spread)
        values = np.append(self.whitened_values, 0)
        return GaussianProcess(self.field, self.sites + at.sites, inverse, values)

    def carry_over(self, earlier: Prediction, point: Array) -> Prediction:
        """What `with_pending(point)` predicts at the points of `earlier`, by a rank-one update."""
        at = self.predict(point[None])
        column = self.covariance(earlier, at) / np.sqrt(at.spread)
        variance = _floored(earlier.variance - column[:, 0] ** 2, earlier.sites)
        whitened = np.concatenate([earlier.whitened, column], axis=1)
        return Prediction(earlier.sites, earlier.mean, variance, whitened)

    def leave_one_out(self) -> tuple[Array, Array]:
        """Each value minus its prediction from the others, and the variance of that difference."""
        variance = 1 / np.einsum("ij,ij->j", self.inverse_factor, self.inverse_factor)
        return variance * (self.whitened_values @ self.inverse_factor), variance

    def fitted(self, values: Array) -> tuple[Array, Array]:
        """`moments` at the GP's own points, given its `values`, at a cost of t² rather than t³."""
        errors, variance = self.leave_one_out()
        share = self.sites.noise / variance
        return values - share * errors, _floored(self.sites.noise * (1 - share), self.sites)


def _floored(variance: Array, sites: Sites) -> Array:
    return np.maximum(variance, VARIANCE_FLOOR * sites.noise)
