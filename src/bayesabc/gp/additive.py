"""A GP over a few hundred runs as a short list of features, sorted by how they bend.

The kernel is a sum: a plane, a smooth curve in each input, products of two inputs, and one smooth
function of them all. A regression that learns the size of each part (`gp/relevance.py`) then adapts
much as one with a length scale for each input does, with no kernel to recompute.
"""

from dataclasses import dataclass

import numpy as np

from bayesabc._arrays import Array, Indices, steady_svd
from bayesabc.gp.features import correlation
from bayesabc.gp.kernels import Kernel
from bayesabc.gp.low_rank import spaced
from bayesabc.gp.relevance import FeatureGroups

LENGTH = 1.2  # in sds of the runs, for each input
KNOTS = np.linspace(-3, 3, 9)[:, None]
CURVE_FEATURES = 4
# The joint function's features, smoothest first, in groups that each learn their own size.
JOINT_GROUPS = (5, 8, 12)
MOST_CENTRES = 80  # more would follow a rougher function, at a cost for every point evaluated
MOST_PAIRED = 10  # inputs; the products of more would outnumber the runs


@dataclass(frozen=True)
class _Eigenfunctions:
    """A kernel's leading eigenfunctions over the runs, less their best linear fit."""

    kernel: Kernel
    centres: Array
    by_kernel: Array
    by_plane: Array

    @classmethod
    def of(
        cls, kernel: Kernel, centres: Array, inputs: Array, weights: Array, count: int
    ) -> "_Eigenfunctions":
        strengths, directions = np.linalg.eigh(_correlation(kernel, centres, centres))
        kept = strengths > 1e-9 * strengths[-1]
        to_features = directions[:, kept] / np.sqrt(strengths[kept])
        roots = np.sqrt(weights / weights.sum())[:, None]
        features = roots * _correlation(kernel, inputs, centres) @ to_features
        plane = roots * with_intercept(inputs)
        slopes = np.linalg.lstsq(plane, features)[0]
        _, sizes, turn = steady_svd(features - plane @ slopes)
        leading = np.zeros((len(turn.T), count))
        leading[:, : len(turn)] = turn[:count].T / max(sizes[0], 1e-6)
        return cls(kernel, centres, to_features @ leading, slopes @ leading)

    def __call__(self, inputs: Array) -> Array:
        smooth = _correlation(self.kernel, inputs, self.centres) @ self.by_kernel
        return np.asarray(smooth - with_intercept(inputs) @ self.by_plane)


@dataclass(frozen=True)
class FeatureSites:
    """Points as the regressions see them."""

    points: Array
    inputs: Array
    """(n, p), in sds of the runs."""
    features: Array

    def __getitem__(self, rows: Indices) -> "FeatureSites":
        return FeatureSites(self.points[rows], self.inputs[rows], self.features[rows])


class AdditiveBasis:
    def __init__(self, kernel: Kernel, points: Array, weights: Array) -> None:
        self.dimension = points.shape[1]
        self._centre = np.average(points, axis=0, weights=weights)
        spread = np.average((points - self._centre) ** 2, axis=0, weights=weights)
        self._sds = np.sqrt(spread) + 1e-9
        inputs = (points - self._centre) / self._sds
        strengths, directions = np.linalg.eigh((inputs.T * weights) @ inputs / weights.sum())
        self._whitening = directions / np.sqrt(strengths + 1e-6)
        self._curves = [
            _Eigenfunctions.of(kernel, KNOTS, column[:, None], weights, CURVE_FEATURES)
            for column in inputs.T
        ]
        whitened = inputs @ self._whitening
        centres = whitened[spaced(len(points), MOST_CENTRES)]
        self._joint = _Eigenfunctions.of(kernel, centres, whitened, weights, sum(JOINT_GROUPS))
        self._pairs = np.triu_indices(self.dimension if self.dimension <= MOST_PAIRED else 0, 1)

    def __call__(self, points: Array) -> FeatureSites:
        inputs = (points - self._centre) / self._sds
        curves = [curve(inputs[:, [axis]]) for axis, curve in enumerate(self._curves)]
        products = inputs[:, self._pairs[0]] * inputs[:, self._pairs[1]]
        joint = self._joint(inputs @ self._whitening)
        return FeatureSites(
            points, inputs, np.hstack([with_intercept(inputs), *curves, products, joint])
        )

    def terms(self, linear: float, curved: float, brief: bool = False) -> FeatureGroups:
        """With first guesses at the coefficients' variances.

        `brief` suits a quantity that runs say little about. It leaves out the rough joint features,
        and the products if they are many.
        """
        pairs = len(self._pairs[0])
        return FeatureGroups.joined(
            FeatureGroups.intercept(),
            FeatureGroups.family(linear, [1] * self.dimension),
            FeatureGroups.family(curved, [CURVE_FEATURES] * self.dimension),
            FeatureGroups.family(
                0 if brief and pairs > 2 * self.dimension - 2 else curved / 4, [1] * pairs
            ),
            FeatureGroups.family(curved, JOINT_GROUPS).only_first(
                JOINT_GROUPS[0] if brief else None
            ),
        )


def with_intercept(inputs: Array) -> Array:
    return np.column_stack([np.ones(len(inputs)), inputs])


def _correlation(kernel: Kernel, left: Array, right: Array) -> Array:
    dimension = left.shape[1]
    return correlation(kernel, np.full(dimension, LENGTH * np.sqrt(dimension)), left, right)
