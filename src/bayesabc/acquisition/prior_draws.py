"""RAND, the baseline that ignores the GP."""

import numpy as np

from bayesabc._arrays import Array
from bayesabc.problem.prior import Prior


def prior_draws(prior: Prior, size: int, rng: np.random.Generator) -> Array:
    points = prior.draw(size, rng)
    while len(points) < size:  # a tight constraint; the initial design showed that it can be met
        points = np.vstack([points, prior.draw(size - len(points), rng)])
    return points
