"""The simplest candidates: the emulator's smooth means, with correlated Gaussian noise."""

from dataclasses import dataclass

import numpy as np

from bayesabc._arrays import Array, Indices
from bayesabc.gp.additive import FeatureSites
from bayesabc.surrogates.summaries.gaussian import SummarySurrogate
from bayesabc.surrogates.summaries.training import Training


@dataclass(frozen=True)
class Gaussian:
    emulated: SummarySurrogate
    components: Array

    def __call__(self, rows: Indices, at: FeatureSites) -> Array:
        belief = self.emulated.pointwise(at.points)
        variances, values = belief.noises + belief.variances, self.components[rows]
        by_row = values @ (belief.gaps / variances).T - values**2 @ (0.5 / variances).T
        return np.asarray(belief.log_means + by_row)


def fit_gaussian(training: Training) -> Gaussian:
    return _of(training.emulated, training)


def fit_survey(training: Training) -> Gaussian | None:
    """Where the means are simple, far runs pin their slopes down best."""
    return None if training.survey is None else _of(training.survey, training)


def _of(emulated: SummarySurrogate, training: Training) -> Gaussian:
    components = training.gaps_for(emulated) @ emulated.emulator.to_components
    return Gaussian(emulated, components @ emulated.axes)
