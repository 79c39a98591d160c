"""Laws for any summary: a regression on some scale, plus noise.

A discrete summary is spread evenly over its cell for the fit, and gets the mass of that cell.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import special

from bayesabc._arrays import Array
from bayesabc.density import location_scale
from bayesabc.density.conditionals import Conditionals, Fold
from bayesabc.density.noise_law import NoiseLaw
from bayesabc.density.regressors import Regressors
from bayesabc.density.scaling import Scale
from bayesabc.gp.additive import FeatureSites
from bayesabc.gp.relevance import RelevancePrior, RidgeFit

SWEEPS = 8  # of fitting the means, their priors and the noise in turn
CELL_PLACES, CELL_WEIGHTS = special.roots_sh_legendre(3)


@dataclass(frozen=True)
class ContinuousLaw:
    """scale(s) = μ + exp(η/2) ε, where μ and η are linear in the regressors."""

    scale: Scale
    steps: Array
    regressors: Regressors
    mean_coefficients: Array
    variance_coefficients: Array
    law: NoiseLaw

    def __call__(self, values: Array, trials: Array, at: FeatureSites) -> Array:
        scores, intercepts = self.scale(values)[0], self.variance_coefficients[:, 0]
        means = self.regressors.predict(self.mean_coefficients, scores, at)
        log_variances = self.regressors.predict(self.variance_coefficients, scores, at)
        limit = location_scale.WIDEST_RANGE
        log_sds = log_variances.clip(intercepts - limit, intercepts + limit) / 2
        precisions = np.exp(-log_sds)

        def log_density(places: Array) -> Array:
            mapped, log_slopes = self.scale(places)
            return np.asarray(self._log_law((mapped - means) * precisions) + log_slopes - log_sds)

        if not self.steps.any():
            return log_density(values)
        logs = [
            log_density(values + (place - 0.5) * self.steps) + np.log(weight)
            for place, weight in zip(CELL_PLACES, CELL_WEIGHTS, strict=True)
        ]
        return _log_total(logs) + np.log(np.where(self.steps > 0, self.steps, 1))

    def _log_law(self, residuals: Array) -> Array:
        parts = self.law.shares[..., 0], self.law.means[..., 0], self.law.variances[..., 0]
        return _log_total(
            [
                np.log(share / np.sqrt(2 * np.pi * variance))
                - (residuals - mean) ** 2 / (2 * variance)
                for share, mean, variance in zip(*parts, strict=True)
            ]
        )


def fit_constant_noise(training: Fold, power: float) -> list[Conditionals]:
    """Normal noise that keeps its size from run to run, with any correlation."""
    return [_homoscedastic(training, power, linked=1.0)]


def fit_independent_noise(training: Fold, power: float) -> list[Conditionals]:
    """Independent normal errors: each of its own size, and all of one. Where the second holds, it
    is by far the most precise, above all in the tails."""
    own = _homoscedastic(training, power, linked=0.0)
    units, known = own.scale.sds[:, None] ** 2, training.measured.noise
    common = np.mean(own.law.variances * units) if known is None else known[training.fold, :, None]
    return [own, replace(own, law=_normal(0 * units, common / units))]


def _homoscedastic(training: Fold, power: float, linked: float) -> ContinuousLaw:
    scale, features, targets = _prepared(training, power, log_tails=False)
    prior = training.regressors.mean_prior(linked, bent=0.0)
    fit, residuals = fit_means(prior, features, targets, training.weights)
    variances = np.average(residuals**2, axis=1, weights=training.weights, keepdims=True)
    flat, law = np.zeros_like(fit.coefficients), _normal(0 * variances, variances)
    steps = training.measured.steps
    return ContinuousLaw(scale, steps, training.regressors, fit.coefficients, flat, law)


def fit_means(
    prior: RelevancePrior, features: Array, targets: Array, weights: Array
) -> tuple[RidgeFit, Array]:
    """Ridge regressions of `targets` (k, n), and residuals that are as large as the noise."""
    variances = np.full((len(targets), 1), 0.3)
    for _ in range(SWEEPS):
        fit = prior.fit(features, targets, weights / variances)
        prior = prior.updated(fit.coefficients, fit.determined)
        residuals = (targets - fit.left_out) * np.sqrt(1 - fit.leverages)
        variances = np.average(residuals**2, axis=1, weights=weights, keepdims=True) + 1e-12
    return fit, residuals


def _normal(means: Array, variances: Array) -> NoiseLaw:
    return NoiseLaw(np.ones((1, *means.shape)), means[None], variances[None] + 1e-12)


def fit_heteroscedastic_noise(training: Fold, power: float) -> list[Conditionals]:
    """Noise whose size changes from run to run: once normal, and once of any shape."""
    scale, features, targets = _prepared(training, power, log_tails=True)
    regressors, weights = training.regressors, training.weights
    fit = location_scale.fit_location_scale(
        location_scale.Predictors(features, regressors.mean_prior()),
        location_scale.Predictors(features, regressors.variance_prior()),
        targets,
        weights,
    )
    coefficients = fit.mean_coefficients, fit.variance_coefficients
    shaped = ContinuousLaw(scale, training.measured.steps, regressors, *coefficients, fit.law)
    means = np.average(fit.residuals, axis=1, weights=weights, keepdims=True)
    variances = np.average((fit.residuals - means) ** 2, axis=1, weights=weights, keepdims=True)
    return [replace(shaped, law=_normal(means, variances)), shaped]


class _Prepared(NamedTuple):
    scale: Scale
    features: Array
    """(n, r)."""
    targets: Array
    """(k, n)."""


def _prepared(training: Fold, power: float, log_tails: bool) -> _Prepared:
    measured, values = training.measured, training.values
    scale = Scale.of(measured.values, measured.steps, power, log_tails)
    jitter = np.random.default_rng(training.fold).uniform(-0.5, 0.5, values.shape)
    features = training.regressors.features(scale(values)[0], training.sites)
    return _Prepared(scale, features, scale(values + jitter * measured.steps)[0].T)


def _log_total(logs: list[Array]) -> Array:
    if len(logs) == 1:
        return logs[0]
    peak = np.maximum.reduce(logs)
    return np.asarray(peak + np.log(sum(np.exp(np.maximum(log - peak, -60)) for log in logs)))
