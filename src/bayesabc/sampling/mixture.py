"""Gaussian mixtures, which start the population sampler and propose its jumps."""

import numpy as np
from scipy import spatial

from bayesabc._arrays import IN_CACHE, Array, blocks
from bayesabc.sampling.weights import log_sum, normalise

MOST_CLUSTERS = 10
POINTS_PER_COEFFICIENT = 10
BROAD_SHARE = 0.1
MOST_KERNELS = 32
MOST_FITTED = 50_000  # points; more would place the clusters no better
LANDMARKS_PER_DIMENSION = 5  # fewer would give a covariance that is too thin somewhere


class GaussianMixture:
    def __init__(self, weights: Array, means: Array, covariances: Array) -> None:
        dimension = means.shape[1]
        traces = np.trace(covariances, axis1=1, axis2=2)[:, None, None]
        self._weights, self._means = weights / weights.sum(), means
        self._factors = np.linalg.cholesky(
            covariances + (1e-10 * traces + 1e-24) * np.eye(dimension)
        )
        inverses = np.linalg.inv(self._factors)
        self._whitening = inverses.reshape(-1, dimension)
        self._whitened_means = (inverses @ means[:, :, None]).reshape(-1, 1)
        log_volumes = np.log(np.diagonal(self._factors, axis1=1, axis2=2)).sum(axis=1)
        self._log_peaks = np.log(self._weights) - log_volumes - dimension * np.log(2 * np.pi) / 2

    def draw(self, size: int, rng: np.random.Generator) -> Array:
        parts = rng.choice(len(self._weights), size, p=self._weights)
        shocks = rng.standard_normal((size, self._means.shape[1]))
        return np.asarray(
            self._means[parts] + np.einsum("nij,nj->ni", self._factors[parts], shocks)
        )

    def log_density(self, points: Array) -> Array:
        logs = np.empty(len(points))
        for rows in blocks(len(points), len(self._whitening), IN_CACHE):
            logs[rows] = log_sum(self._by_part(points[rows])[1].T)
        return logs

    def refreshed(self, points: Array, shares: Array, rng: np.random.Generator) -> Array:
        """Points with a share (n, 1) of their variance drawn anew, by a move that is reversible for
        the mixture (Cotter et al. 2013). Each keeps to a part that it may have come from, unless
        it is drawn wholly anew."""
        whitened, logs = self._by_part(points)
        parts = (logs + rng.gumbel(size=logs.shape)).argmax(axis=0)
        anywhere = rng.choice(len(self._weights), len(points), p=self._weights)
        parts = np.where(shares[:, 0] == 1, anywhere, parts)
        kept = np.sqrt(1 - shares) * whitened[parts, :, np.arange(len(points))]
        shocks = kept + np.sqrt(shares) * rng.standard_normal(points.shape)
        moved = np.empty_like(points)
        for part, (mean, factor) in enumerate(zip(self._means, self._factors, strict=True)):
            moved[parts == part] = mean + shocks[parts == part] @ factor.T
        return moved

    def _by_part(self, points: Array) -> tuple[Array, Array]:
        """The points (k, p, n) as each part whitens them, and weighted log densities (k, n)."""
        whitened = self._whitening @ points.T - self._whitened_means
        whitened = whitened.reshape(len(self._weights), -1, len(points))
        return whitened, self._log_peaks[:, None] - (whitened**2).sum(axis=1) / 2


def covariance_of(points: Array) -> Array:
    centred = points - points.mean(axis=0)
    return np.asarray(centred.T @ centred / len(points))


def around_landmarks(background: Array, landmarks: Array, log_heights: Array) -> GaussianMixture:
    """A wide cover of the `background` points, and a kernel on each of some landmarks. If they are
    many, a Gaussian fitted to the higher ones joins these, and follows a ridge as no kernel can."""
    centres = landmarks[:: -(-len(landmarks) // MOST_KERNELS)]
    count, dimension = centres.shape
    wide = 1.5 * covariance_of(background)
    gaps = np.sort(spatial.distance.cdist(centres, centres), axis=1)[:, min(3, count - 1)]
    variances = np.maximum(gaps**2 / dimension, 1e-5 * np.trace(wide))
    weights, means = [*np.ones(count), count], [*centres, background.mean(axis=0)]
    covariances = [*(variances[:, None, None] * np.eye(dimension)), wide]
    if len(landmarks) >= LANDMARKS_PER_DIMENSION * dimension:
        # The root of the heights leaves it a little wider than the density, as a start should be.
        shares = normalise(log_heights / 2)
        centred = landmarks - shares @ landmarks
        weights.append(count)
        means.append(shares @ landmarks)
        covariances.append((centred.T * shares) @ centred + 0.05 * covariance_of(landmarks))
    return GaussianMixture(np.array(weights), np.array(means), np.array(covariances))


def fit_mixture(points: Array, rng: np.random.Generator) -> GaussianMixture:
    """A slightly inflated Gaussian on each k-means cluster, and a broad one for the tails."""
    points = points[:: -(-len(points) // MOST_FITTED)]
    size, dimension = points.shape
    coefficients = dimension * (dimension + 3) // 2
    count = int(np.clip(size // (POINTS_PER_COEFFICIENT * coefficients), 1, MOST_CLUSTERS))
    scaled = (points - points.mean(axis=0)) / (points.std(axis=0) + 1e-12)
    centres = scaled[rng.choice(size, count, replace=False)]
    for _ in range(5):
        labels = ((centres**2).sum(axis=1) - 2 * scaled @ centres.T).argmin(axis=1)
        members = [labels == label for label in np.unique(labels)]
        centres = np.array([scaled[rows].mean(axis=0) for rows in members])
    clusters = [points[rows] for rows in members if rows.sum() > 2 * dimension]
    inflation = 1 + 1 / dimension
    return GaussianMixture(
        np.array([*(len(cluster) for cluster in clusters), BROAD_SHARE * size]),
        np.array([cluster.mean(axis=0) for cluster in [*clusters, points]]),
        np.array([*(inflation * covariance_of(c) for c in clusters), 2 * covariance_of(points)]),
    )
