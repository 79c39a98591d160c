"""The few patterns over the cells by which the parameters move their means.

A pattern found cell by cell is rough, and its roughness would pass the data's noise off as signal.
So it is smoothed along the lines, or averaged along or across them, whichever best
predicts an independent copy (Leiner et al. 2023).
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TypeAlias

import numpy as np
from scipy import fft, optimize

from bayesabc._arrays import Array, Indices, steady_svd
from bayesabc.gp.additive import FeatureSites
from bayesabc.surrogates.summaries.pooling.cells import Lines

Smoother: TypeAlias = Callable[[Array], Array]

CURVED = 0.2  # the size of the curved features, beside the linear ones
BY_CHANCE = 1.3  # the power of a frequency, over that of the noise, which may be noise alone
ABOVE_NOISE = 1.5  # how many times stronger than noise a pattern must be


@dataclass(frozen=True)
class Smooth:
    """Smooth functions of the parameters, over weighted runs."""

    weights: Array
    frame: Array
    """Orthonormal columns (t, r) that span them times the weights' roots. The first is flat."""
    dimension: int

    @classmethod
    def of(cls, sites: FeatureSites, weights: Array) -> "Smooth":
        (runs, dimension), roots = sites.inputs.shape, np.sqrt(weights)[:, None]
        features = np.hstack([sites.inputs, CURVED * sites.features[:, 1 + dimension :]])
        features = roots * (features - np.average(features, 0, weights))
        leading = steady_svd(features)[0][:, : min(3 * dimension + 6, runs // 3)]
        return cls(weights, np.linalg.qr(np.hstack([roots, leading]))[0], dimension)


def find_patterns(values: Array, smooth: Smooth, lines: Lines, most: int) -> tuple[Array, Array]:
    """The mean (cells,) of `values` (t, cells), and its patterns (k, cells), strongest first."""
    roots, frame, rng = np.sqrt(smooth.weights)[:, None], smooth.frame, np.random.default_rng(0)
    values = values[: len(frame)]
    effects: Array = frame.T @ (roots * values)
    residuals = roots * values - frame @ effects
    freedom = max(len(values) - len(effects), 1)
    noise = rng.standard_normal((len(effects), len(values))) @ residuals / np.sqrt(freedom)
    spectrum = [np.mean(_cosines(residuals, block) ** 2, axis=0) for block in lines.blocks]
    spectrum = [part * len(values) / freedom + 1e-300 for part in spectrum]

    def smoothers(noisier: float) -> list[Smoother]:
        along = partial(_smoothed, lines, [noisier * part for part in spectrum])
        return [along, partial(_averaged, lines.numbers), partial(_averaged, lines.places)]

    def denoised(smoother: Smoother, found: Array, noisier: float) -> tuple[Array, Array]:
        found = _by_strength(smoother, found)
        _, sizes, patterns = steady_svd(found[1:])
        floors = np.sqrt(noisier) * np.linalg.norm(noise @ patterns.T, axis=0)
        patterns = patterns[: min(int(np.cumprod(sizes > ABOVE_NOISE * floors).sum()), most)]
        return np.vstack([found[0], found[1:] @ patterns.T @ patterns]), patterns

    trial, check = effects + noise, effects - noise
    misses = [np.sum((denoised(smoother, trial, 2)[0] - check) ** 2) for smoother in smoothers(2)]
    effects, patterns = denoised(smoothers(1)[int(np.argmin(misses))], effects, 1)
    return effects[0] / (frame[:, 0] @ roots), patterns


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
                part *= 1 - 1 / np.maximum(falling / BY_CHANCE, 1)
        smooth[:, block] = fft.idctn(waves, axes=(1, 2), norm="ortho")
    return smooth


def _averaged(groups: Indices, rows: Array) -> Array:
    totals = np.array([np.bincount(groups, row) for row in rows])
    return np.asarray(totals / np.bincount(groups))[:, groups]
