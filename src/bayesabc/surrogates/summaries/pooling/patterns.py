"""The few patterns over the cells by which the parameters move their means.

A pattern found cell by cell is rough, and its roughness would pass the data's noise off as signal.
So it is smoothed along the lines, or averaged over cells that are replicates, whichever better
predicts an independent copy (Leiner et al. 2023).
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import TypeAlias

import numpy as np
from scipy import fft, optimize
from scipy.cluster import hierarchy

from bayesabc._arrays import Array, Indices
from bayesabc.gp.additive import FeatureSites
from bayesabc.gp.kernels import squared_distances
from bayesabc.gp.low_rank import spaced
from bayesabc.surrogates import recovery
from bayesabc.surrogates.summaries.pooling.cells import Lines

Smoother: TypeAlias = Callable[[Array], Array]

GROUP_COUNTS = (1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 16, 24, 32, 48)
CURVED = 0.2  # the size of the curved features, beside the linear ones
MOST_GROUPED = 200  # cells that define the groups; the cost is quadratic
ABOVE_NOISE = 1.5  # how many times stronger than noise a pattern must be


@dataclass(frozen=True)
class Smooth:
    """Smooth functions of the parameters, over weighted runs."""

    weights: Array
    frame: Array
    """Orthonormal columns (t, r) that span them, times the roots of the weights. The first is flat."""
    dimension: int

    @classmethod
    def of(cls, sites: FeatureSites, weights: Array) -> "Smooth":
        (runs, dimension), roots = sites.inputs.shape, np.sqrt(weights)[:, None]
        features = np.hstack([sites.inputs, CURVED * sites.features[:, 1 + dimension :]])
        features = roots * (features - np.average(features, 0, weights))
        leading = np.linalg.svd(features, full_matrices=False)[0][:, : min(3 * dimension + 6, runs // 3)]
        return cls(weights, np.linalg.qr(np.hstack([roots, leading]))[0], dimension)


def find_patterns(values: Array, smooth: Smooth, lines: Lines, most: int) -> tuple[Array, Array]:
    """The mean (cells,) of `values` (t, cells), and its patterns (k, cells), strongest first."""
    roots, frame, rng = np.sqrt(smooth.weights)[:, None], smooth.frame, np.random.default_rng(0)
    values = values[: len(frame)]
    effects = frame.T @ (roots * values)
    residuals = roots * values - frame @ effects
    freedom = max(len(values) - len(effects), 1)
    noise = rng.standard_normal((len(effects), len(values))) @ residuals / np.sqrt(freedom)
    spectrum = [np.mean(_cosines(residuals, block) ** 2, axis=0) for block in lines.blocks]
    spectrum = [part * len(values) / freedom + 1e-300 for part in spectrum]

    def smoothers(found: Array, noisier: float) -> list[Smoother]:
        """Those that follow the lines, and then those that need no order."""
        groups = (lines.numbers, lines.places, *_groupings(found))
        along = partial(_smoothed, lines, [noisier * part for part in spectrum])
        return [along, *(partial(_averaged, one) for one in groups)]

    def denoised(smoother: Smoother, found: Array, noisier: float) -> tuple[Array, Array]:
        found = _by_strength(smoother, found)
        _, sizes, patterns = np.linalg.svd(found[1:], full_matrices=False)
        floors = np.sqrt(noisier) * np.linalg.norm(noise @ patterns.T, axis=0)
        patterns = patterns[: min(int(np.cumprod(sizes > ABOVE_NOISE * floors).sum()), most)]
        return np.vstack([found[0], found[1:] @ patterns.T @ patterns]), patterns

    trial, check = effects + noise, effects - noise
    misses = [((denoised(s, trial, 2)[0] - check) ** 2).sum(axis=0) for s in smoothers(trial, 2)]
    orderly, best = (int(np.argmin(np.sum(part, axis=1))) for part in (misses[:3], misses))
    # Loose groups win by chance too often, and a cell in the wrong one costs much.
    if not recovery.leads(-misses[best], -misses[orderly], standard_errors=2):
        best = orderly
    effects, patterns = denoised(smoothers(effects, 1)[best], effects, 1)
    return effects[0] * frame[0, 0] / roots[0, 0], patterns


def _by_strength(smoother: Smoother, effects: Array) -> Array:
    """Smoothed after a turn that gathers the signal in a few rows. The mean's row stays."""
    turn = np.eye(len(effects))
    turn[1:, 1:] = np.linalg.eigh(effects[1:] @ effects[1:].T)[1]
    return np.asarray(turn @ smoother(turn.T @ effects))


def _cosines(rows: Array, block: Indices) -> Array:
    """(rows, lines, length). The first line holds what the lines have in common."""
    return np.asarray(fft.dctn(rows[:, block], axes=(1, 2), norm="ortho"))


def _smoothed(lines: Lines, spectrum: list[Array], rows: Array) -> Array:
    """Each frequency is kept as far as it stands above the noise, and a higher one no more than a
    lower (Beran 2000)."""
    smooth = np.empty(rows.shape)
    for block, variances in zip(lines.blocks, spectrum, strict=True):
        waves = _cosines(rows, block)
        ratios = waves**2 / variances
        if len(block) > 1:
            ratios[:, 1:] = ratios[:, 1:].mean(axis=1, keepdims=True)
        for row, ratio in zip(waves, ratios, strict=True):
            for part, own in ((row[:1], ratio[0]), (row[1:], ratio[-1])):
                falling = optimize.isotonic_regression(own, increasing=False).x
                part *= 1 - 1 / np.maximum(falling / 1.3, 1)
        smooth[:, block] = fft.idctn(waves, axes=(1, 2), norm="ortho")
    return smooth


def _groupings(effects: Array) -> Iterator[Indices]:
    """Cells that respond alike, in more and more groups (Ward 1963)."""
    cells = effects.T
    some = cells[spaced(len(cells), MOST_GROUPED)]
    tree = hierarchy.linkage(some, "ward")
    for count in GROUP_COUNTS:
        if count <= len(some) // 2:
            groups = hierarchy.fcluster(tree, count, "maxclust") - 1
            yield squared_distances(cells, _means(groups, some.T).T).argmin(axis=1)


def _means(groups: Indices, rows: Array) -> Array:
    totals = np.array([np.bincount(groups, row) for row in rows])
    return np.asarray(totals / np.maximum(np.bincount(groups), 1))


def _averaged(groups: Indices, rows: Array) -> Array:
    return _means(groups, rows)[:, groups]
