"""The error models among which "auto" chooses, and priors for their sizes that suit the data."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from itertools import count
from typing import TypeAlias

import numpy as np

from bayesabc._arrays import Array
from bayesabc.noise.continuous import LogNormal, Normal, StudentT
from bayesabc.noise.counts import NegativeBinomial, Poisson
from bayesabc.noise.distribution import StatedError
from bayesabc.noise.serial import Timeline

Bounds: TypeAlias = tuple[float, float]
Form: TypeAlias = Callable[["Sizes"], StatedError]

SDS = (1e-4, 3.0)  # over the data's size
SHARES = (1e-4, 3.0)  # of the value
DEGREES_OF_FREEDOM = (1.5, 30.0)
FEWEST_LASTING = 3.0  # with fewer, what is new in a lasting error adds up to useless forecasts
RARE_ZEROS = 0.02  # of the data
DISPERSIONS = (0.1, 1e4)
SHORTEST_TIME = 0.3  # typical gaps; neighbours then correlate by 0.04
LONGEST_TIME = 0.5  # of all the series end to end; a slower error could pass for any curve


def size_of(values: Array) -> float:
    return float(np.std(values) or np.abs(values).max() or 1.0)


@dataclass
class Sizes:
    """Names the sizes of one error model, and notes the bounds of their log-uniform priors."""

    observed: Array
    timeline: Timeline
    """In its own order."""
    suffix: str
    taken: Collection[str]

    def __post_init__(self) -> None:
        self.priors: dict[str, Bounds] = {}

    def sd(self, stem: str = "error") -> str:
        size = size_of(self.observed)
        return self._new(f"{stem}_sd", (SDS[0] * size, SDS[1] * size))

    def floor(self) -> str:
        """The sd that is left where the value vanishes."""
        size, magnitudes = size_of(self.observed), np.abs(self.observed)
        least = magnitudes[magnitudes > 0].min(initial=size)
        return self._new("error_sd", (max(min(SDS[0] * size, least / 100), 1e-12 * size), size))

    def relative(self, lasts: bool = False) -> str:
        """Raises `ValueError` if it `lasts` among zeros. A zero is off by the whole of any
        simulated value, so a stretch of them would look like a perfectly foreseen error."""
        if lasts and np.mean(self.observed == 0) > RARE_ZEROS:
            raise ValueError("The data hold zeros.")
        return self._new("error_relative", SHARES)

    def log_sd(self, stem: str = "error") -> str:
        return self._new(f"{stem}_sd", SHARES)

    def dof(self, lasts: bool = False) -> str:
        fewest, most = DEGREES_OF_FREEDOM
        return self._new("error_dof", (FEWEST_LASTING if lasts else fewest, most))

    def dispersion(self) -> str:
        return self._new("error_dispersion", DISPERSIONS)

    def time(self, stem: str = "error") -> str:
        """Raises `ValueError` if the data hold no series."""
        if np.isinf(gap := self.timeline.typical_gap):
            raise ValueError("No series has two times.")
        length = self.timeline.gaps[np.isfinite(self.timeline.gaps)].sum()
        return self._new(f"{stem}_time", (SHORTEST_TIME * gap, max(LONGEST_TIME * length, 3 * gap)))

    def _new(self, stem: str, bounds: Bounds) -> str:
        names = (f"{stem}{self.suffix}{number if number > 1 else ''}" for number in count(1))
        name = next(name for name in names if name not in self.taken)
        low, high = (float(f"{end:.2g}") for end in bounds)
        self.priors[name] = low, high
        return name


PLAIN = "normal"
FORMS: dict[str, Form] = {
    PLAIN: lambda new: Normal(new.sd()),
    "growing": lambda new: Normal(new.floor(), relative=new.relative()),
    "lognormal": lambda new: LogNormal(new.log_sd()),
    "poisson": lambda _: Poisson(),
    "negative binomial": lambda new: NegativeBinomial(new.dispersion()),
    "heavy": lambda new: StudentT(new.sd(), new.dof()),
    "growing heavy": lambda new: StudentT(new.floor(), new.dof(), relative=new.relative()),
    "lasting": lambda new: Normal(new.sd(), correlation_time=new.time()),
    "growing lasting": lambda new: Normal(
        new.floor(), relative=new.relative(lasts=True), correlation_time=new.time()
    ),
    "lognormal lasting": lambda new: LogNormal(new.log_sd(), correlation_time=new.time()),
    "heavy lasting": lambda new: StudentT(
        new.sd(), new.dof(lasts=True), correlation_time=new.time()
    ),
    "growing heavy lasting": lambda new: StudentT(
        new.floor(),
        new.dof(lasts=True),
        relative=new.relative(lasts=True),
        correlation_time=new.time(),
    ),
    "drifting": lambda new: (
        Normal(new.sd()) + Normal(new.sd("drift"), correlation_time=new.time("drift"))
    ),
    "growing drifting": lambda new: (
        Normal(new.floor(), relative=new.relative())
        + Normal(new.sd("drift"), correlation_time=new.time("drift"))
    ),
    "lognormal drifting": lambda new: (
        LogNormal(new.log_sd()) + LogNormal(new.log_sd("drift"), correlation_time=new.time("drift"))
    ),
}
