"""A log likelihood that the user has written.

The posterior is that of the function itself. The search and the emulator also need residuals, and
get those of a normal error that is about as forgiving.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from bayesabc._arrays import Array, Indices
from bayesabc._unavailable import MissingFunction
from bayesabc.noise.distribution import Size, StatedError
from bayesabc.noise.term import Fit, LinearBlock, Scales, Term

IMPOSSIBLE = -1e30  # finite, so that runs can still be ranked
MOST_PROBED = 12  # series, each of which gets its own working sd
LOG_SDS = (-25.0, 5.0)  # over the data's size, between which it is sought
HALVINGS = 10


class LikelihoodError(ValueError):
    """The user's function failed."""


@dataclass(frozen=True, eq=False)
class Custom(StatedError):
    """Your own log likelihood of the data, given the simulated values.

    It is called for each point that is tried, some 100,000 times, so keep it quick. It cannot draw
    errors, so predictions come without them.

    Args:
        log_likelihood: A function `log_likelihood(simulated, observed, params)` that returns one
            number, or an array that is summed. It is offered plain arrays without the gaps, or a
            dict of them if `observed` is one. If it fails on those, it gets the kind of object that
            `observed` is. Include every constant if you will `compare` models.
        parameters: The names of the prior's parameters that it receives in `params`. The simulator
            does not receive them.

    Examples:
        >>> def laplace(simulated, observed, params):
        ...     return -np.abs(observed - simulated) / params["b"] - np.log(2 * params["b"])
        >>> Custom(laplace, ["b"])
    """

    log_likelihood: Callable[[Any, Any, dict[str, float]], Any]
    parameters: Sequence[str] = ()

    def __post_init__(self) -> None:
        if not callable(self.log_likelihood):
            raise TypeError(
                f"The `log_likelihood` of `Custom` is {self.log_likelihood!r}. Pass a function "
                "log_likelihood(simulated, observed, params)."
            )
        names = [self.parameters] if isinstance(self.parameters, str) else self.parameters
        if not hasattr(names, "__iter__") or not all(isinstance(name, str) for name in names):
            raise TypeError(
                f"The `parameters` of `Custom` are {names!r}. List names that are in the prior."
            )
        object.__setattr__(self, "parameters", list(names))

    @property
    def sizes(self) -> Mapping[str, Size]:
        return {}

    @property
    def term_type(self) -> type[Term]:
        return CustomTerm


@dataclass(frozen=True, eq=False)
class CustomTerm(Term):
    forms: list[Callable[[Array], Any]] = field(default_factory=list, kw_only=True)
    """The ways to make an argument of a row. The first that the function takes is kept."""
    whole: Array = field(default_factory=lambda: np.empty(0), kw_only=True)
    """The data that the function gets. Any that the term has lost stand in for themselves."""
    places: Indices = field(default_factory=lambda: np.arange(0), kw_only=True)
    """Of the cells among those."""
    series: Indices = field(default_factory=lambda: np.arange(0), kw_only=True)
    peak: float = field(default=0.0, kw_only=True)

    is_custom = True

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.error.parameters)

    def fit(self, simulated: Array, scales: Scales) -> Fit:
        residuals = self.residuals(simulated, scales)
        squares = np.einsum("ij,ij->i", residuals, residuals)
        return Fit(residuals, self.log_likelihood(simulated, scales) + squares / 2)

    def residuals(self, simulated: Array, scales: Scales) -> Array:
        return (simulated - self.observed) / self._sds

    def log_likelihood(self, simulated: Array, scales: Scales) -> Array:
        count = max([len(simulated), *(len(scales[name]) for name in self.names)])
        rows = np.tile(self.whole, (count, 1))
        rows[:, self.places] = simulated
        values = [np.broadcast_to(scales[name], count).tolist() for name in self.names]
        params = [dict(zip(self.names, row, strict=True)) for row in zip(*values, strict=True)]
        with np.errstate(all="ignore"):
            logs = np.fromiter(self._calls(rows, params or [{}] * count), float, count)
        return np.where(np.isfinite(logs), logs, IMPOSSIBLE).clip(IMPOSSIBLE)

    def log_peak(self, scales: Scales) -> Array:
        return np.array([self.peak])

    def spread(self, simulated: Array, scales: Scales) -> Array:
        return np.ones_like(simulated) * self._sds

    def draw(self, simulated: Array, scales: Scales, rng: np.random.Generator) -> Array:
        return simulated

    def linear_blocks(self, residuals: Array, scales: Scales) -> list[LinearBlock] | None:
        return None

    def settled(self, scales: Scales) -> Self:
        """A series' working sd is the scatter of its values that costs ½ each in log likelihood."""
        peak = float(self.log_likelihood(self.observed[None], scales)[0])
        if peak == IMPOSSIBLE:  # as when the simulator returns something other than the data's mean
            return self
        series = self.series if len(np.unique(self.series)) <= MOST_PROBED else 0 * self.series
        members = np.unique(series)[:, None] == series
        signs = np.random.default_rng(0).choice([-1.0, 1.0], len(series))
        low, high = (np.full(len(members), end) for end in LOG_SDS)
        sizes = np.sqrt(members @ self.observed**2 / members.sum(axis=1))
        sizes[sizes == 0] = 1
        for _ in range(HALVINGS):
            middle = (low + high) / 2
            tried = self.observed + (sizes * np.exp(middle))[:, None] * members * signs
            tried = np.abs(tried) if (self.observed >= 0).all() else tried
            is_small = peak - self.log_likelihood(tried, scales) < members.sum(axis=1) / 2
            low, high = np.where(is_small, middle, low), np.where(is_small, high, middle)
        return replace(self, sizes={"sd": (sizes * np.exp(high)) @ members}, peak=peak)

    def select(self, rows: Indices) -> Self:
        return replace(super().select(rows), places=self.places[rows], series=self.series[rows])

    @property
    def _sds(self) -> Array:
        return np.asarray(self.sizes.get("sd", np.nanstd(self.whole) or 1.0))

    def _calls(self, rows: Array, params: list[dict[str, float]]) -> Iterator[float]:
        if not len(rows):
            return
        form = self._form(rows[0], params[0])
        observed = form(self.whole.copy())
        for row, own in zip(rows, params, strict=True):
            try:
                yield float(np.sum(self.error.log_likelihood(form(row), observed, own)))
            except ArithmeticError:
                yield IMPOSSIBLE
            except MissingFunction:
                raise
            except Exception as error:
                raise self._failure(error) from error

    def _form(self, row: Array, params: dict[str, float]) -> Callable[[Array], Any]:
        while len(self.forms) > 1:
            form = self.forms[0]
            try:
                self.error.log_likelihood(form(row.copy()), form(self.whole.copy()), params)
                return form
            except (AttributeError, LookupError, TypeError):
                del self.forms[0]
            except Exception:
                break
        return self.forms[0]

    def _failure(self, error: Exception) -> LikelihoodError:
        return LikelihoodError(
            f"The `log_likelihood` of `Custom` raised {error!r}. It is called with (simulated, "
            f"observed, params), where `params` holds only its `parameters`, {list(self.names)}. "
            "Make it return a number, with -inf for what is impossible."
        )
