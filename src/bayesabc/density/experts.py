"""A mixture of linear Gaussian models, each at home in its own part of the parameters.

A normal mixture is fitted to the parameters and the summaries together, and then
conditioned (Deleforge, Forbes and Horaud 2015). EM ends somewhere else from each start, so several
fits are averaged.
"""

from dataclasses import dataclass

import numpy as np

from bayesabc._arrays import Array
from bayesabc.density.law import Lesson
from bayesabc.density.normal_mixture import NormalMixture, seeded_memberships
from bayesabc.gp.additive import FeatureSites
from bayesabc.sampling.weights import log_sum

SIZES = (3, 4, 6)  # components of each fit
PRIOR_RUNS = 10  # and one more for each summary
STEPS = 15  # of EM, which overfits if it is run to the end


@dataclass(frozen=True)
class Experts:
    mixtures: list[NormalMixture]

    def __call__(self, values: Array, at: FeatureSites) -> Array:
        """The mean of the fits' log densities. Where they disagree, its total is below one."""
        logs = [conditional(mixture, values, at.inputs) for mixture in self.mixtures]
        return np.asarray(np.mean(logs, axis=0))


def fit_experts(lesson: Lesson) -> Experts:
    rows, weights = np.hstack([lesson.sites.inputs, lesson.values]), lesson.weights
    starts = (seeded_memberships(rows, weights, size, lesson.rng) for size in SIZES)
    prior_runs = PRIOR_RUNS + lesson.values.shape[1]
    return Experts([NormalMixture.fit(rows, weights, s, prior_runs, STEPS) for s in starts])


def conditional(mixture: NormalMixture, scores: Array, inputs: Array) -> Array:
    """The log density (rows, n) of the scores given the inputs."""
    dimension, gates = inputs.shape[1], mixture.log_terms(inputs)
    by_input, by_score = np.split(mixture.whitenings[:, dimension:], [dimension], axis=2)
    input_means, score_means = np.split(mixture.means[:, :, None], [dimension], axis=1)
    at_points = by_input @ (inputs.T - input_means)
    at_rows = by_score @ (scores.T - score_means)
    peaks = np.log(np.einsum("kii->ki", by_score)).sum(axis=1, keepdims=True)
    peaks -= scores.shape[1] * np.log(2 * np.pi) / 2
    by_point = gates + peaks - np.einsum("kin,kin->kn", at_points, at_points) / 2
    logs = by_point[:, None] - (at_rows**2).sum(axis=1)[:, :, None] / 2 - at_rows.mT @ at_points
    return log_sum(logs.transpose(1, 2, 0)) - log_sum(gates.T)
