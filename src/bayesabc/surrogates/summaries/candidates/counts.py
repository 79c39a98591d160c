"""Independent counts: Poisson or negative binomial, with a smooth log mean.

It has no covariance to learn, and small counts keep their exact law. It is right for multinomial
counts too, so the summaries that others imply are kept.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from bayesabc._arrays import Array, Indices
from bayesabc.density.counts import are_counts
from bayesabc.gp.additive import FeatureSites
from bayesabc.gp.relevance import RelevancePrior
from bayesabc.surrogates.summaries.training import Training

# The α of the variance μ + αμ². The first stands for Poisson noise.
DISPERSIONS = np.array([1e-6, 0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1, 3])
POISSON_FAVOUR = 2.0  # in log likelihood
LOG_MEANS = (-12.0, 25.0)  # which bounds extrapolation
MOST_COUNTS = 100  # the time grows in proportion
SWEEPS = 8


@dataclass(frozen=True)
class IndependentCounts:
    counts: Array
    coefficients: Array
    dispersions: Array

    def __call__(self, rows: Indices, at: FeatureSites) -> Array:
        log_means = np.clip(self.coefficients @ at.features.T, *LOG_MEANS)
        excess = np.log1p(self.dispersions * np.exp(log_means))
        by_count = self.counts[rows] @ (log_means - excess)
        return np.asarray(by_count - (excess / self.dispersions).sum(axis=0))


def fit_counts(training: Training) -> IndependentCounts | None:
    """None unless most summaries are counts. The others are ignored."""
    outputs = training.runs.outputs
    varying = np.ptp(outputs[:-1], axis=0) > 0
    counts = outputs[:, varying & are_counts(outputs)]
    if not varying.sum() / 2 < counts.shape[1] <= MOST_COUNTS:
        return None
    values, weights = counts[training.rows].T, training.weights
    prior = RelevancePrior.of(training.mean_terms, len(values))
    log_means = np.log((values + np.median(values, axis=1, keepdims=True)) / 2 + 0.1)
    dispersions = np.full((len(values), 1), 0.05)
    for sweep in range(SWEEPS):  # Fisher scoring
        means = np.exp(log_means)
        # A step up overshoots under a log link, above all while the fit is still far off.
        targets = log_means + np.minimum(values / means - 1, 3 if sweep < 3 else 20)
        precisions = weights * means / (1 + dispersions * means)
        fit = prior.fit(training.sites.features, targets, precisions)
        prior = prior.updated(fit.coefficients, fit.determined)
        log_means = fit.fitted.clip(*LOG_MEANS)
        if sweep % 2:
            dispersions = _best_dispersions(values, np.exp(fit.left_out.clip(*LOG_MEANS)), weights)
    return IndependentCounts(counts, fit.coefficients, dispersions)


def _best_dispersions(counts: Array, means: Array, weights: Array) -> Array:
    sizes = 1 / DISPERSIONS[:, None, None]
    logs = special.gammaln(counts + sizes) - special.gammaln(sizes) - counts * np.log(sizes + means)
    scores = (logs - sizes * np.log1p(means / sizes)) @ weights
    scores[0] += POISSON_FAVOUR
    return np.asarray(DISPERSIONS[scores.argmax(axis=0), None])
