"""Each summary given the parameters alone, as with a smooth curve and errors of measurement.

It has no correlations to learn, so it can afford to keep many summaries unreduced.
"""

from dataclasses import dataclass

import numpy as np

from bayesabc._arrays import Array, Indices
from bayesabc.density.location_scale import LocationScale
from bayesabc.density.scaling import standardised
from bayesabc.gp.additive import FeatureSites
from bayesabc.surrogates.summaries.training import MOST_SUMMARIES, Training

MOST_UNREDUCED = 60  # the time grows in proportion


@dataclass(frozen=True)
class Independent:
    values: Array
    marginals: LocationScale

    def __call__(self, rows: Indices, at: FeatureSites) -> Array:
        means = self.marginals.mean_coefficients @ at.features.T
        log_variances = self.marginals.variance_coefficients @ at.features.T
        errors = (row[:, None] - means for row in self.values[rows])
        return np.array([self.marginals.log_density(error, log_variances) for error in errors])


def fit_independent(training: Training) -> Independent:
    if not MOST_SUMMARIES < training.gaps.shape[1] <= MOST_UNREDUCED:
        return Independent(training.values, training.marginals)
    values = standardised(training.gaps)
    return Independent(values, training.each_alone(values))
