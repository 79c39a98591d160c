"""An error model laid over a flat vector of data."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np
from scipy import linalg

from bayesabc._arrays import Array, Indices, Mask
from bayesabc.noise.distribution import ErrorDistribution

Scales: TypeAlias = Mapping[str, Array]
"""The values (n,) of the scales that are parameters."""

# A solver may diverge and a prior may reach down to zero, yet squared residuals must stay finite.
LARGEST = 1e30
SMALLEST_SCALE = 1e-30


@dataclass(frozen=True, eq=False)
class Term:
    """The errors of some cells of the data, which are independent of all the others."""

    distribution: ErrorDistribution
    cells: Indices
    scale: Array | str
    """One for each cell, or the name of a parameter."""
    correlation: Array | None = None

    def scale_at(self, scales: Scales) -> Array:
        if isinstance(self.scale, str):
            return np.maximum(scales[self.scale], SMALLEST_SCALE)[:, None]
        return self.scale

    @cached_property
    def root(self) -> Array:
        assert self.correlation is not None
        return np.asarray(linalg.cholesky(self.correlation, lower=True))

    @cached_property
    def whitening(self) -> Array:
        return np.asarray(linalg.inv(self.root).T)


@dataclass(frozen=True, eq=False)
class ErrorModel:
    """Rows (n, d) of simulated values lie in the order of `observed`."""

    observed: Array
    terms: tuple[Term, ...]

    @property
    def scale_names(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(t.scale for t in self.terms if isinstance(t.scale, str)))

    def residuals(self, simulated: Array, scales: Scales) -> Array:
        """Independent, and about standard normal if the simulated values are the true ones."""

        def of(term: Term) -> Array:
            observed, values = self.observed[term.cells], simulated[:, term.cells]
            values = values.clip(-LARGEST, LARGEST)
            return term.distribution.residuals(observed, values, term.scale_at(scales))

        return self.decorrelated(self._by_term(of, len(simulated)))

    def log_peak(self, scales: Scales) -> Array:
        """The log likelihood (n,) of a perfect fit; or (1,), if no scale is a parameter."""
        total = np.zeros(1)
        for term in self.terms:
            observed, scale = self.observed[term.cells], term.scale_at(scales)
            if term.distribution.is_scale_family and isinstance(term.scale, str):
                total = total + term.distribution.log_peak(observed, np.ones(1)).sum()
                total = total - len(observed) * np.log(scale[:, 0])
            else:
                total = total + term.distribution.log_peak(observed, scale).sum(axis=-1)
            if term.correlation is not None:
                total = total - np.log(np.diag(term.root)).sum()
        return total

    def log_likelihood(self, simulated: Array, scales: Scales) -> Array:
        """The normalised log density (n,) of the data."""
        squares = (self.residuals(simulated, scales) ** 2).sum(axis=1)
        return np.asarray(self.log_peak(scales) - squares / 2)

    def spread(self, simulated: Array, scales: Scales) -> Array:
        """About each error's sd (n, d)."""
        return self._by_term(
            lambda term: term.distribution.spread(simulated[:, term.cells], term.scale_at(scales)),
            len(simulated),
        )

    def decorrelated(self, standardised: Array) -> Array:
        """From errors (n, d) in their own sds to independent ones."""
        return self._mixed(standardised, lambda term: term.whitening)

    def correlated(self, independent: Array) -> Array:
        """The inverse of `decorrelated`."""
        return self._mixed(independent, lambda term: term.root.T)

    def draw(self, simulated: Array, scales: Scales, rng: np.random.Generator) -> Array:
        """The values as they might be measured. NaN, and cells of no term, stay as they are."""
        measured = np.array(simulated, dtype=float)
        for term in self.terms:
            values, scale = measured[:, term.cells], term.scale_at(scales)
            known = np.isfinite(values)
            if term.correlation is None:
                drawn = term.distribution.draw(np.where(known, values, 0), scale, rng)
            else:
                drawn = values + scale * (rng.standard_normal(values.shape) @ term.root.T)
            measured[:, term.cells] = np.where(known, drawn, values)
        return measured

    def in_order(self, positions: Indices) -> "ErrorModel":
        """For vectors that hold only these cells, among which are all that have a term."""
        places = np.full(len(self.observed), -1)
        places[positions] = np.arange(len(positions))
        terms = tuple(replace(term, cells=places[term.cells]) for term in self.terms)
        return ErrorModel(self.observed[positions], terms)

    def only(self, kept: Mask) -> "ErrorModel":
        """The other cells have no term."""
        terms = []
        for term in self.terms:
            if (own := kept[term.cells]).any():
                scale = term.scale if isinstance(term.scale, str) else term.scale[own]
                matrix = None if term.correlation is None else term.correlation[np.ix_(own, own)]
                terms.append(Term(term.distribution, term.cells[own], scale, matrix))
        return ErrorModel(np.where(kept, self.observed, np.nan), tuple(terms))

    def _mixed(self, rows: Array, matrix: Callable[[Term], Array]) -> Array:
        terms = [term for term in self.terms if term.correlation is not None]
        mixed = rows.copy() if terms else rows
        for term in terms:
            mixed[:, term.cells] = rows[:, term.cells] @ matrix(term)
        return mixed

    def _by_term(self, compute: Callable[[Term], Array], rows: int) -> Array:
        values = np.zeros((rows, len(self.observed)))
        for term in self.terms:
            values[:, term.cells] = compute(term)
        return values
