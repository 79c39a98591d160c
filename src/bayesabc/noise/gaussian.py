"""Errors that are normal, on the data's own scale or on that of their logarithms."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesabc import _wording as wording
from bayesabc._arrays import Array, Mask
from bayesabc.noise.distribution import ErrorDistribution, check_scale

LOG_ROOT_TWO_PI = np.log(2 * np.pi) / 2
SMALLEST_RATIO = 1e-12  # a solver may underflow to zero, which is very far off but no failure


@dataclass(frozen=True, eq=False)
class Normal(ErrorDistribution):
    """A measurement is the simulated value plus a normal error: observed ~ N(simulated, sd²).

    Args:
        sd: The error's standard deviation, in the data's units.
        cov: In place of `sd`, the covariance matrix of errors that are correlated. Its rows follow
            the data, row by row.
    """

    sd: Any = None
    cov: Any = None
    is_scale_family = True

    def __post_init__(self) -> None:
        if (self.sd is None) == (self.cov is None):
            remedy = wording.either("Write, say, Normal(0.3).", "Keep one.")
            raise TypeError(f"`Normal` needs either `sd` or `cov`. {remedy}")
        if self.cov is None:
            check_scale("The `sd` of `Normal`", self.sd)

    @property
    def scale(self) -> Any:
        return self.sd

    @property
    def covariance(self) -> Any:
        return self.cov

    def residuals(self, observed: Array, simulated: Array, scale: Array) -> Array:
        return (simulated - observed) / scale

    def log_peak(self, observed: Array, scale: Array) -> Array:
        return np.asarray(np.zeros_like(observed) - np.log(scale) - LOG_ROOT_TWO_PI)

    def spread(self, simulated: Array, scale: Array) -> Array:
        return np.ones_like(simulated) * scale

    def draw(self, simulated: Array, scale: Array, rng: np.random.Generator) -> Array:
        return simulated + scale * rng.standard_normal(simulated.shape)


@dataclass(frozen=True, eq=False)
class LogNormal(ErrorDistribution):
    """The error is in proportion to the value: log observed ~ N(log simulated, sd²).

    The data must be above zero.

    Args:
        sd: The standard deviation of the natural logarithm, so 0.1 is an error of about 10%.
    """

    sd: Any
    requirement = "above zero"
    is_scale_family = True

    def __post_init__(self) -> None:
        check_scale("The `sd` of `LogNormal`", self.sd)

    @property
    def scale(self) -> Any:
        return self.sd

    def allows(self, observed: Array) -> Mask:
        return observed > 0

    def residuals(self, observed: Array, simulated: Array, scale: Array) -> Array:
        return np.asarray(np.log(np.maximum(simulated / observed, SMALLEST_RATIO)) / scale)

    def log_peak(self, observed: Array, scale: Array) -> Array:
        return np.asarray(-np.log(observed) - np.log(scale) - LOG_ROOT_TWO_PI)

    def spread(self, simulated: Array, scale: Array) -> Array:
        return simulated * scale

    def draw(self, simulated: Array, scale: Array, rng: np.random.Generator) -> Array:
        return np.maximum(simulated, 0) * np.exp(scale * rng.standard_normal(simulated.shape))
