"""Heteroscedastic regression with noise of any shape: y = μ(x) + exp(η(x)/2) ε.

The mean μ and the log variance η are ridge regressions, and ε follows a `NoiseLaw`. The three are
fitted in turn. The variance and the law see only leave-one-out residuals, so they cannot shrink
around an overfitted mean, and they include its error.
"""

from dataclasses import dataclass

import numpy as np

from bayesabc._arrays import Array
from bayesabc.density.fisher import scoring_step
from bayesabc.density.noise_law import NoiseLaw, typical_square
from bayesabc.gp.relevance import RelevancePrior

STUDENT_FREEDOM = 5.0  # of the noise in the first sweeps, until there are residuals to learn from
# Each part is freed once those before it have roughly settled: the variance after the first sweeps,
# then the law. More sweeps would cost time and change little.
EVEN_SWEEPS, STUDENT_SWEEPS, SWEEPS = 2, 3, 7
FIRST_VARIANCE = 0.3  # a guess, for values of order one
WIDEST_RANGE = 7.0  # of the log variance about its intercept, which bounds extrapolation


@dataclass(frozen=True)
class Predictors:
    features: Array
    prior: RelevancePrior


@dataclass(frozen=True)
class LocationScale:
    """The first axis of every array runs over the outputs."""

    mean_coefficients: Array
    variance_coefficients: Array
    law: NoiseLaw
    residuals: Array
    """Leave-one-out, and over their sds."""
    mean_prior: RelevancePrior

    def moments(self, features: Array) -> tuple[Array, Array]:
        """The means and sds (outputs, n), where the two have the same features (n, r)."""
        log_variances = _bounded(
            self.variance_coefficients @ features.T, self.variance_coefficients
        )
        return self.mean_coefficients @ features.T, np.exp(log_variances / 2)

    def log_density(self, errors: Array, log_variances: Array) -> Array:
        """Of `errors` (outputs, n) from the means, summed over the outputs."""
        log_sds = _bounded(log_variances, self.variance_coefficients) / 2
        return np.asarray((self.law.log_density(errors * np.exp(-log_sds)) - log_sds).sum(axis=0))


def fit_location_scale(
    mean: Predictors, variance: Predictors, values: Array, weights: Array
) -> LocationScale:
    """`values` (outputs, n) should be of order one."""
    mean_prior, variance_prior = mean.prior, variance.prior
    coefficients: Array = np.zeros(variance_prior.usable.shape)
    log_variances: Array = np.full(values.shape, np.log(FIRST_VARIANCE))
    centres: Array = np.zeros(values.shape)
    precisions: Array = np.ones(values.shape)
    law = None
    for sweep in range(SWEEPS):
        sds = np.exp(log_variances / 2)
        located = mean_prior.fit(
            mean.features, values - sds * centres, weights * precisions / sds**2
        )
        mean_prior = mean_prior.updated(located.coefficients, located.determined)
        errors = values - located.left_out
        if sweep < EVEN_SWEEPS:
            coefficients[:, :1] = np.log(typical_square(errors * np.sqrt(1 - located.leverages)))
            log_variances = left_out = coefficients[:, :1].repeat(values.shape[1], axis=1)
        else:
            scores = errors / sds
            centres, precisions = _as_normal(scores, law)
            steps, information = scoring_step(scores * (scores - centres) * precisions, weights)
            scaled = variance_prior.fit(
                variance.features, log_variances + steps, information * weights
            )
            variance_prior = variance_prior.updated(scaled.coefficients, scaled.determined)
            coefficients = scaled.coefficients
            log_variances = _bounded(scaled.fitted, coefficients)
            left_out = _bounded(scaled.left_out, coefficients)
        residuals = errors * np.exp(-left_out / 2)
        if sweep >= STUDENT_SWEEPS:
            law = (law or NoiseLaw.around(residuals)).refitted(residuals, weights)
        centres, precisions = _as_normal(residuals, law)
    assert law is not None
    return LocationScale(located.coefficients, coefficients, law, residuals, mean_prior)


def _as_normal(residuals: Array, law: NoiseLaw | None) -> tuple[Array, Array]:
    if law is not None:
        return law.as_normal(residuals)
    scale = STUDENT_FREEDOM * typical_square(residuals)
    return np.zeros(residuals.shape), (STUDENT_FREEDOM + 1) / (scale + residuals**2)


def _bounded(log_variances: Array, coefficients: Array) -> Array:
    intercepts = coefficients[:, :1]
    return np.clip(log_variances, intercepts - WIDEST_RANGE, intercepts + WIDEST_RANGE)
