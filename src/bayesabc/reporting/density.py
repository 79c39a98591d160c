"""Smooth densities from draws, in one or two dimensions, for drawing.

A Gaussian kernel estimate on a grid, with three refinements:
- It is renormalised within its domain, so it stays level up to a bound. A surface's domain is the
  draws' convex hull, which also follows a constraint such as a < b.
- Its bias is corrected multiplicatively (Jones, Linton and Nielsen 1995), so a wide kernel neither
  flattens a peak nor widens it.
- The kernel follows the inverse Fisher information. For a normal density that is its covariance,
  but for separate modes it is the covariance within a mode, so they stay apart.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import fft, ndimage, spatial

from bayesabc._arrays import Array

CELLS_OF_CURVE = 400
CELLS_OF_SURFACE = 96  # on each side
BORDER = 2  # cells around the draws, within which every outline closes
# Of the inverse information, by dimension. More is smoother, and less keeps finer detail.
KERNEL_SHARE = {1: 0.12, 2: 0.2}
WIDEST_SD = 1 / 3  # of the grid: the kernel treats a flat density as one this wide
NARROWEST_KERNEL = 0.8  # in cells, below which the grid shows
ROUNDS = 4  # of fitting the kernel to the estimate that it gives
TINY = 1e-9


@dataclass(frozen=True)
class Curve:
    """A density at even places from one end of its domain to the other."""

    places: Array
    heights: Array
    kernel: Array
    """Its variance (1, 1), in cells."""

    def smoothed(self, heights: Array) -> Array:
        """Other heights at these places, without the detail that the draws could not show."""
        return _corrected(heights, np.ones(len(heights)), self.kernel)


def curve(draws: Array, low: float, high: float) -> Curve:
    """Draws beyond `low` and `high` take their share of the mass with them."""
    counts = np.histogram(draws, CELLS_OF_CURVE, (low, high))[0].astype(float)
    inside = np.ones(CELLS_OF_CURVE)
    kernel = _fit_kernel(counts, inside)
    heights = _corrected(counts, inside, kernel)
    places = np.linspace(low, high, CELLS_OF_CURVE)
    heights *= counts.sum() / len(draws) / np.trapezoid(heights, places)
    return Curve(places, heights, kernel)


def regions(x: Array, y: Array, shares: Sequence[float]) -> list[list[Array]]:
    """For each share of the draws, the outlines (k, 2) of the smallest region that holds it.

    The outline of a hole runs clockwise.
    """
    from contourpy import contour_generator

    # Shearing the grid along the regression line resolves a thin ridge.
    shear = np.array([[1, -np.cov(x, y)[0, 1] / x.var(ddof=1)], [0, 1]])
    sheared = np.column_stack([x, y]) @ shear
    extent = np.maximum(np.ptp(sheared, axis=0), TINY * np.ptp([x, y], axis=1))
    step = extent / (CELLS_OF_SURFACE - 1 - 2 * BORDER)
    origin = sheared.min(axis=0) - BORDER * step
    points = (sheared - origin) / step

    sides = spatial.ConvexHull(points, qhull_options="QJ").equations
    cells = np.indices((CELLS_OF_SURFACE, CELLS_OF_SURFACE), dtype=float).transpose(1, 2, 0)
    outside = _distances(cells, sides).max(axis=-1)
    inside = np.clip(0.5 - outside, 0, 1)
    counts = np.zeros(inside.shape)
    np.add.at(counts, tuple(np.rint(points).astype(int).T), 1)
    heights = _corrected(counts, inside, _fit_kernel(counts, inside))
    heights[outside > BORDER - 0.5] = 0

    at_draws = ndimage.map_coordinates(heights, points.T, order=1)
    tracer = contour_generator(z=heights.T, line_type="Separate")
    found = []
    for share in shares:
        outlines: Any = tracer.lines(np.quantile(at_draws, max(1 - share, 0)))
        within = [_pulled_in(outline, sides, points.mean(axis=0)) for outline in outlines]
        found.append([(origin + step * outline) @ np.linalg.inv(shear) for outline in within])
    return found


def _distances(points: Array, sides: Array) -> Array:
    """Beyond each side of a hull, and so negative within it."""
    return np.asarray(points @ sides[:, :2].T + sides[:, 2])


def _pulled_in(points: Array, sides: Array, centre: Array) -> Array:
    """Points beyond the hull move towards its centre until they lie on it."""
    reach = (1 - _distances(points, sides) / _distances(centre, sides)).max(axis=1)
    return np.asarray(centre + (points - centre) / np.maximum(reach, 1)[:, None])


def _fit_kernel(counts: Array, inside: Array) -> Array:
    """The kernel's covariance in cells. It grows from the narrowest, so no mode is passed over."""
    identity = np.eye(counts.ndim)
    kernel = narrowest = NARROWEST_KERNEL**2 * identity
    for _ in range(ROUNDS):
        heights = _corrected(counts, inside, kernel)
        # The information E[∇log f ∇log fᵀ] is 4 ∫ ∇√f ∇√fᵀ.
        slopes = np.reshape(np.gradient(np.sqrt(heights)), (counts.ndim, -1))
        information = 4 * (slopes * inside.ravel()) @ slopes.T / (heights * inside).sum()
        information += identity / (WIDEST_SD * len(counts)) ** 2
        kernel = narrowest + KERNEL_SHARE[counts.ndim] * np.linalg.inv(information)
    return kernel


def _corrected(counts: Array, inside: Array, kernel: Array) -> Array:
    """f · K(counts / f), where f = K(counts) and K is the kernel's mean over the inside."""
    blur = _Blur(counts.shape, kernel)
    coverage = blur(inside)
    pilot = blur(counts) / coverage
    return pilot * blur(counts / pilot) / coverage


class _Blur:
    """Convolution with a Gaussian. Results are positive, so that they can divide."""

    def __init__(self, shape: tuple[int, ...], covariance: Array) -> None:
        margin = int(4 * np.sqrt(covariance.diagonal().max()))
        self._padded = [fft.next_fast_len(size + margin + 1, real=True) for size in shape]
        self._kept = tuple(map(slice, shape))
        lags = np.ix_(*(fft.fftfreq(size, 1 / size) for size in self._padded))
        terms = np.ndenumerate(np.linalg.inv(covariance))
        weights = np.exp(sum(-0.5 * entry * lags[i] * lags[j] for (i, j), entry in terms))
        self._spectrum = fft.rfftn(weights / weights.sum())

    def __call__(self, grid: Array) -> Array:
        blurred = fft.irfftn(fft.rfftn(grid, self._padded) * self._spectrum, self._padded)
        return np.asarray(np.maximum(blurred[self._kept], TINY * blurred.max() + 1e-300))
