"""A chain of regressions: p(s | θ) = Πₖ p(sₖ | θ, s₁, …, sₖ₋₁).

In each link sₖ = μ + exp(η/2) ε, where μ and η are linear in the `Regressors`.
"""

from dataclasses import dataclass, replace

import numpy as np

from bayesabc._arrays import Array
from bayesabc.density.location_scale import (
    FIRST_VARIANCE,
    WIDEST_RANGE,
    LocationScale,
    Predictors,
    fit_location_scale,
)
from bayesabc.density.noise_law import NoiseLaw
from bayesabc.density.regressors import Regressors
from bayesabc.gp.additive import FeatureSites
from bayesabc.gp.relevance import RelevancePrior, RidgeFit

SWEEPS = 8  # of fitting the means, their priors and the noise in turn


@dataclass(frozen=True)
class Chain:
    regressors: Regressors
    regression: LocationScale

    def __call__(self, values: Array, at: FeatureSites) -> Array:
        return np.asarray(self.conditionals(values[:, None], at).sum(axis=-1))

    def conditionals(self, values: Array, at: FeatureSites) -> Array:
        """The log density (..., k) of each link. `values` broadcast against `at`."""
        return self.log_densities(values, *self.moments(values, at))

    def moments(self, values: Array, at: FeatureSites) -> tuple[Array, Array]:
        """μ and η/2, given the earlier `values`."""
        coefficients = self.regression.variance_coefficients
        means = self.regressors.predict(self.regression.mean_coefficients, values, at)
        log_variances = self.regressors.predict(coefficients, values, at)
        lowest, highest = coefficients[:, 0] - WIDEST_RANGE, coefficients[:, 0] + WIDEST_RANGE
        return means, log_variances.clip(lowest, highest) / 2

    def log_densities(self, values: Array, means: Array, log_sds: Array) -> Array:
        residuals = (values - means) * np.exp(-log_sds)
        logs = self.regression.law.log_density(residuals.reshape(-1, residuals.shape[-1]).T)
        return np.asarray(logs.T.reshape(residuals.shape) - log_sds)

    def with_normal_noise(self, means: Array, variances: Array) -> "Chain":
        """Both are (k, 1)."""
        law = NoiseLaw.normal(means, variances)
        return replace(self, regression=replace(self.regression, law=law))


def fit_chain(
    regressors: Regressors,
    sites: FeatureSites,
    values: Array,
    weights: Array,
    targets: Array | None = None,
) -> Chain:
    """With noise of changing size and any shape. `targets` are the `values` (t, k), jittered."""
    features = regressors.features(values, sites)
    regression = fit_location_scale(
        Predictors(features, regressors.mean_prior()),
        Predictors(features, regressors.variance_prior()),
        (values if targets is None else targets).T,
        weights,
    )
    return Chain(regressors, regression)


def fit_even_chain(
    regressors: Regressors, sites: FeatureSites, values: Array, weights: Array, targets: Array
) -> Chain:
    """With normal noise that keeps its size from run to run."""
    prior = regressors.mean_prior()
    fit, residuals = fit_means(prior, regressors.features(values, sites), targets.T, weights)
    variances = np.average(residuals**2, axis=1, weights=weights, keepdims=True)
    flat, law = np.zeros_like(fit.coefficients), NoiseLaw.normal(0 * variances, variances)
    return Chain(regressors, LocationScale(fit.coefficients, flat, law, residuals, prior))


def fit_means(
    prior: RelevancePrior, features: Array, targets: Array, weights: Array
) -> tuple[RidgeFit, Array]:
    """Ridge regressions of `targets` (k, n), and residuals that are as large as the noise."""
    variances = np.full((len(targets), 1), FIRST_VARIANCE)
    for _ in range(SWEEPS):
        fit = prior.fit(features, targets, weights / variances)
        prior = prior.updated(fit.coefficients, fit.determined)
        residuals = (targets - fit.left_out) * np.sqrt(1 - fit.leverages)
        variances = np.average(residuals**2, axis=1, weights=weights, keepdims=True) + 1e-12
    return fit, residuals
