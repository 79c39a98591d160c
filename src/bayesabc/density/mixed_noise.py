"""Smooth means and sds, with noise from one mixture of multivariate normals.

That is exact for runs that are now and then much noisier, and thin components line up along a
crescent. The means are refitted under the mixture, since its thin parts locate them best.
"""

from dataclasses import dataclass, replace

import numpy as np

from bayesabc._arrays import Array
from bayesabc.density.law import Lesson
from bayesabc.density.location_scale import LocationScale
from bayesabc.density.normal_mixture import NormalMixture, seeded_memberships
from bayesabc.gp.additive import FeatureSites
from bayesabc.sampling.weights import log_sum

MOST_COMPONENTS = 6
RUNS_PER_NUMBER = 5  # that the mixture must learn
SWEEPS = 8


@dataclass(frozen=True)
class MixedNoise:
    marginals: LocationScale
    mixture: NormalMixture

    def __call__(self, values: Array, at: FeatureSites) -> Array:
        means, sds = self.marginals.moments(at.features)
        terms = (self.mixture.log_terms((row - means.T) / sds.T) for row in values)
        return np.asarray([log_sum(logs.T) for logs in terms] - np.log(sds).sum(axis=0))


def fit_mixed_noise(lesson: Lesson) -> MixedNoise | None:
    """None if the runs cannot bear two components."""
    size, weights = lesson.values.shape[1], lesson.weights
    numbers = (size + 1) * (size + 2) // 2
    count = min(int(weights.sum() / (RUNS_PER_NUMBER * numbers)), MOST_COMPONENTS)
    if count < 2:
        return None
    marginals, features = lesson.marginals.regression, lesson.sites.features
    values, sds = lesson.values.T, marginals.moments(features)[1]
    residuals, prior = marginals.residuals.copy(), marginals.mean_prior
    coefficients, determined = np.zeros((2, *marginals.mean_coefficients.shape))
    memberships = seeded_memberships(residuals.T, weights, count, lesson.rng)
    mixture = NormalMixture.fit(residuals.T, weights, memberships, size**2 / 2, steps=10)
    for _ in range(SWEEPS):
        memberships = mixture.memberships(residuals.T)
        for k in range(size):
            centres, precisions = _given_the_others(mixture, memberships, residuals, k)
            targets, output = values[k] - sds[k] * centres, slice(k, k + 1)
            fit = prior.fit(
                features, targets[None], weights * precisions / sds[output] ** 2, output
            )
            coefficients[output], determined[output] = fit.coefficients, fit.determined
            residuals[k] = (values[k] - fit.left_out[0]) / sds[k]
        prior = prior.updated(coefficients, determined)
        mixture = NormalMixture.fit(residuals.T, weights, memberships, size**2 / 2, steps=3)
    return MixedNoise(replace(marginals, mean_coefficients=coefficients), mixture)


def _given_the_others(
    mixture: NormalMixture, memberships: Array, residuals: Array, k: int
) -> tuple[Array, Array]:
    """The centre and precision of the normal that EM puts in the place of residual k's law."""
    couplings = (mixture.whitenings.mT @ mixture.whitenings)[:, k]
    pulls = couplings @ residuals - (couplings * mixture.means).sum(axis=1, keepdims=True)
    precisions = couplings[:, k] @ memberships
    return residuals[k] - (memberships * pulls).sum(axis=0) / precisions, precisions
