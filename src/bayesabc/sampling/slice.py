"""Draws from a costly, roughly Gaussian density in a few dimensions.

Elliptical slice sampling (Murray, Adams and MacKay 2010) around a Student-t fitted at the mode
(Nishihara, Murray and Adams 2014). It needs no tuning and stays exact where the fit is poor.
Metropolis jumps in between carry the chain to other modes.
"""

from collections.abc import Callable, Iterator

import numpy as np

from bayesabc._arrays import Array
from bayesabc.sampling.mixture import GaussianMixture

FREEDOM = 5.0
MOST_SHRINKS = 30
JUMPS = 2


def slice_chain(
    log_density: Callable[[Array], float],
    mode: Array,
    factor: Array,
    jumps: GaussianMixture | None,
    rng: np.random.Generator,
) -> Iterator[Array]:
    """An endless chain from `mode`. `factor` is a square root of the covariance around it."""
    position, height = mode, log_density(mode)
    while True:
        position, height = _slice_step(log_density, position, height, mode, factor, rng)
        for proposal in [] if jumps is None else jumps.draw(JUMPS, rng):
            assert jumps is not None
            back, forth = jumps.log_density(np.array([position, proposal]))
            offered = log_density(proposal)
            if offered - forth > height - back - rng.standard_exponential():
                position, height = proposal, offered
        yield position


def _slice_step(
    log_density: Callable[[Array], float],
    position: Array,
    height: float,
    mode: Array,
    factor: Array,
    rng: np.random.Generator,
) -> tuple[Array, float]:
    shape = (FREEDOM + len(mode)) / 2

    def log_student(whitened: Array) -> float:
        return float(-shape * np.log1p(whitened @ whitened / FREEDOM))

    current = np.linalg.solve(factor, position - mode)
    scale = np.sqrt((FREEDOM + current @ current) / 2 / rng.gamma(shape))
    partner = scale * rng.standard_normal(len(mode))
    level = height - log_student(current) - rng.standard_exponential()
    angle = rng.uniform(0, 2 * np.pi)
    low, high = angle - 2 * np.pi, angle
    for _ in range(MOST_SHRINKS):
        whitened = current * np.cos(angle) + partner * np.sin(angle)
        proposal = mode + factor @ whitened
        if (offered := log_density(proposal)) - log_student(whitened) > level:
            return proposal, offered
        low, high = (angle, high) if angle < 0 else (low, angle)
        angle = rng.uniform(low, high)
    return position, height
