"""The distribution function of Q = Σ wⱼ xⱼ² + N(0, b²), for independent xⱼ ~ N(gⱼ, vⱼ).

With scales λⱼ = wⱼvⱼ and offsets δⱼ = wⱼgⱼ², the cumulant function of Q is

    K(t) = Σ (log(ηⱼ)/2 + t δⱼ ηⱼ) + b²t²/2,    ηⱼ = 1 / (1 − 2tλⱼ).

Barndorff-Nielsen's saddlepoint approximation is P(Q ≤ q) = Φ(r + log(u/r)/r), where the tilt t
solves K′(t) = q, the signed root is r = ±√(2(tq − K(t))), and u = t√K″(t).
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from bayesabc._arrays import Array
from bayesabc.gp.probit import inverse_mills_ratio

MOST_STEPS = 12  # of Newton's method
TOLERANCE = 1e-5  # in log(K′(t) / q)
BRACKET = (-30.0, 90.0)  # of log(1 − 2tλ), for the largest λ
STEP_LIMITS = (-6, 12)  # of one step in it
CENTRAL = 1e-2  # the |r| below which the formula is nearly 0/0, and its limit is used


class Chance(NamedTuple):
    log: Array
    """(n,)."""
    matching_variances: Array
    """Of the Gaussian likelihood whose log has the same slopes in the gaps (n, k)."""


def chance_below(
    limit: float, weights: Array, gaps: Array, variances: Array, noise_sd: float
) -> Chance:
    """P(Q ≤ `limit`) for each row of g and v (n, k)."""
    scales, offsets = weights * variances, weights * gaps**2
    tilt = _saddlepoint(scales, offsets, limit, noise_sd**2)
    inflation = 1 / (1 - 2 * tilt[:, None] * scales)
    cumulant = (np.log(inflation) / 2 + tilt[:, None] * offsets * inflation).sum(axis=1)
    cumulant += (noise_sd * tilt) ** 2 / 2
    curvature = (2 * scales * inflation**2 * (scales + 2 * offsets * inflation)).sum(axis=1)
    tilted_sd = np.sqrt(curvature + noise_sd**2)

    root = np.sign(tilt) * np.sqrt(np.maximum(2 * (tilt * limit - cumulant), 0))
    is_central = np.abs(root) < CENTRAL
    divisor = np.where(is_central, 1.0, root)
    ratio = np.where(is_central, 1.0, tilt * tilted_sd / divisor)
    skewness = (8 * scales**2 * (scales + 3 * offsets)).sum(axis=1) / tilted_sd**3
    score = np.where(is_central, tilt * tilted_sd + skewness / 6, root + np.log(ratio) / divisor)

    precisions = 2 * (inverse_mills_ratio(score) * ratio / tilted_sd)[:, None] * weights * inflation
    matching = np.maximum(1 / np.maximum(precisions, 1e-100), variances)
    return Chance(special.log_ndtr(score), matching)


def _saddlepoint(scales: Array, offsets: Array, limit: float, noise: float) -> Array:
    """The t at which K′(t) = `limit`, by Newton steps in log(1 − 2tλ) within a bracket."""
    largest = scales.max(axis=1)
    shares = scales / largest[:, None]
    logs = np.zeros(len(scales))
    low, high = BRACKET[0] + logs, BRACKET[1] + logs
    for _ in range(MOST_STEPS):
        growth = np.exp(logs)
        tilt = (1 - growth) / (2 * largest)
        inflation = 1 / (1 - shares + shares * growth[:, None])
        inflated = offsets * inflation
        # The term b²t goes on whichever side of the equation keeps both positive.
        left = np.einsum("ij,ij->i", scales + inflated, inflation) + noise * np.maximum(tilt, 0)
        right = limit + noise * np.maximum(-tilt, 0)
        miss = np.log(left / right)
        if np.abs(miss).max() < TOLERANCE:
            break
        curvature = 2 * np.einsum("ij,ij->i", scales * inflation**2, scales + 2 * inflated)
        by_tilt = curvature / left + noise / np.where(tilt > 0, left, right)
        slope = by_tilt * growth / largest / 2
        low, high = np.where(miss > 0, logs, low), np.where(miss > 0, high, logs)
        stepped = logs + np.clip(miss / slope, *STEP_LIMITS)
        logs = np.where((stepped >= low) & (stepped <= high), stepped, (low + high) / 2)
    return np.asarray((1 - np.exp(logs)) / (2 * largest))
