"""Each summary's mean and sd first, then a chain of regressions on what they leave.

Unlike the plain chain, this one follows noise whose size and correlation carry the signal.
"""

from dataclasses import dataclass, replace

import numpy as np

from bayesabc._arrays import Array
from bayesabc.density.chain import Chain, fit_chain
from bayesabc.density.law import Lesson
from bayesabc.density.regressors import WINDOW, Regressors
from bayesabc.gp.additive import FeatureSites, with_intercept
from bayesabc.gp.relevance import FeatureGroups

RECENT = 8  # the marginals have used few of the runs' degrees of freedom, which leaves more


@dataclass(frozen=True)
class Copula:
    marginals: Chain
    dependence: Chain

    def __call__(self, values: Array, at: FeatureSites) -> Array:
        means, log_sds = self.marginals.moments(values, at)
        precisions, plane = np.exp(-log_sds), _as_plane(at)
        logs = [self.dependence.conditionals((row - means) * precisions, plane) for row in values]
        return np.asarray((logs - log_sds).sum(axis=2))


def fit_copula(lesson: Lesson) -> Copula:
    residuals, dimension = lesson.marginals.regression.residuals.T, lesson.basis.dimension
    mean_terms, variance_terms = (
        FeatureGroups.joined(
            FeatureGroups.intercept(), FeatureGroups.family(guess, [1] * dimension)
        )
        for guess in (0.003, 0.01)
    )
    size = residuals.shape[1]
    regressors = Regressors(mean_terms, variance_terms, dimension, size, WINDOW, RECENT)
    dependence = fit_chain(regressors, _as_plane(lesson.sites), residuals, lesson.weights)
    return Copula(lesson.marginals, dependence)


def _as_plane(at: FeatureSites) -> FeatureSites:
    return replace(at, features=with_intercept(at.inputs))
