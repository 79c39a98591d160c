"""The error model's likelihood, averaged over the emulator's doubt about the outputs."""

from dataclasses import dataclass

import numpy as np

from bayesabc._arrays import Array

STEEPNESS = 10.0


@dataclass(frozen=True)
class Doubt:
    """Along each direction of the emulator's error (n, k), in units of the measurement error."""

    residuals: Array
    own: Array
    """The variance of the simulator's own noise, which adds to the measurement error."""
    emulator: Array
    """The variance that more runs would remove."""

    def log_correction(self) -> Array:
        """log N(r; 0, 1 + t) − log N(r; 0, 1), summed over directions with added variance t.

        It is exact for normal errors with one scale, and never exceeds the misfit that it excuses.
        """
        added = self.own + self.emulator
        terms = self.residuals**2 * (added / (1 + added)) - np.log1p(added)
        return np.asarray(terms.sum(axis=1) / 2)

    def log_unknown(self) -> Array:
        """Near zero where the emulator's error exceeds the others', and falling fast below."""
        largest = (self.emulator / (1 + self.own)).max(axis=1)
        return np.asarray(-STEEPNESS * np.log1p(1 / (largest + 1e-300)))

    def sensitivities(self) -> Array:
        """How much the log likelihood moves for one sd of the emulator's error."""
        totals = 1 + self.own + self.emulator
        shares = self.emulator / totals
        return np.copysign(np.sqrt(shares * (self.residuals**2 / totals + shares)), self.residuals)

    def log_variance(self) -> Array:
        return np.asarray((self.sensitivities() ** 2).sum(axis=1))
