"""Independent counts: Poisson or negative binomial, with a smooth log mean.

It has no covariance to learn, and small counts keep their exact law. It is right for multinomial
counts too, so the summaries that others imply are kept.
"""

from dataclasses import dataclass

import numpy as np

from bayesabc._arrays import Array, Indices
from bayesabc.density.counts import PREDICTORS, are_counts, regress_counts
from bayesabc.gp.additive import FeatureSites
from bayesabc.gp.relevance import RelevancePrior
from bayesabc.surrogates.summaries.training import Training

MOST_COUNTS = 100  # the time grows in proportion


@dataclass(frozen=True)
class IndependentCounts:
    counts: Array
    coefficients: Array
    dispersions: Array

    def __call__(self, rows: Indices, at: FeatureSites) -> Array:
        log_means = np.clip(self.coefficients @ at.features.T, *PREDICTORS)
        inflation = np.log1p(self.dispersions * np.exp(log_means))
        by_count = self.counts[rows] @ (log_means - inflation)
        return np.asarray(by_count - (inflation / self.dispersions).sum(axis=0))


def fit_counts(training: Training) -> IndependentCounts | None:
    """None unless most summaries are counts. The others are ignored."""
    outputs = training.runs.outputs
    varying = np.ptp(outputs[:-1], axis=0) > 0
    counts = outputs[:, varying & are_counts(outputs)]
    if not varying.sum() / 2 < counts.shape[1] <= MOST_COUNTS:
        return None
    values, weights = counts[training.rows].T, training.weights
    prior = RelevancePrior.of(training.mean_terms, len(values))
    return IndependentCounts(
        counts, *regress_counts(prior, training.sites.features, values, weights)
    )
