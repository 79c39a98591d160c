"""The error model's likelihood of emulated outputs.

The emulator's variance never widens the error. An imperfect model misses its data along the same
smooth directions in which an emulator errs, so the posterior would move to where least is known.
Ignorance costs likelihood instead.
"""

from dataclasses import dataclass

import numpy as np

from bayesabc._arrays import Array


@dataclass(frozen=True)
class Gaps:
    """The gaps between emulated outputs and the data, and the variances beside them.

    All are (n, k + 1), along the directions of an `ErrorCovariance`, and in units of the
    measurement error.
    """

    residuals: Array
    own: Array
    """The variance of the simulator's own noise, which adds to the measurement error."""
    emulator: Array
    """The variance that more runs would remove."""
    dimensions: Array
    level: Array | float = 0.0
    """Of the error model's `Fit` (n,)."""

    def log_fit(self) -> Array:
        """`level` − Σ (r²/(1 + t) + log(1 + t))/2 over directions with own noise t.

        This is the likelihood if the emulator is right. It is exact where t is zero, and for normal
        errors with one scale.
        """
        squares = (self.residuals**2 / (1 + self.own)).sum(axis=1)
        return np.asarray(self.level - (squares + np.log1p(self.own) @ self.dimensions) / 2)

    def expected_log_fit(self) -> Array:
        """That of a real run, which has its own noise in it."""
        return np.asarray(self.log_fit() - (self.own / (1 + self.own)) @ self.dimensions / 2)

    def ignorance(self) -> Array:
        """What the emulator's error δ takes off the log likelihood.

        Its square takes |δ|²/2 on average. Its product with the residuals r could go either way, so
        about one sd of rᵀδ is taken off too, or the posterior would seek out the lucky errors.
        """
        shares = self.emulator / (1 + self.own)
        products = (shares * self.residuals**2 / (1 + self.own)).sum(axis=1)
        return np.asarray(shares @ self.dimensions / 2 + np.sqrt(1 + products) - 1)

    def sensitivities(self) -> Array:
        """How much the log likelihood moves for one sd of the emulator's error."""
        return self._moved_by(self.emulator)

    def variance_of_log(self) -> Array:
        """Of the log likelihood, from the emulator's error."""
        return np.asarray((self.sensitivities() ** 2).sum(axis=1))

    def scatter_of_runs(self) -> Array:
        """The variance of a real run's `log_fit`, from its own noise."""
        return np.asarray((self._moved_by(self.own) ** 2).sum(axis=1))

    def _moved_by(self, variances: Array) -> Array:
        shares = variances / (1 + self.own)
        squares = shares * (self.residuals**2 / (1 + self.own) + shares * self.dimensions / 2)
        return np.asarray(np.copysign(np.sqrt(squares), self.residuals))
