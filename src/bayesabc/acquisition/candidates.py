"""The random search that precedes the gradient polish."""

import numpy as np

from bayesabc._arrays import Array, LogDensity, snap
from bayesabc.gp.process import Moments
from bayesabc.sampling.nodes import Domain
from bayesabc.surrogates.belief import Belief
from bayesabc.surrogates.level import LevelSurrogate
from bayesabc.surrogates.protocol import Surrogate

# For the pointwise rules, whose candidates are cheap. More find the best point more often.
SCATTERED = 750
POLISHED = 5
# A step from a run follows the gap between two others, so it suits the posterior's size and tilt.
LOG_STEP_LENGTHS = (-3, 0)  # over that gap
STEP_NOISE = 0.1  # added to the gap, or steps could not leave the span of a few runs
# Of the chance that a coordinate is pushed to a bound. The part above 1 gives corners.
PUSH_CHANCES = (0.5, 1.2)
DIFFERENCE_STEP = 1e-6


def scatter(
    belief: Belief[Surrogate], domain: Domain, size: int, rng: np.random.Generator
) -> Array:
    """Allowed points: the prior's draws, and up to `size` steps of many lengths from the runs."""
    runs = domain.landmarks
    origin, towards, away = runs[rng.integers(len(runs), size=(3, size))]
    lengths = np.exp(rng.uniform(*LOG_STEP_LENGTHS, (size, 1)))
    steps = lengths * (towards - away + STEP_NOISE * rng.standard_normal(origin.shape))
    nearby = np.clip(snap(origin + steps), *domain.box.T)
    points = np.vstack([domain.background, nearby])
    return points[belief.prior.log_density(points) > -np.inf]


def predicted_candidates(belief: Belief[LevelSurrogate], rng: np.random.Generator) -> Moments:
    """The GP at the candidates of a pointwise rule."""
    return belief.surrogate.process.predict(scatter(belief, belief.domain(rng), SCATTERED, rng))


def on_edges(
    belief: Belief[Surrogate], domain: Domain, size: int, rng: np.random.Generator
) -> Array:
    """Allowed corners, edges and faces of the prior's draws, where a trend is pinned down best."""
    points = domain.background[rng.integers(len(domain.background), size=size)]
    lowest, highest = domain.background.min(axis=0), domain.background.max(axis=0)
    pushed = rng.random(points.shape) < rng.uniform(*PUSH_CHANCES, (size, 1))
    sides = np.where(rng.random(points.shape) < 0.5, lowest, highest)
    points = np.unique(np.where(pushed, sides, points), axis=0)
    return points[belief.prior.log_density(points) > -np.inf]


def with_gradient(log_density: LogDensity, points: Array) -> tuple[Array, Array]:
    """Values and central differences, for factors such as a joint prior that have no gradient."""
    count, dimension = points.shape
    shifts = np.vstack([np.zeros(dimension), np.eye(dimension), -np.eye(dimension)])
    around = (DIFFERENCE_STEP * shifts[:, None] + points).reshape(-1, dimension)
    logs = np.maximum(log_density(around), -1e8).reshape(-1, count)
    ahead, behind = logs[1 : dimension + 1], logs[dimension + 1 :]
    return logs[0], (ahead - behind).T / (2 * DIFFERENCE_STEP)
