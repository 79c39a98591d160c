"""Draws from a costly, roughly Gaussian density in a few dimensions.

Elliptical slice sampling (Murray, Adams and MacKay 2010) around a Student-t fitted at the mode
(Nishihara, Murray and Adams 2014). It needs no tuning and stays exact where the fit is poor.
"""

from collections.abc import Callable

import numpy as np

from bayesabc._arrays import Array

FREEDOM = 5.0
MOST_SHRINKS = 30


def slice_sample(
    log_density: Callable[[Array], float],
    mode: Array,
    factor: Array,
    size: int,
    thinning: int,
    rng: np.random.Generator,
) -> Array:
    """Draws (size, d). `factor` is a square root of the approximate covariance."""
    shape = (FREEDOM + len(mode)) / 2

    def log_ratio(whitened: Array) -> float:
        student = -shape * np.log1p(whitened @ whitened / FREEDOM)
        return float(log_density(mode + factor @ whitened) - student)

    position = np.zeros_like(mode)
    height = log_ratio(position)
    chain = []
    for _ in range((size + 2) * thinning):
        scale = np.sqrt((FREEDOM + position @ position) / 2 / rng.gamma(shape))
        partner = scale * rng.standard_normal(len(mode))
        level = height - rng.standard_exponential()
        angle = rng.uniform(0, 2 * np.pi)
        low, high = angle - 2 * np.pi, angle
        for _ in range(MOST_SHRINKS):
            proposal = position * np.cos(angle) + partner * np.sin(angle)
            if (offered := log_ratio(proposal)) > level:
                position, height = proposal, offered
                break
            low, high = (angle, high) if angle < 0 else (low, angle)
            angle = rng.uniform(low, high)
        chain.append(position)
    return np.asarray(mode + np.array(chain[2 * thinning :: thinning]) @ factor.T)
