"""Fitting basins to levels: Levenberg–Marquardt steps on a robust loss."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg

from bayesabc._arrays import Array
from bayesabc.surrogates.focused.basins import Basins
from bayesabc.surrogates.focused.scale import compress, compression

HIGH_FREEDOM = 6.0  # a run far above the shape is likely an outlier...
LOW_KNEE = 4.0  # ...but one far below it may have found a mode, and keeps its pull
ERROR_PRIOR = (0.1, 3.0)  # the sd of a level near the best, and how many runs that guess is worth
BEND_LIMITS = (0.3, 10.0)
SETTLED = 0.03  # a gain in log density too small to pursue


@dataclass(frozen=True)
class Fit:
    basins: Basins
    error: float
    """The sd of the level of a good run around the shape."""
    scores: Array
    """Each run's residual over its sd."""
    curvature: Array
    """The posterior precision of the coefficients, each in units of its prior sd."""
    log_evidence: float


def leniency(levels: Array) -> Array:
    """How much more error a run is allowed than a good one: the shape matters where it is low."""
    return np.asarray(1 + np.maximum(levels - 0.5, 0) / 2)


def descend(basins: Basins, error: float, points: Array, levels: Array, rounds: int = 2) -> Fit:
    """Alternate between the coefficients and, by MacKay's updates, the error and the bending."""
    for _ in range(rounds):
        basins, scores, curvature = _steps(basins, error * leniency(levels), points, levels)
        mean, sd = basins.prior()
        determined = 1 - np.diag(np.linalg.inv(curvature))
        squares = error**2 * (_weights(scores) * scores**2).sum()
        guess, worth = ERROR_PRIOR
        freedom = max(len(points) - determined.sum(), 0) + worth
        offsets = (basins.coefficients - mean) / sd
        log_evidence = -_loss(scores) - len(points) * np.log(error) - offsets @ offsets / 2
        log_evidence -= np.linalg.slogdet(curvature)[1] / 2
        # Settings that are not yet at their best must not decide between two fits.
        ratio = (squares + worth * min(guess, 2 * error) ** 2) / freedom / error**2
        log_evidence += freedom / 2 * (ratio - 1 - np.log(ratio)) * (ratio < 2)
        new_error = max(error * np.sqrt(ratio), 1e-4)
        fit = Fit(basins, new_error, scores / np.sqrt(ratio), curvature, float(log_evidence))
        bends = basins.is_bend
        bend_sd = np.sqrt((bends @ basins.coefficients**2 + 1) / (bends @ determined + 1))
        basins, error = replace(basins, bend_sd=float(np.clip(bend_sd, *BEND_LIMITS))), new_error
    return replace(fit, basins=basins)


def _steps(
    basins: Basins, errors: Array, points: Array, levels: Array, most: int = 12
) -> tuple[Basins, Array, Array]:
    mean, sd = basins.prior()
    identity, damping = np.eye(len(mean)), 1e-4

    def cost(candidate: Basins, heights: Array) -> float:
        offsets = (candidate.coefficients - mean) / sd
        return _loss((levels - compress(heights)) / errors) + float(offsets @ offsets) / 2

    settled = False
    for step in range(most + 1):
        shape = basins.at(points, derivatives=True)
        scores = (levels - compress(shape.heights)) / errors
        roots = np.sqrt(_weights(scores))
        slopes = shape.jacobian * (roots * compression(shape.heights) / errors)[:, None] * sd
        curvature = slopes.T @ slopes + identity
        curvature += 1e-12 * np.diag(curvature) * identity
        if settled or step == most:
            break
        pull = (roots * scores) @ slopes - (basins.coefficients - mean) / sd
        before, settled = cost(basins, shape.heights), True
        for _ in range(8):
            damped = curvature + damping * np.diag(curvature) * identity
            move = linalg.lapack.dposv(damped, pull)[1]
            moved = basins.with_coefficients(basins.coefficients + sd * move)
            if (after := cost(moved, moved.at(points).heights)) < before:
                basins, settled, damping = moved, before - after < SETTLED, damping / 5
                break
            damping *= 8
    return basins, scores, curvature


def _loss(scores: Array) -> float:
    high = HIGH_FREEDOM / 2 * np.log1p(scores**2 / HIGH_FREEDOM)
    low = LOW_KNEE**2 * (np.sqrt(1 + (scores / LOW_KNEE) ** 2) - 1)
    return float(np.where(scores > 0, high, low).sum())


def _weights(scores: Array) -> Array:
    """The derivative of the loss, over the score."""
    high = 1 / (1 + scores**2 / HIGH_FREEDOM)
    return np.where(scores > 0, high, 1 / np.sqrt(1 + (scores / LOW_KNEE) ** 2))
