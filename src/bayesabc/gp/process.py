"""A GP conditioned on noisy values, and on points whose values are still to come."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from bayesabc._arrays import Array, Indices, Mask
from bayesabc.gp.covariance import Covariance

VARIANCE_FLOOR = 1e-8  # of the noise variance; smaller variances are rounding error
BLOCK = 512  # rows at a time, which keeps the cross-covariance in the cache


@dataclass(frozen=True)
class Prediction:
    """The GP at n points. Row i of `whitened` (n, t) is L⁻¹k(X, xᵢ)."""

    points: Array
    mean: Array
    variance: Array
    whitened: Array

    def __getitem__(self, rows: Indices | Mask) -> "Prediction":
        return Prediction(
            self.points[rows], self.mean[rows], self.variance[rows], self.whitened[rows]
        )


@dataclass(frozen=True)
class GaussianProcess:
    """The posterior of f given y = f(X) + noise. L is the Cholesky factor of cov(y)."""

    prior: Covariance
    noise_variance: float
    points: Array
    inverse_factor: Array
    """L⁻¹, of shape (t, t)."""
    whitened_values: Array
    """L⁻¹y."""

    @classmethod
    def condition(
        cls, prior: Covariance, noise_variance: float, points: Array, values: Array
    ) -> "GaussianProcess":
        gram = prior(points, points)
        gram.flat[:: len(points) + 1] += noise_variance
        factor = linalg.cholesky(gram, lower=True, check_finite=False)
        inverse = linalg.lapack.dtrtri(factor, lower=1)[0]
        return cls(prior, noise_variance, points, inverse, inverse @ values)

    def predict(self, points: Array) -> Prediction:
        cross = self.prior(points, self.points)
        whitened = linalg.blas.dtrmm(1.0, self.inverse_factor, cross.T, lower=1, overwrite_b=1).T
        variance = self.prior.diagonal(points) - np.einsum("ij,ij->i", whitened, whitened)
        return Prediction(
            points, whitened @ self.whitened_values, self._floored(variance), whitened
        )

    def moments(self, points: Array) -> tuple[Array, Array]:
        """The mean and variance at any number of points, in bounded memory."""
        mean, variance = np.empty((2, len(points)))
        for start in range(0, len(points), BLOCK):
            rows = slice(start, start + BLOCK)
            block = self.predict(points[rows])
            mean[rows], variance[rows] = block.mean, block.variance
        return mean, variance

    def covariance(self, left: Prediction, right: Prediction) -> Array:
        matrix = self.prior(left.points, right.points)
        matrix -= left.whitened @ right.whitened.T
        return matrix

    def gradient(self, at: Prediction, by_mean: Array, by_variance: Array) -> Array:
        """The gradient (n, p) of a function of m(x) and s²(x), given its two partials (n,)."""
        by_whitened = np.outer(by_mean, self.whitened_values)
        by_whitened -= 2 * by_variance[:, None] * at.whitened
        through_data = self._through_whitened(at, by_whitened)
        return through_data + by_variance[:, None] * self.prior.diagonal_gradient(at.points)

    def covariance_gradient(self, at: Prediction, others: Prediction, weights: Array) -> Array:
        """Σⱼ weights[i, j] ∂c(xᵢ, yⱼ)/∂xᵢ, of shape (n, p)."""
        direct = self.prior.weighted_gradient(at.points, others.points, weights)
        return direct - self._through_whitened(at, weights @ others.whitened)

    def with_pending(self, point: Array) -> "GaussianProcess":
        """The GP after a run at `point` that returns the predicted mean: one more row of L⁻¹."""
        at = self.predict(point[None])
        size = len(self.points)
        inverse = np.zeros((size + 1, size + 1), order="F")
        inverse[:size, :size] = self.inverse_factor
        inverse[size] = np.append(-at.whitened[0] @ self.inverse_factor, 1)
        inverse[size] /= np.sqrt(at.variance[0] + self.noise_variance)
        points, values = np.vstack([self.points, point]), np.append(self.whitened_values, 0)
        return GaussianProcess(self.prior, self.noise_variance, points, inverse, values)

    def carry_over(self, earlier: Prediction, point: Array) -> Prediction:
        """What `with_pending(point)` predicts at the points of `earlier`, by a rank-one update."""
        at = self.predict(point[None])
        column = self.covariance(earlier, at) / np.sqrt(at.variance + self.noise_variance)
        variance = self._floored(earlier.variance - column[:, 0] ** 2)
        whitened = np.concatenate([earlier.whitened, column], axis=1)
        return Prediction(earlier.points, earlier.mean, variance, whitened)

    def leave_one_out(self) -> tuple[Array, Array]:
        """Each value minus its prediction from the others, and the variance of that difference."""
        variance = 1 / (self.inverse_factor**2).sum(axis=0)
        return variance * (self.whitened_values @ self.inverse_factor), variance

    def _through_whitened(self, at: Prediction, by_whitened: Array) -> Array:
        weights = by_whitened @ self.inverse_factor
        return self.prior.weighted_gradient(at.points, self.points, weights)

    def _floored(self, variance: Array) -> Array:
        return np.maximum(variance, VARIANCE_FLOOR * self.noise_variance)
