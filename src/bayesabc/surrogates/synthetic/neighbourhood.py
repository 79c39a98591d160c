"""The runs that bear on the posterior.

One smooth model cannot fit both the far reaches of the prior and the detail at the mode. So a
survey, the Gaussian emulator of all the runs, only says where to look, and the candidates are
fitted there. Runs are picked by their parameters alone, which leaves their noise unbiased.
"""

from dataclasses import dataclass

import numpy as np

from bayesabc._arrays import Array
from bayesabc.surrogates.summaries import SummarySurrogate
from bayesabc.surrogates.summaries.likelihood import GaussianLikelihood

# The neighbourhood reaches a fall of a + b·p in the survey's log likelihood, or further if it
# would hold under this share of the runs, or under so many for each parameter.
REACH = (4.0, 1.5)
LEAST_SHARE = 0.6
RUNS_PER_PARAMETER = 10
FADING = 1.5  # times the reach, where a run counts half
# The least weights: of a run that is used at all, and of one that counts where no weights can.
FAINTEST, INNER = 0.1, 0.4
TRUSTED = 1.3  # times the reach, beyond which the candidates extrapolate


@dataclass(frozen=True)
class Neighbourhood:
    survey: SummarySurrogate
    peak: float
    reach: float
    weights: Array
    """For each of the survey's runs, from 1 at the mode to 0 far away."""

    @classmethod
    def of(cls, survey: SummarySurrogate, least_runs: int) -> "Neighbourhood":
        heights, dimension = _expected_logs(survey.pointwise(survey.points)), survey.points.shape[1]
        falls = heights.max() - heights
        count = max(int(LEAST_SHARE * len(falls)), RUNS_PER_PARAMETER * (dimension + 1), least_runs)
        reach = max(np.sort(falls)[:count][-1], REACH[0] + REACH[1] * dimension)
        weights = 1 / (1 + np.minimum(falls / (FADING * reach), 1e3) ** 4)
        return cls(survey, float(heights.max()), float(reach), weights)

    def excess(self, surveyed: GaussianLikelihood) -> Array:
        """How far each point lies outside, in the survey's log likelihood."""
        if self.weights.min() > INNER:
            return np.zeros(len(surveyed.gaps))
        falls = self.peak - _expected_logs(surveyed)
        return np.maximum(falls - TRUSTED * self.reach, 0)


def _expected_logs(at: GaussianLikelihood) -> Array:
    """E[log L], which counts doubt against a point. Under log E[L], any place that the survey
    fits badly enough would pass for a plausible one."""
    return np.asarray(-((at.gaps**2 + at.variances) / at.noises + np.log(at.noises)).sum(1) / 2)
