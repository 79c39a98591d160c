"""The runs that bear on the posterior.

One smooth model cannot fit both the far reaches of the prior and the detail at the mode. So a
survey, the Gaussian emulator of all the runs, only says where to look, and the candidates are
fitted there. Runs are picked by their parameters alone, which leaves their noise unbiased.
"""

from dataclasses import dataclass

import numpy as np

from bayesabc._arrays import Array, Indices
from bayesabc.gp.low_rank import spaced
from bayesabc.sampling.weights import plausible_fall
from bayesabc.surrogates.summaries.gaussian import SummarySurrogate
from bayesabc.surrogates.summaries.gaussian.likelihood import GaussianLikelihood

# The neighbourhood grows until it holds this share of the runs, and so many for each parameter.
# A smaller one would fit more detail, with more noise.
LEAST_SHARE = 0.6
RUNS_PER_PARAMETER = 10
# In depths: where a run counts half, and beyond which the candidates extrapolate.
HALF_WEIGHT, TRUSTED = 1.5, 1.3
# The least weights: of a run that is used at all, and of one that counts where no weights can.
FAINTEST, INNER = 0.1, 0.4
MOST_RUNS = 1500  # that the candidates learn from, which bounds their cost


@dataclass(frozen=True)
class Neighbourhood:
    survey: SummarySurrogate
    peak: float
    depth: float
    """The fall from the `peak` of the survey's log likelihood that the neighbourhood spans."""
    weights: Array
    """For each of the survey's runs, from 1 at the mode to 0 far away."""

    @classmethod
    def of(cls, survey: SummarySurrogate, least_runs: int) -> "Neighbourhood":
        heights, dimension = _expected_logs(survey.pointwise(survey.points)), survey.points.shape[1]
        falls = heights.max() - heights
        count = max(int(LEAST_SHARE * len(falls)), RUNS_PER_PARAMETER * (dimension + 1), least_runs)
        depth = max(np.sort(falls)[:count][-1], plausible_fall(dimension))
        weights = 1 / (1 + np.minimum(falls / (HALF_WEIGHT * depth), 1e3) ** 4)
        return cls(survey, float(heights.max()), float(depth), weights)

    @property
    def rows(self) -> Indices:
        """The survey's runs that the candidates learn from."""
        near = np.flatnonzero(self.weights > FAINTEST)
        return near[spaced(len(near), MOST_RUNS)]

    def fall_outside(self, surveyed: GaussianLikelihood) -> Array:
        """How far each point lies outside, in the survey's log likelihood."""
        if self.weights.min() > INNER:
            return np.zeros(len(surveyed.gaps))
        falls = self.peak - _expected_logs(surveyed)
        return np.maximum(falls - TRUSTED * self.depth, 0)


def _expected_logs(at: GaussianLikelihood) -> Array:
    """E[log L], which counts doubt against a point. Under log E[L], any place that the survey
    fits badly enough would pass for a plausible one."""
    return np.asarray(-((at.gaps**2 + at.variances) / at.noises + np.log(at.noises)).sum(1) / 2)
