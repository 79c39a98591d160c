"""The default distance: Mahalanobis, in units of the summaries' noise near the best fit.

No simulation is spent on replicates. The noise is what a local regression on the parameters leaves
unexplained. While the simulations are sparse that includes lack of fit, so the distance starts
lenient and sharpens as they gather.
"""

from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from bayesabc._arrays import Array, Mask, snap, steady_svd
from bayesabc.noise.model import ErrorModel
from bayesabc.noise.term import Scales

NEIGHBOURHOOD = 0.4  # share of the simulations that the regression sees
RUNS_PER_TERM = 3
NOISE_FLOOR = 0.02  # of a summary's local spread, so that a noiseless one does not take over
OUTLYING = 10.0  # central ranges from the median
ROUNDS = 3
FURTHEST = 1e100  # typical gaps, so that their squares stay finite
MOST_CORRELATION = 0.98  # the share that is ever believed, which keeps the matrix invertible


@dataclass(frozen=True)
class _Noise:
    """Its covariance over the `sds`: one in every direction, and more along a few."""

    sds: Array
    directions: Array
    """Orthonormal rows (k, d)."""
    excess: Array

    def lengths(self, gaps: Array) -> Array:
        """Mahalanobis's, at a cost in proportion to the summaries."""
        scaled = gaps / self.sds
        along = scaled @ self.directions.T * (1 / np.sqrt(1 + self.excess) - 1)
        return np.asarray(np.linalg.norm(scaled + along @ self.directions, axis=1))


@dataclass(frozen=True)
class NoiseScaledDistance:
    observed: Array
    units: Array
    noise: _Noise

    def __call__(self, summaries: Array) -> Array:
        """The distances (n,) of flat summaries (n, d) from the observed ones."""
        return self.noise.lengths(_gaps(summaries, self.observed, self.units))


@dataclass(frozen=True)
class ErrorScaledDistance:
    """With `noise`: the root mean square of the gaps, in sds of the measurement error."""

    errors: ErrorModel
    scales: Scales

    def __call__(self, summaries: Array) -> Array:
        return np.asarray(
            np.sqrt((self.errors.residuals(summaries, self.scales) ** 2).mean(axis=1))
        )


def learn_distance(points: Array, summaries: Array, observed: Array) -> NoiseScaledDistance:
    """Alternate between locating the best fit and measuring the noise around it."""
    units = _typical_size(summaries - observed)
    gaps = _gaps(summaries, observed, units)
    count, dimension = points.shape
    size = min(count, max(int(NEIGHBOURHOOD * count), RUNS_PER_TERM * (dimension + 1) + 4))
    noise = _Noise(np.ones(len(observed)), gaps[:0], np.zeros(0))
    for _ in range(ROUNDS):
        ranking = np.argsort(noise.lengths(gaps), kind="stable")
        best = points[ranking[: max(size // 2, 2)]]
        offsets = (points - np.median(best, axis=0)) / (best.std(axis=0) + 1e-9)
        # Neighbours go by parameters: choosing by distance would select small noise.
        near = np.argsort(np.linalg.norm(offsets, axis=1), kind="stable")[:size]
        noise = _measured_noise(offsets[near], gaps[near])
    return NoiseScaledDistance(observed, units, noise)


def signal_share(squares: float, by_chance: float, most: float = MOST_CORRELATION) -> float:
    """The share of a sum of squared estimates that their sampling error does not explain."""
    return float(np.clip(1 - by_chance / max(squares, 1e-12), 0, most))


def _gaps(summaries: Array, observed: Array, units: Array) -> Array:
    with np.errstate(over="ignore"):
        return snap(np.clip((summaries - observed) / units, -FURTHEST, FURTHEST))


def _typical_size(gaps: Array) -> Array:
    sizes = [np.abs(column[column != 0]) for column in gaps.T]
    return np.array([np.median(size) if len(size) else 1.0 for size in sizes])


def _regressors(offsets: Array) -> Array:
    """The richest of constant, linear, additive quadratic and full quadratic that the runs bear."""
    count, dimension = offsets.shape
    constant, linear = [np.ones(count)], list(offsets.T)
    products = [a * b for a, b in combinations_with_replacement(linear, 2)]
    for extra in (products, [a**2 for a in linear]):
        if count >= RUNS_PER_TERM * (1 + dimension + len(extra)):
            return np.column_stack(constant + linear + extra)
    return np.column_stack(constant + linear if count >= dimension + 4 else constant)


def _usual(gaps: Array) -> Mask:
    """The runs without a huge outlier, which would otherwise pass for its summary's noise."""
    low, middle, high = np.quantile(gaps, [0.15, 0.5, 0.85], axis=0)
    usual = ((np.abs(gaps - middle) <= OUTLYING * (high - low)) | (high == low)).all(axis=1)
    return np.asarray(usual | (usual.mean() < 0.6))


def _measured_noise(offsets: Array, gaps: Array) -> _Noise:
    """The correlations are shrunk by the share of them that chance explains."""
    usual = _usual(gaps)
    offsets, gaps = offsets[usual], gaps[usual]
    regressors = _regressors(offsets)
    residuals = gaps - regressors @ np.linalg.lstsq(regressors, gaps, rcond=None)[0]
    freedom = max(len(gaps) - regressors.shape[1], 1)
    spread = gaps.std(axis=0)
    noise = np.maximum(np.sqrt((residuals**2).sum(axis=0) / freedom), NOISE_FLOOR * spread)
    noise = np.where(spread > 1e-9, noise, 1.0)
    scaled = residuals / noise / np.sqrt(freedom)
    variances, by_chance = (scaled**2).sum(axis=0), len(noise) * (len(noise) - 1) / freedom
    kept = signal_share((np.linalg.svdvals(scaled) ** 4).sum() - variances @ variances, by_chance)
    own = np.sqrt(1 - kept * variances)
    _, sizes, directions = steady_svd(scaled / own)
    return _Noise(noise * own, directions, kept * sizes**2)
