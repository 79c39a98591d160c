"""The default threshold."""

import math

import numpy as np
from scipy import special

from bayesabc._arrays import Array
from bayesabc.surrogates.protocol import Surrogate

BEST_ACCEPTANCE = 0.05
REACHED_SHARE = 0.02


def adaptive_threshold(surrogate: Surrogate, discrepancies: Array) -> float:
    """What one run in twenty would reach at the best parameters simulated so far.

    That is a Gaussian extrapolation, which can fall below anything the simulator produces. So it is
    raised, if need be, until 2% of the runs, and at least two, have reached it.
    """
    process = surrogate.process
    lowest_mean = process.moments(process.points)[0].min()
    level = lowest_mean + special.ndtri(BEST_ACCEPTANCE) * math.sqrt(process.noise_variance)
    reached = max(2, math.ceil(REACHED_SHARE * len(discrepancies)))
    return float(max(surrogate.to_discrepancy(level), np.sort(discrepancies)[reached - 1]))
