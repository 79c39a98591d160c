"""Where the simulator fails.

A failed run matches no data, so the chance of success multiplies the ABC likelihood. Without it the
GP would stay unsure where runs fail, and the design would return there for ever.
"""

from dataclasses import dataclass

import numpy as np

from bayesabc._arrays import Array, Mask
from bayesabc.gp.kernels import squared_distances
from bayesabc.sampling.weights import log_sum

BANDWIDTHS = 0.6 ** np.arange(1, 9)
EVIDENCE_NEEDED = 6.0  # gain in leave-one-out log score over failing at random


@dataclass(frozen=True)
class SuccessModel:
    """A kernel average of the outcomes so far."""

    points: Array
    succeeded: Mask
    scales: Array

    def log_chance(self, points: Array) -> Array:
        blocks = np.array_split(points, len(points) // 2048 + 1)
        return np.concatenate([self._log_share(self._closeness(block)) for block in blocks])

    def leave_one_out_score(self) -> float:
        closeness = self._closeness(self.points)
        np.fill_diagonal(closeness, -np.inf)
        return _log_score(np.exp(self._log_share(closeness)), self.succeeded)

    def _closeness(self, points: Array) -> Array:
        return squared_distances(points / self.scales, self.points / self.scales) * -0.5

    def _log_share(self, closeness: Array) -> Array:
        return log_sum(closeness[:, self.succeeded]) - log_sum(closeness)


def learn_failures(points: Array, succeeded: Mask) -> SuccessModel | None:
    """The best model of success, or None if failures do not depend on the parameters."""
    if min(succeeded.sum(), (~succeeded).sum()) < 2:
        return None
    dimension = points.shape[1]
    # Failures often hang on one parameter, so each is tried alone as well as all together.
    shapes = [np.ones(dimension), *np.where(np.eye(dimension), 1.0, np.inf)]
    models = [SuccessModel(points, succeeded, s * width) for s in shapes for width in BANDWIDTHS]
    scores = [model.leave_one_out_score() for model in models]
    at_random = _log_score(np.full(len(points), succeeded.mean()), succeeded)
    return models[np.argmax(scores)] if max(scores) > at_random + EVIDENCE_NEEDED else None


def _log_score(chances: Array, succeeded: Mask) -> float:
    return float(np.log(np.clip(np.where(succeeded, chances, 1 - chances), 0.01, 1)).sum())
