"""What an error model must provide, and the simplest kind: a law for each measurement alone."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any, ClassVar, Literal, TypeAlias

import numpy as np

from bayesabc._arrays import Array, Mask
from bayesabc.noise.term import Fit, LinearBlock, Scales, Term


@dataclass(frozen=True)
class Size:
    """A number of an error model, as the user gave it."""

    called: str
    given: Any
    must_be: Literal["a positive number", "zero or more", "anything"] = "a positive number"

    def allows(self, numbers: Array) -> Mask:
        if self.must_be == "anything":
            return np.ones(np.shape(numbers), dtype=bool)
        least = 0 if self.must_be == "zero or more" else np.nextafter(0, 1)
        return np.asarray((numbers >= least) & (numbers < np.inf))


class StatedError(ABC):
    """An error model, before it is laid over any data."""

    requirement: ClassVar[str] = "numbers"
    """What the data must be."""

    @property
    @abstractmethod
    def sizes(self) -> Mapping[str, Size]:
        """Under the labels by which its term knows them."""

    @property
    @abstractmethod
    def term_type(self) -> type[Term]: ...

    @property
    def name(self) -> str:
        return type(self).__name__

    @property
    def covariance(self) -> Any:
        """As the user gave it, if there is a matrix."""
        return None

    def unsuited(self, term: Term) -> Mask:
        """Which of a term's data do not meet the `requirement`."""
        return ~np.isfinite(term.observed)

    def __add__(self, other: Any) -> "StatedError":
        raise TypeError(
            f"`{type(self).__name__}` and `{type(other).__name__}` cannot be added. Add `Normal` "
            "to `Normal`, or `LogNormal` to `LogNormal`."
        )

    def _check_sizes(self) -> None:
        """What can be said without the data."""
        for size in self.sizes.values():
            _check(f"The `{size.called}` of `{type(self).__name__}`", size, size.given)


Noise: TypeAlias = StatedError | Literal["auto"] | Mapping[Any, "Noise"]
AUTO: Literal["auto"] = "auto"


def is_auto(noise: Any) -> bool:
    return isinstance(noise, str) and noise == AUTO


def has_auto(noise: Any) -> bool:
    return any(map(has_auto, noise.values())) if isinstance(noise, Mapping) else is_auto(noise)


def _check(where: str, size: Size, given: Any) -> None:
    if isinstance(given, Mapping):
        for part in given.values():
            _check(where, size, part)
    elif given is None or isinstance(given, bool) or callable(given):
        raise TypeError(
            f"{where} is {given!r}. Give a number, the name of a parameter in the prior, or "
            "something shaped like `observed`."
        )
    elif isinstance(given, Real) and not size.allows(np.array(float(given))):
        raise ValueError(f"{where} is {given}. Give {size.must_be}.")


class ErrorDistribution(StatedError):
    """The law of one measurement, given the simulated value and a scale. Arrays broadcast."""

    scale_name: ClassVar[str] = "sd"
    is_scale_family: ClassVar[bool] = False
    """Whether the scale only divides the residuals, and the density with them."""
    is_discrete: ClassVar[bool] = False

    @property
    @abstractmethod
    def scale(self) -> Any:
        """As the user gave it."""

    @property
    def sizes(self) -> Mapping[str, Size]:
        return {"scale": Size(self.scale_name, self.scale)}

    @property
    def term_type(self) -> type[Term]:
        return PointwiseTerm

    @abstractmethod
    def residuals(self, observed: Array, simulated: Array, scale: Array) -> Array:
        """Deviance residuals r: the log density is `log_peak` − r²/2, and r has the sign of
        simulated − observed."""

    @abstractmethod
    def log_peak(self, observed: Array, scale: Array) -> Array:
        """The log density of a measurement, under a perfect fit."""

    @abstractmethod
    def spread(self, simulated: Array, scale: Array) -> Array:
        """The change in the simulated value that moves a residual by about one."""

    @abstractmethod
    def draw(self, simulated: Array, scale: Array, rng: np.random.Generator) -> Array: ...

    def scores(self, observed: Array, simulated: Array, scale: Array, levels: Array) -> Array:
        """See `Term.scores`."""
        return -self.residuals(observed, simulated, scale)

    def unit(self, scale: Array) -> Array:
        """The datum to be expected for each unit of the simulated value."""
        return np.ones((1, 1))


class PointwiseTerm(Term):
    error: ErrorDistribution

    def fit(self, simulated: Array, scales: Scales) -> Fit:
        residuals = self.error.residuals(self.observed, simulated, self.size("scale", scales))
        return Fit(residuals, self.log_peak(scales))

    def log_peak(self, scales: Scales) -> Array:
        peaks = self.error.log_peak(self.observed, self.size("scale", scales))
        return np.asarray(peaks.sum(axis=1))

    def spread(self, simulated: Array, scales: Scales) -> Array:
        return self.error.spread(simulated, self.size("scale", scales))

    def draw(self, simulated: Array, scales: Scales, rng: np.random.Generator) -> Array:
        return self.error.draw(simulated, self.size("scale", scales), rng)

    def ideal(self, scales: Scales) -> Array:
        units = self.error.unit(self.size("scale", scales))
        return np.asarray(self.observed / np.where(units > 0, units, 1))

    def expected(self, simulated: Array, scales: Scales) -> Array:
        return np.asarray(simulated * self.error.unit(self.size("scale", scales)))

    def scores(self, simulated: Array, scales: Scales, levels: Array) -> Array:
        return self.error.scores(self.observed, simulated, self.size("scale", scales), levels)

    @property
    def has_mass(self) -> Mask:
        return np.full(len(self.cells), self.error.is_discrete)

    def linear_blocks(self, residuals: Array, scales: Scales) -> list[LinearBlock] | None:
        if self.names and self.error.is_scale_family:
            return [self._rescaled(residuals, scales, self.names[0])]
        return super().linear_blocks(residuals, scales)
