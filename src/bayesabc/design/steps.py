"""The arithmetic of a descent's round: steps downhill on a model, and directions to explore."""

from collections.abc import Callable

import numpy as np

from bayesabc._arrays import Array
from bayesabc.design.landscape import LocalLandscape

GAUSS_NEWTON_ITERATIONS = 4
BACKTRACKING = np.array([1, 0.5, 0.25, 0.1])
SAFE = 0.9  # the chance of success above which a step ignores failures
FADING = 0.2  # with the squared distance, of what a run says about the slope

Residuals = Callable[[Array], Array]


def best_steps(
    model: LocalLandscape, centre: Array, lengths: Array, in_logs: bool
) -> tuple[Array, float]:
    """The model's best step of each length, save repeats; and the most that it hopes to gain."""

    def residuals(steps: Array) -> Array:
        return model.residuals(centre + steps, in_logs)

    def with_risk(steps: Array) -> Array:
        """A run that fails forfeits the gain. So a step slides along an edge, and not over it."""
        risks = -hope * model.log_chance(centre + steps)
        return np.column_stack([residuals(steps), np.sqrt(risks)])

    steps = _downhill(residuals, centre, lengths)
    now, then = _costs(residuals, centre, np.stack([np.zeros(len(centre)), steps[-1]]))
    hope = max(float(now - then), 0)
    if model.log_chance(centre + steps).min() < np.log(SAFE):
        steps = _downhill(with_risk, centre, lengths)
    return steps, hope


def _costs(residuals: Residuals, centre: Array, steps: Array) -> Array:
    return np.asarray((residuals(steps) ** 2).sum(axis=1) + ((centre + steps) ** 2).sum(axis=1))


def _downhill(residuals: Residuals, centre: Array, lengths: Array) -> Array:
    step = np.zeros(len(centre))
    steps: list[Array] = []
    for length in lengths:
        difference = 1e-4 * length
        nudges = difference * np.eye(len(centre) + 1, len(centre), k=-1)
        for _ in range(GAUSS_NEWTON_ITERATIONS):
            rows = residuals(step + nudges)
            slopes = (rows[1:] - rows[0]) / difference
            gradient = slopes @ (rows[0] - step @ slopes) + centre
            aim = _within(length, slopes @ slopes.T, gradient)
            tried = step + np.append(BACKTRACKING, 0)[:, None] * (aim - step)
            step = tried[best := int(_costs(residuals, centre, tried).argmin())]
            if best == len(BACKTRACKING):
                break
        if not steps or np.linalg.norm(step - steps[-1]) > 0.1 * np.linalg.norm(step):
            steps.append(step)
    return np.array(steps)


def _within(length: float, information: Array, gradient: Array) -> Array:
    """The least damped Newton step within this length. The prior adds 1 to the curvature."""
    sizes, axes = np.linalg.eigh(information)
    pulls = -gradient @ axes
    dampings = np.append(0, np.geomspace(1e-3, np.linalg.norm(pulls) / length + 1, 200))
    steps = pulls / (sizes.clip(0) + 1 + dampings[:, None])
    return np.asarray(axes @ steps[np.argmax(np.linalg.norm(steps, axis=1) <= length)])


def unexplored(offsets: Array, count: int, rng: np.random.Generator) -> Array:
    """Unit vectors along which the runs at these offsets say least about the slope."""
    squares = (offsets**2).sum(axis=1, keepdims=True)
    weighted = offsets / np.sqrt(2 + (FADING * squares) ** 2)
    information = weighted.T @ weighted + 1e-3 * np.eye(offsets.shape[1])
    directions = rng.standard_normal((count, offsets.shape[1]))
    for direction in directions:
        direction[:] = np.linalg.solve(information, np.linalg.solve(information, direction))
        direction /= np.linalg.norm(direction)
        information += np.outer(direction, direction)
    return directions
