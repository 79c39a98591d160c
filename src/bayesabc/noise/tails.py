"""The law of a standardised error: normal, or Student's t with `dof` degrees of freedom."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from bayesabc._arrays import Array

LOG_ROOT_TWO_PI = np.log(2 * np.pi) / 2
LEAST_CHANCE = 1e-300


@dataclass(frozen=True)
class Tails:
    dof: Array | None

    @property
    def log_peak(self) -> Array:
        if self.dof is None:
            return np.full((1, 1), -LOG_ROOT_TWO_PI)
        return np.asarray(-special.betaln(self.dof / 2, 0.5) - np.log(self.dof) / 2)

    def residuals(self, errors: Array) -> tuple[Array, Array]:
        """r and a remainder, such that the log density is `log_peak` + remainder − r²/2.

        A small error is its own residual.
        """
        if self.dof is None:
            return errors, np.zeros((1, 1))
        falls = np.log1p(errors**2 / self.dof)
        return np.copysign(np.sqrt(self.dof * falls), errors), -falls / 2

    def log_below(self, errors: Array) -> Array:
        """The log of the chance of a lower one."""
        if self.dof is None:
            return np.asarray(special.log_ndtr(errors))
        return np.asarray(np.log(special.stdtr(self.dof, errors) + LEAST_CHANCE))

    def normal_scores(self, errors: Array) -> Array:
        if self.dof is None:
            return errors
        return np.asarray(np.copysign(special.ndtri_exp(self.log_below(-np.abs(errors))), errors))

    def draw(self, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
        return rng.standard_normal(shape) if self.dof is None else rng.standard_t(self.dof, shape)
