"""A chain as the law of summaries in their own units: on some scale, and with its Jacobian.

A discrete summary is spread evenly over its cell for the fit, and gets the mass of that cell.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from bayesabc._arrays import Array
from bayesabc.density.chain import Chain, fit_chain, fit_even_chain
from bayesabc.density.conditionals import Conditionals, Fold
from bayesabc.density.regressors import Regressors
from bayesabc.density.scaling import Scale
from bayesabc.gp.additive import FeatureSites
from bayesabc.sampling.weights import log_sum

CELL_PLACES, CELL_WEIGHTS = special.roots_sh_legendre(3)


@dataclass(frozen=True)
class ContinuousLaw:
    scale: Scale
    steps: Array
    chain: Chain

    def __call__(self, values: Array, trials: Array, at: FeatureSites) -> Array:
        moments = self.chain.moments(self.scale(values)[0], at)

        def log_density(places: Array) -> Array:
            mapped, log_slopes = self.scale(places)
            return self.chain.log_densities(mapped, *moments) + log_slopes

        if not self.steps.any():
            return log_density(values)
        logs = np.array([log_density(values + (place - 0.5) * self.steps) for place in CELL_PLACES])
        masses = log_sum(np.moveaxis(logs, 0, -1) + np.log(CELL_WEIGHTS))
        return masses + np.log(np.where(self.steps > 0, self.steps, 1))

    def with_normal_noise(self, means: Array, variances: Array) -> "ContinuousLaw":
        return replace(self, chain=self.chain.with_normal_noise(means, variances))


def fit_constant_noise(training: Fold, power: float) -> list[Conditionals]:
    """Normal noise that keeps its size from run to run, with any correlation."""
    return [_fitted(fit_even_chain, training.regressors.straight(), training, power, False)]


def fit_independent_noise(training: Fold, power: float) -> list[Conditionals]:
    """Independent normal errors: each of its own size, and all of one. Where the second holds, it
    is by far the most precise, above all in the tails."""
    own = _fitted(fit_even_chain, training.regressors.unlinked(), training, power, False)
    units, known = own.scale.sds[:, None] ** 2, training.measured.noise
    variances = own.chain.regression.law.variances
    common = np.mean(variances * units) if known is None else known[training.fold, :, None]
    return [own, own.with_normal_noise(0 * units, common / units)]


def fit_heteroscedastic_noise(training: Fold, power: float) -> list[Conditionals]:
    """Noise whose size changes from run to run: once normal, and once of any shape."""
    shaped, weights = (
        _fitted(fit_chain, training.regressors, training, power, True),
        training.weights,
    )
    residuals = shaped.chain.regression.residuals
    means = np.average(residuals, axis=1, weights=weights, keepdims=True)
    variances = np.average((residuals - means) ** 2, axis=1, weights=weights, keepdims=True)
    return [shaped.with_normal_noise(means, variances), shaped]


def _fitted(
    fit: Callable[..., Chain], regressors: Regressors, training: Fold, power: float, log_tails: bool
) -> ContinuousLaw:
    measured, values = training.measured, training.values
    scale = Scale.of(measured.values, measured.steps, power, log_tails)
    jitter = np.random.default_rng(training.fold).uniform(-0.5, 0.5, values.shape)
    targets = scale(values + jitter * measured.steps)[0]
    chain = fit(regressors, training.sites, scale(values)[0], training.weights, targets)
    return ContinuousLaw(scale, measured.steps, chain)
