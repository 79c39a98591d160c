"""The simplest candidate: the emulator's smooth means, with correlated Gaussian noise."""

from dataclasses import dataclass

import numpy as np

from bayesabc._arrays import Array, Indices
from bayesabc.gp.additive import Sites
from bayesabc.surrogates.summaries import SummarySurrogate
from bayesabc.surrogates.synthetic.training import Training


@dataclass(frozen=True)
class Gaussian:
    emulated: SummarySurrogate
    components: Array

    def __call__(self, rows: Indices, at: Sites) -> Array:
        belief = self.emulated.pointwise(at.points)
        variances, values = belief.noises + belief.variances, self.components[rows]
        by_row = values @ (belief.gaps / variances).T - values**2 @ (0.5 / variances).T
        return np.asarray(belief.log_means + by_row)


def fit_gaussian(training: Training) -> Gaussian:
    emulated = training.emulated
    return Gaussian(emulated, training.gaps @ emulated.emulator.to_components @ emulated.axes)
