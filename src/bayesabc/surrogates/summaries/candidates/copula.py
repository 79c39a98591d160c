"""Each summary's mean and sd first, then a chain of regressions on what they leave.

Unlike the plain chain, this one follows noise whose size and correlation carry the signal.
"""

from dataclasses import dataclass

import numpy as np

from bayesabc._arrays import Array, Indices
from bayesabc.density.location_scale import (
    LocationScale,
    Predictors,
    fit_location_scale,
)
from bayesabc.density.scaling import softened
from bayesabc.gp.additive import FeatureSites, with_intercept
from bayesabc.gp.relevance import FeatureGroups, RelevancePrior
from bayesabc.surrogates.summaries.candidates.chain import Links
from bayesabc.surrogates.summaries.training import Training


@dataclass(frozen=True)
class Copula:
    values: Array
    marginals: LocationScale
    links: Links
    dependence: LocationScale

    def __call__(self, rows: Indices, at: FeatureSites) -> Array:
        means, sds = self.marginals.moments(at.features)
        logs = []
        for row in self.values[rows]:
            residuals = (row[:, None] - means) / sds
            for_mean, for_variance = _features(self.links, residuals.T, at.inputs)
            errors = residuals - self.dependence.mean_coefficients @ for_mean.T
            log_variances = self.dependence.variance_coefficients @ for_variance.T
            logs.append(self.dependence.log_density(errors, log_variances))
        return np.asarray(logs - np.log(sds).sum(axis=0))


def fit_copula(training: Training) -> Copula:
    residuals, inputs = training.marginals.residuals, training.sites.inputs
    size, dimension = len(residuals), inputs.shape[1]
    links = Links.between(size, dimension, most_bent=8)
    for_mean, for_variance = _features(links, residuals.T, inputs)
    mean_terms = FeatureGroups.joined(
        FeatureGroups.intercept(), FeatureGroups.family(0.003, [1] * dimension), links.terms
    )
    variance_terms = FeatureGroups.joined(
        FeatureGroups.intercept(),
        *(FeatureGroups.family(0.01, [1] * count) for count in (dimension, size, size)),
    )
    dependence = fit_location_scale(
        Predictors(for_mean, RelevancePrior.of(mean_terms, size, links.usable)),
        Predictors(
            for_variance, RelevancePrior.of(variance_terms, size, np.tile(links.earlier, 2))
        ),
        residuals,
        training.weights,
    )
    return Copula(training.values, training.marginals, links, dependence)


def _features(links: Links, residuals: Array, inputs: Array) -> tuple[Array, Array]:
    """For the mean and for the log variance. One large residual may foretell others."""
    plane, soft = with_intercept(inputs), softened(residuals)
    return (
        np.hstack([plane, links.features(residuals, inputs)]),
        np.hstack([plane, soft, np.log1p(soft**2) - 0.5]),
    )
