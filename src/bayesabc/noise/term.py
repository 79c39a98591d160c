"""One error model over some cells of the data, whose errors are independent of all the others.

Simulated values are (n, k), for the term's k cells. Whatever depends only on the scales has one row
if they have.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self, TypeAlias

import numpy as np

from bayesabc._arrays import Array, Indices, Mask
from bayesabc.noise.serial import Timeline

Scales: TypeAlias = Mapping[str, Array]
"""The values (n,) of the sizes that are parameters."""

# A solver may diverge and a prior may reach down to zero, yet squared residuals must stay finite.
LARGEST = 1e30
SMALLEST_SCALE = 1e-30


class Fit(NamedTuple):
    """The log likelihood is `level` − Σ residuals²/2."""

    residuals: Array
    """Independent, and about standard normal if the simulated values are the true ones. They have
    the sign of simulated − observed."""
    level: Array
    """(n,). For most error models it depends on the scales alone."""

    @property
    def log_likelihood(self) -> Array:
        return np.asarray(self.level - np.einsum("ij,ij->i", self.residuals, self.residuals) / 2)


@dataclass(frozen=True)
class LinearBlock:
    """Cells whose residuals, at any scales, are a weighted sum of a few fixed tables."""

    rows: Indices
    """Among the term's cells."""
    tables: list[Array]
    weights: Callable[[Scales], Array]
    """(n, tables)."""


@dataclass(frozen=True, eq=False)
class Term(ABC):
    error: Any
    """As the user stated it."""
    cells: Indices
    observed: Array
    sizes: Mapping[str, Array | str]
    """Each has a number for each cell, or names a parameter."""
    timeline: Timeline | None = field(default=None, kw_only=True)
    """If the errors are correlated in time. The cells are then in its order."""

    is_custom: ClassVar[bool] = False
    """Whether only its likelihood is known: it cannot draw, and its residuals are a makeshift."""

    @property
    def names(self) -> tuple[str, ...]:
        """Of the parameters that it takes."""
        return self.positive_names

    @property
    def positive_names(self) -> tuple[str, ...]:
        return tuple(size for size in self.sizes.values() if isinstance(size, str))

    def size(self, label: str, scales: Scales) -> Array:
        if isinstance(size := self.sizes[label], str):
            return np.maximum(scales[size], SMALLEST_SCALE)[:, None]
        return size[None]

    @abstractmethod
    def fit(self, simulated: Array, scales: Scales) -> Fit: ...

    def residuals(self, simulated: Array, scales: Scales) -> Array:
        return self.fit(simulated, scales).residuals

    @abstractmethod
    def spread(self, simulated: Array, scales: Scales) -> Array:
        """The change in each simulated value that is about one sd of its error."""

    @abstractmethod
    def draw(self, simulated: Array, scales: Scales, rng: np.random.Generator) -> Array:
        """The values as they might be measured."""

    def continued(
        self, simulated: Array, fitted: Array, scales: Scales, rng: np.random.Generator
    ) -> Array:
        """As `draw`, but carrying on the errors that the data have from the `fitted` values."""
        return self.draw(simulated, scales, rng)

    def log_peak(self, scales: Scales) -> Array:
        """The `level` of a perfect fit."""
        return self.fit(self.ideal(scales), scales).level

    def ideal(self, scales: Scales) -> Array:
        """The simulated values of a perfect fit."""
        return self.observed[None]

    def expected(self, simulated: Array, scales: Scales) -> Array:
        """The simulated values in the data's units."""
        return simulated

    def scores(self, simulated: Array, scales: Scales, levels: Array) -> Array:
        """Observed − simulated, made independent and standard normal as far as the model is right.

        A datum with a chance of its own is put at the share `levels` (k,) of that chance.
        """
        return -self.fit(simulated, scales).residuals

    def typical_spread(self, scales: Scales) -> Array:
        """(n, 1): the sd of what is new in a typical datum's error."""
        return self._typical.spread(self._typical.ideal(scales), scales)

    def log_floors(self, scales: Scales) -> Array:
        """The value above which each error grows in proportion. Infinite if it never does."""
        at_zero = self.spread(np.zeros((1, len(self.cells))), scales)
        return np.where(at_zero > 0, np.inf, 0)

    def decorrelated(self, standardised: Array, scales: Scales) -> Array:
        """From errors in their own sds to independent ones."""
        return standardised

    def correlated(self, independent: Array, scales: Scales) -> Array:
        """The inverse of `decorrelated`."""
        return independent

    @property
    def has_mass(self) -> Mask:
        """Which data have a probability, and not a density."""
        return np.zeros(len(self.cells), dtype=bool)

    def linear_blocks(self, residuals: Array, scales: Scales) -> list[LinearBlock] | None:
        """From any combinations (m, k) of residuals under these scales. None if it has no such."""
        return None if self.names else [self._rescaled(residuals, scales, None)]

    def settled(self, scales: Scales) -> Self:
        """With whatever must be found out by trial, at these scales (1,)."""
        return self

    def select(self, rows: Indices) -> Self:
        """A term of these among its cells. Rows may repeat."""
        sizes = {k: size if isinstance(size, str) else size[rows] for k, size in self.sizes.items()}
        timeline = None if self.timeline is None else self.timeline[rows]
        cells, observed = self.cells[rows], self.observed[rows]
        return replace(self, cells=cells, observed=observed, sizes=sizes, timeline=timeline)

    @cached_property
    def _typical(self) -> Self:
        """The cell of the median datum."""
        return self.select(np.argsort(self.observed, kind="stable")[[len(self.cells) // 2]])

    def _rescaled(self, residuals: Array, scales: Scales, name: str | None) -> LinearBlock:
        """Where the parameter of this name only divides the residuals."""

        def weights(others: Scales) -> Array:
            return np.ones((1, 1)) if name is None else (scales[name] / others[name])[:, None]

        return LinearBlock(np.arange(len(self.cells)), [residuals], weights)
