"""The shape of each summary's noise, as a mixture of three normals.

Three are enough for a skew, an edge, a heavy tail or two humps.
"""

from dataclasses import dataclass

import numpy as np

from bayesabc._arrays import Array

COMPONENTS = 3
PRIOR_RUNS = 10.0  # for each component; fewer would follow sharper edges, and chance bumps too
STEPS = 5  # of EM, in each sweep of the regression


@dataclass(frozen=True)
class NoiseLaw:
    """Arrays are (components, d, 1), and residuals (d, n)."""

    shares: Array
    means: Array
    variances: Array

    @classmethod
    def normal(cls, means: Array, variances: Array) -> "NoiseLaw":
        return cls(np.ones((1, *means.shape)), means[None], variances[None] + 1e-12)

    @classmethod
    def around(cls, residuals: Array) -> "NoiseLaw":
        """A start for `refitted`: overlapping components, with about the residuals' variance."""
        levels = (np.arange(COMPONENTS) + 0.5) / COMPONENTS
        means = 0.7 * np.quantile(residuals, levels, axis=1, keepdims=True)
        variances = 0.6 * np.mean(residuals**2, axis=1, keepdims=True) + np.zeros_like(means)
        return cls(np.full(means.shape, 1 / COMPONENTS), means, variances + 1e-12)

    def refitted(self, residuals: Array, weights: Array) -> "NoiseLaw":
        """A few steps of EM, with each component pulled towards the bulk of the residuals."""
        law, bulk = self, typical_square(residuals)
        for _ in range(STEPS):
            members = law._memberships(residuals) * weights
            counts = members.sum(axis=2, keepdims=True)
            means = (members * residuals).sum(axis=2, keepdims=True) / (counts + PRIOR_RUNS / 4)
            squares = (members * (residuals - means) ** 2).sum(axis=2, keepdims=True)
            variances = (squares + 0.3 * PRIOR_RUNS * bulk) / (counts + PRIOR_RUNS / 2)
            law = NoiseLaw((counts + PRIOR_RUNS) / (counts + PRIOR_RUNS).sum(0), means, variances)
        return law

    def as_normal(self, residuals: Array) -> tuple[Array, Array]:
        """The centre and precision of the normal that EM puts in the law's place, at each one."""
        pulls = self._memberships(residuals) / self.variances
        precisions = pulls.sum(axis=0)
        return (pulls * self.means).sum(axis=0) / precisions, precisions

    def log_density(self, residuals: Array) -> Array:
        logs = self._log_terms(residuals.astype(np.float32, order="C"))
        peak = logs.max(axis=0)
        logs -= peak
        return np.asarray(peak + np.log(np.exp(np.maximum(logs, -60, out=logs)).sum(axis=0)))

    def _memberships(self, residuals: Array) -> Array:
        logs = self._log_terms(residuals)
        terms = np.exp(np.maximum(logs - logs.max(axis=0), -60))
        return np.asarray(terms / terms.sum(axis=0))

    def _log_terms(self, residuals: Array) -> Array:
        kind = residuals.dtype
        logs = (residuals - self.means.astype(kind)) ** 2
        logs *= (-0.5 / self.variances).astype(kind)
        logs += np.log(self.shares / np.sqrt(2 * np.pi * self.variances)).astype(kind)
        return np.asarray(logs)


def typical_square(residuals: Array) -> Array:
    """The variance (d, 1) of normal residuals (d, n), by a quantile that outliers do not move."""
    place = int(0.68 * residuals.shape[1])
    return np.asarray(np.partition(residuals**2, place, axis=1)[:, [place]] + 1e-10)
