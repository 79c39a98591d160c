"""Mixtures of multivariate normals, fitted by EM to a few hundred weighted rows."""

from dataclasses import dataclass

import numpy as np

from bayesabc._arrays import Array
from bayesabc.gp.kernels import squared_distances
from bayesabc.sampling.weights import normalise


@dataclass(frozen=True)
class NormalMixture:
    """The first axis of every array runs over the components."""

    shares: Array
    means: Array
    whitenings: Array
    """Inverse Cholesky factors. They are lower triangular, so a leading block is a marginal's."""

    @classmethod
    def fit(
        cls, rows: Array, weights: Array, memberships: Array, prior_runs: float, steps: int
    ) -> "NormalMixture":
        """EM from `memberships` (components, n).

        Each covariance is pulled, as if by `prior_runs`, to the pooled one at its own size.
        """
        for step in range(steps):
            mixture = cls._matching(rows, memberships * weights, prior_runs)
            if step < steps - 1:
                memberships = mixture.memberships(rows)
        return mixture

    @classmethod
    def _matching(cls, rows: Array, members: Array, prior_runs: float) -> "NormalMixture":
        dimension, counts = rows.shape[1], members.sum(axis=1) + 1e-6
        floor = 1e-9 * np.eye(dimension)
        means = members @ rows / counts[:, None]
        centred = rows - means[:, None]
        scatters = (centred * members[:, :, None]).mT @ centred
        common = scatters.sum(axis=0) / counts.sum() + floor
        sizes = np.einsum("kij,ji->k", scatters, np.linalg.inv(common)) / dimension
        sizes = (sizes + 0.3) / (counts + 0.3)
        covariances = scatters + prior_runs * sizes[:, None, None] * common
        covariances = covariances / (counts + prior_runs)[:, None, None] + floor
        shares = (counts + 1) / (counts + 1).sum()
        return cls(shares, means, np.linalg.inv(np.linalg.cholesky(covariances)))

    def log_terms(self, rows: Array) -> Array:
        """Each component's share times its density (components, n), in logs.

        Rows that are too short get the marginal of the leading columns.
        """
        size = rows.shape[1]
        whitenings = self.whitenings[:, :size, :size]
        scores = whitenings @ rows.T - whitenings @ self.means[:, :size, None]
        peaks = np.log(self.shares) + np.log(np.einsum("kii->ki", whitenings)).sum(axis=1)
        peaks -= size * np.log(2 * np.pi) / 2
        return np.asarray(peaks[:, None] - np.einsum("kin,kin->kn", scores, scores) / 2)

    def memberships(self, rows: Array) -> Array:
        logs = self.log_terms(rows)
        return normalise(np.maximum(logs - logs.max(axis=0), -60).T).T


def seeded_memberships(rows: Array, weights: Array, count: int, rng: np.random.Generator) -> Array:
    """A start for EM: soft cells around `count` rows drawn at random."""
    dimension = rows.shape[1]
    covariance = np.atleast_2d(np.cov(rows.T, aweights=weights)) + 1e-9 * np.eye(dimension)
    whitened = np.linalg.solve(np.linalg.cholesky(covariance), rows.T).T
    seeds = whitened[rng.choice(len(rows), count, replace=False, p=weights / weights.sum())]
    return normalise(-squared_distances(whitened, seeds) / np.sqrt(dimension)).T
