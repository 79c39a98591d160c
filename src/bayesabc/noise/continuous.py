"""Errors that add to the simulated value, or to its logarithm, and sums of them."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

import numpy as np

from bayesabc import _wording as wording
from bayesabc._arrays import Mask
from bayesabc.noise.additive import AdditiveTerm
from bayesabc.noise.distribution import Size, StatedError
from bayesabc.noise.term import Term


class _Additive(StatedError):
    """Its sizes have the labels that `AdditiveTerm` describes."""

    in_logs: ClassVar[bool] = False

    @property
    def term_type(self) -> type[Term]:
        return AdditiveTerm

    @property
    def sizes(self) -> Mapping[str, Size]:
        given = {name: value for name, value in vars(self).items() if value is not None}
        sizes = {n: Size(n, given[n]) for n in given if n in ("sd", "correlation_time", "dof")}
        if "relative" in given:
            sizes["sd"] = Size("sd", given.get("sd", 0), "zero or more")
            sizes["relative"] = Size("relative", given["relative"], "zero or more")
        limits = zip(("low", "high"), given.get("limits", (None, None)), strict=True)
        sizes |= {end: Size("limits", at, "anything") for end, at in limits if at is not None}
        return sizes

    def unsuited(self, term: Term) -> Mask:
        assert isinstance(term, AdditiveTerm)
        return term.measured <= (0 if term.in_logs else -np.inf)

    def _check_sizes(self) -> None:
        name, limits = type(self).__name__, vars(self)["limits"]
        if limits is not None:
            is_pair = isinstance(limits, tuple | list) and len(limits) == 2
            if not is_pair or any(isinstance(limit, str) for limit in limits):
                raise TypeError(
                    f"The `limits` of `{name}` are {limits!r}. Give two numbers, (low, high), of "
                    "which either may be None."
                )
            if all(np.isscalar(limit) for limit in limits) and limits[0] >= limits[1]:
                raise ValueError(f"The `limits` of `{name}` are {limits}. Put the lower first.")
        if "sd" not in self.sizes and self.covariance is None:
            raise TypeError(f"`{name}` needs `sd`: a number, or the name of a parameter.")
        super()._check_sizes()


class _Summable(_Additive):
    @property
    def parts(self) -> tuple["_Summable", ...]:
        return (self,)

    def __add__(self, other: Any) -> StatedError:
        if not isinstance(other, _Summable) or type(other.parts[0]) is not type(self.parts[0]):
            return super().__add__(other)
        return Sum((*self.parts, *other.parts))


@dataclass(frozen=True, eq=False)
class Normal(_Summable):
    """A measurement is the simulated value plus a normal error: observed ~ N(simulated, sd²).

    Args:
        sd: The error's standard deviation, in the data's units.
        cov: In place of all the others, the covariance matrix of the errors. Its rows follow the
            data, row by row.
        relative: For errors that grow with the value. The variance is then
            sd² + (relative · simulated)².
        correlation_time: For errors that last. Those in one series correlate as
            exp(−gap / correlation_time). The gap is in the unit of the rows' labels: days for
            dates and durations, and rows if there are no such labels.
        limits: Detection limits `(low, high)`, of which either may be None. A datum at or beyond
            one says only that the measurement lay there or further.
    """

    sd: Any = None
    cov: Any = None
    _: KW_ONLY
    relative: Any = None
    correlation_time: Any = None
    limits: Any = None

    def __post_init__(self) -> None:
        if self.sd is None and self.cov is None and self.relative is None:
            remedy = wording.either("Write, say, Normal(0.3).", "Give one.")
            raise TypeError(f"`Normal` needs either `sd` or `cov`. {remedy}")
        others = (self.relative, self.correlation_time, self.limits)
        if self.cov is not None and any(other is not None for other in others):
            raise TypeError("The `cov` of `Normal` says all about the errors. Give only `cov`.")
        if self.cov is not None and not isinstance(self.sd, str | None):
            raise TypeError(
                "`Normal` needs either `sd` or `cov`. Keep one. To estimate the errors' size, "
                "name a parameter as `sd`: their covariance is then sd² · cov."
            )
        self._check_sizes()

    @property
    def covariance(self) -> Any:
        return self.cov


@dataclass(frozen=True, eq=False)
class LogNormal(_Summable):
    """The error is in proportion to the value: log observed ~ N(log simulated, sd²).

    The data must be above zero.

    Args:
        sd: The standard deviation of the natural logarithm, so 0.1 is an error of about 10%.
        correlation_time: As for `Normal`, of the logarithms.
        limits: As for `Normal`, in the data's units.
    """

    sd: Any
    _: KW_ONLY
    correlation_time: Any = None
    limits: Any = None
    requirement = "above zero"
    in_logs = True

    def __post_init__(self) -> None:
        self._check_sizes()


@dataclass(frozen=True, eq=False)
class StudentT(_Additive):
    """Errors with heavy tails, so that an outlier counts for little: simulated + sd · t(dof).

    Args:
        sd: The scale, in the data's units. The standard deviation is sd · √(dof / (dof − 2)).
        dof: The degrees of freedom. About 4 is usual, and a large number gives `Normal`.
        relative: As for `Normal`.
        correlation_time: As for `Normal`. What is new in each error then follows Student's t.
        limits: As for `Normal`.
    """

    sd: Any
    dof: Any
    _: KW_ONLY
    relative: Any = None
    correlation_time: Any = None
    limits: Any = None

    def __post_init__(self) -> None:
        if self.dof is None:
            raise TypeError("`StudentT` needs `dof`: a number such as 4, or a parameter's name.")
        self._check_sizes()


@dataclass(frozen=True, eq=False)
class Sum(_Summable):
    """Independent errors that add, as `+` gives them."""

    terms: tuple[_Summable, ...]

    def __post_init__(self) -> None:
        if any(part.covariance is not None for part in self.terms):
            raise TypeError("A `Normal` with `cov` cannot be added to. Add to its matrix instead.")
        for argument in ("correlation_time", "limits"):
            if sum(vars(part)[argument] is not None for part in self.terms) > 1:
                raise ValueError(f"Only one error of a sum can have `{argument}`. Keep one.")

    @property
    def parts(self) -> tuple[_Summable, ...]:
        return self.terms

    @property
    def name(self) -> str:
        return self.terms[0].name

    @property
    def in_logs(self) -> bool:  # type: ignore[override]
        return self.terms[0].in_logs

    @property
    def requirement(self) -> str:  # type: ignore[override]
        return self.terms[0].requirement

    @property
    def sizes(self) -> Mapping[str, Size]:
        ordered = sorted(self.terms, key=lambda part: "correlation_time" not in part.sizes)
        return {
            label + "+" * place if label in ("sd", "relative") else label: size
            for place, part in enumerate(ordered)
            for label, size in part.sizes.items()
        }
