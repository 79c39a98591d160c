"""A belief about the likelihood under which its logarithm is normal at each point."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from bayesabc._arrays import Array
from bayesabc.surrogates.pointwise import VARIANCE, Loss

# Doubt is measured to first order, which holds for small changes only. Taken at its word, a large
# one would lift places that have no chance. So the variance of the log levels off here.
LARGEST_VARIANCE = 4.0


def damping(variances: Array) -> Array:
    """The factor that brings variances of the log likelihood under `LARGEST_VARIANCE`."""
    return 1 / (1 + variances / LARGEST_VARIANCE)


@dataclass(frozen=True)
class LogNormalLikelihood:
    log_means: Array
    doubt: Callable[[], Array]
    """Gives the variance of the log, undamped. Sampling the posterior never needs it."""

    @cached_property
    def variances(self) -> Array:
        variances = self.doubt() + 1e-300
        return variances * damping(variances)

    def log_mean(self) -> Array:
        return self.log_means

    def log_quantile(self, level: float) -> Array:
        return self.log_optimistic(special.ndtri(level))

    def log_optimistic(self, sds: Array) -> Array:
        return np.asarray(self.log_means - self.variances / 2 + sds * np.sqrt(self.variances))

    def log_loss(self, loss: Loss) -> Array:
        if loss == VARIANCE:
            return 2 * self.log_means + np.log(np.expm1(self.variances))
        return np.asarray(self.log_means + np.log(special.erf(np.sqrt(self.variances / 2))))

    def log_gain(self, loss: Loss, remaining: Array, fall: Array) -> Array:
        """The fall in the variance, to first order, and with a bounded appetite for doubt.

        The exact fall grows exponentially with the doubt. In several dimensions it then sends
        every run to some unexplored corner, and none to the posterior.
        """
        falls = self.variances / (1 + self.variances) * fall
        return np.asarray(2 * self.log_means + np.log(falls + 1e-300))
