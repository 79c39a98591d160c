"""RAND, the baseline that ignores the GP."""

import numpy as np

from bayesabc._arrays import Array
from bayesabc.surrogates.belief import Belief


def prior_draws(belief: Belief, pending: Array, size: int, rng: np.random.Generator) -> Array:
    points = belief.prior.draw(size, rng)
    while len(points) < size:  # a tight constraint; the initial design showed that it can be met
        points = np.vstack([points, belief.prior.draw(size - len(points), rng)])
    return points
