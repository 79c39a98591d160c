"""The parameters as an emulator sees them: uncorrelated under the prior, and of unit variance."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special, stats

from bayesabc._arrays import Array, Indices, Mask, steady_svd
from bayesabc.problem.coordinates import SCORE_SCALE
from bayesabc.problem.joint import JointPrior
from bayesabc.problem.prior import Prior

SMOOTHING = 1.5  # the power of its variance with which a field's component is expected to matter
RIDGE = 0.01  # the share of an output's variance that a plane is expected to miss
ROOT_THREE = np.sqrt(3)


@dataclass(frozen=True)
class EmulatorInputs:
    """The inputs are the simulator's scores, but a uniform parameter stays uniform."""

    prior: Prior

    def inputs_of(self, points: Array) -> Array:
        if isinstance(self.prior.spec, JointPrior):  # as near as its coordinates come
            return points[:, self._axes] / SCORE_SCALE
        return self.inputs_at(self.prior.independent.scores_of(points))

    def inputs_at(self, scores: Array) -> Array:
        inputs = scores[:, self._axes]
        inputs[:, self._is_flat] = ROOT_THREE * (2 * special.ndtr(inputs[:, self._is_flat]) - 1)
        return inputs

    def by_scores(self, slopes: Array, scores: Array) -> Array:
        """From slopes (n, inputs) to slopes (n, p) in the scores."""
        by_scores = np.zeros((len(slopes), self.prior.dimension))
        by_scores[:, self._axes] = slopes
        flat = self._axes[self._is_flat]
        by_scores[:, flat] *= ROOT_THREE * np.sqrt(2 / np.pi) * np.exp(-(scores[:, flat] ** 2) / 2)
        return by_scores

    def by_element(self, changes: Array) -> Array:
        """From changes (n, p) in the scores to changes in each parameter's own normal score."""
        changes, space = changes.copy(), self.prior.independent
        for name, field in space.fields.items():
            axes = space.axes[name]
            changes[:, axes] = field.working_at(changes[:, axes]) / SCORE_SCALE
        return changes

    def leading(self, points: Array, outputs: Array, count: int) -> Array:
        """The runs' places (t, count) along the directions in which a ridge regression finds their
        outputs to change most. For methods that cannot take all the inputs."""
        inputs, shares = self.inputs_of(points), np.exp(self.relevance[0])
        centred, ranks = inputs - inputs.mean(axis=0), stats.rankdata(outputs, axis=0)
        gram = (centred * shares) @ centred.T + RIDGE * np.eye(len(inputs))
        slopes = (centred * shares).T @ np.linalg.solve(gram, ranks - ranks.mean(axis=0))
        return np.asarray(inputs @ steady_svd(slopes)[0][:, :count])

    @cached_property
    def relevance(self) -> tuple[Array, Array]:
        """The log of each input's expected share in the outputs; and columns along which that may
        be wrong: one for each array, and one more for how fast a field's components fade."""
        logs = np.zeros(self.prior.dimension)
        trends = [np.zeros((len(logs), 0))]
        for name in self.prior.parameters.arrays:
            space = self.prior.independent
            axes, columns = space.axes[name], np.zeros((len(logs), 1 + (name in space.fields)))
            columns[axes, 0] = 1
            if name in space.fields:
                variances = np.log(space.fields[name].components[0])
                logs[axes] = SMOOTHING * (variances - variances[0])
                columns[axes, 1] = logs[axes] / 4
            logs[axes] -= special.logsumexp(logs[axes])
            trends.append(columns)
        logs = logs[self._axes]
        return logs - special.logsumexp(logs), np.hstack(trends)[self._axes]

    @cached_property
    def _axes(self) -> Indices:
        return np.array(self.prior.varied_axes)

    @cached_property
    def _is_flat(self) -> Mask:
        return self.prior.independent.flat[self._axes]
