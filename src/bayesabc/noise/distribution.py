"""What an error distribution must provide."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from numbers import Real
from typing import Any, ClassVar, TypeAlias

import numpy as np

from bayesabc._arrays import Array, Mask


class ErrorDistribution(ABC):
    """The law of one measurement, given the simulated value and a scale. Arrays broadcast."""

    scale_name: ClassVar[str] = "sd"
    requirement: ClassVar[str] = "numbers"
    """What the data must be."""
    is_scale_family: ClassVar[bool] = False
    """Whether the scale only divides the residuals, and the density with them."""

    @property
    @abstractmethod
    def scale(self) -> Any:
        """As the user gave it."""

    @property
    def covariance(self) -> Any:
        """As the user gave it, if the errors are correlated."""
        return None

    def allows(self, observed: Array) -> Mask:
        return np.isfinite(observed)

    @abstractmethod
    def residuals(self, observed: Array, simulated: Array, scale: Array) -> Array:
        """Deviance residuals r: the log density is `log_peak` − r²/2, and r has the sign of
        simulated − observed."""

    @abstractmethod
    def log_peak(self, observed: Array, scale: Array) -> Array:
        """The log density of a measurement, were the simulated value equal to it."""

    @abstractmethod
    def spread(self, simulated: Array, scale: Array) -> Array:
        """The change in the simulated value that moves a residual by about one."""

    @abstractmethod
    def draw(self, simulated: Array, scale: Array, rng: np.random.Generator) -> Array: ...


Noise: TypeAlias = ErrorDistribution | Mapping[Any, "Noise"]


def check_scale(where: str, scale: Any) -> None:
    """What can be said without the data."""
    if isinstance(scale, Mapping):
        for part in scale.values():
            check_scale(where, part)
    elif scale is None or isinstance(scale, bool) or callable(scale):
        raise TypeError(
            f"{where} is {scale!r}. Give a number, the name of a parameter in the prior, or "
            "something shaped like `observed`."
        )
    elif isinstance(scale, Real) and not 0 < float(scale) < np.inf:
        raise ValueError(f"{where} is {scale}. Give a positive number.")
