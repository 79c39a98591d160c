"""An error model laid over a flat vector of data."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from bayesabc._arrays import IN_CACHE, Array, Indices, Mask, blocks
from bayesabc.noise.term import LARGEST, Fit, Scales, Term


@dataclass(frozen=True, eq=False)
class ErrorModel:
    """Rows (n, d) of simulated values lie in the order of `observed`. `Term` explains the rest."""

    observed: Array
    terms: tuple[Term, ...]

    @property
    def scale_names(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for term in self.terms for name in term.names))

    @property
    def positive_names(self) -> tuple[str, ...]:
        return tuple(name for term in self.terms for name in term.positive_names)

    @property
    def is_custom(self) -> bool:
        return any(term.is_custom for term in self.terms)

    def fit(self, simulated: Array, scales: Scales) -> Fit:
        count = len(simulated)
        residuals, level = np.zeros((count, len(self.observed))), np.zeros(count)
        for rows, own in self.blocks(count, scales):
            for term in self.terms:
                fit = term.fit(_of(term, simulated[rows]), own)
                residuals[rows, term.cells] = fit.residuals
                level[rows] += fit.level
        return Fit(residuals, level)

    def blocks(self, count: int, scales: Scales) -> list[tuple[slice, Scales]]:
        """So many rows in parts that are quick to work on, each with its scales."""
        parts = blocks(count, len(self.observed), IN_CACHE)
        return [(rows, _scales_of(rows, scales)) for rows in parts]

    def residuals(self, simulated: Array, scales: Scales) -> Array:
        residuals = np.zeros(simulated.shape)
        for rows, own in self.blocks(len(simulated), scales):
            for term in self.terms:
                residuals[rows, term.cells] = term.residuals(_of(term, simulated[rows]), own)
        return residuals

    def misfit_residuals(self, simulated: Array, scales: Scales) -> Array:
        """Stretched until their squares add up to `misfits`, for a search by least squares."""
        residuals, level = self.fit(simulated, scales)
        squares = np.einsum("ij,ij->i", residuals, residuals) + 1e-300
        stretches = 1 + 2 * (self.log_peak(scales) - level) / squares
        return np.asarray(residuals * np.sqrt(stretches.clip(0, LARGEST))[:, None])

    def log_peak(self, scales: Scales) -> Array:
        """The log likelihood (n,) of a perfect fit; or (1,), if no scale is a parameter."""
        return sum((term.log_peak(scales) for term in self.terms), np.zeros(1))

    def log_likelihood(self, simulated: Array, scales: Scales) -> Array:
        """The normalised log density (n,) of the data."""
        return self.fit(simulated, scales).log_likelihood

    def misfits(self, simulated: Array, scales: Scales) -> Array:
        """Twice the fall in log likelihood from a perfect fit. For normal errors it is χ²."""
        return 2 * (self.log_peak(scales) - self.log_likelihood(simulated, scales))

    def ideal(self, scales: Scales) -> Array:
        """(d,), for one set of scales."""
        return np.asarray(self._by_term(lambda term: term.ideal(scales), self.observed[None])[0])

    def log_floors(self, scales: Scales) -> Array:
        """(d,), for one set of scales."""
        floors = self._by_term(lambda term: term.log_floors(scales), self.observed[None])
        return np.asarray(floors[0])

    def expected(self, simulated: Array, scales: Scales) -> Array:
        return self._by_term(lambda term: term.expected(_of(term, simulated), scales), simulated)

    def spread(self, simulated: Array, scales: Scales) -> Array:
        """Zero for a cell of no term."""
        zeros = np.zeros(simulated.shape)
        return self._by_term(lambda term: term.spread(_of(term, simulated), scales), zeros)

    def scores(self, simulated: Array, scales: Scales, levels: Array) -> Array:
        def of(term: Term) -> Array:
            return term.scores(_of(term, simulated), scales, levels[term.cells])

        return self._by_term(of, np.full(simulated.shape, np.nan))

    def decorrelated(self, standardised: Array, scales: Scales) -> Array:
        return self._by_term(
            lambda term: term.decorrelated(standardised[:, term.cells], scales), standardised
        )

    def correlated(self, independent: Array, scales: Scales) -> Array:
        return self._by_term(
            lambda term: term.correlated(independent[:, term.cells], scales), independent
        )

    @property
    def has_mass(self) -> Mask:
        marks = self._by_term(lambda term: 1.0 * term.has_mass, np.zeros((1, len(self.observed))))
        return np.asarray(marks[0] > 0)

    def draw(
        self,
        simulated: Array,
        scales: Scales,
        rng: np.random.Generator,
        fitted: Array | None = None,
    ) -> Array:
        """The values as they might be measured. NaN, and cells of no term, stay as they are.

        Given the `fitted` values behind the data, a correlated error carries on from theirs.
        """

        def of(term: Term, rows: slice) -> Array:
            values, own = simulated[rows, term.cells], _scales_of(rows, scales)
            known = np.isfinite(values)
            usable = np.where(known, values, 0)
            if fitted is None:
                return np.where(known, term.draw(usable, own, rng), values)
            behind = fitted[rows, term.cells]
            behind = np.where(np.isfinite(behind), behind, np.nan_to_num(term.observed))
            return np.where(known, term.continued(usable, behind, own, rng), values)

        measured = np.array(simulated, dtype=float)
        for term in self.terms:
            for rows in blocks(len(simulated), len(term.cells)):
                measured[rows, term.cells] = of(term, rows)
        return measured

    def settled(self, scales: Scales) -> "ErrorModel":
        return replace(self, terms=tuple(term.settled(scales) for term in self.terms))

    def in_order(self, positions: Indices) -> "ErrorModel":
        """For vectors that hold only these cells, among which are all that have a term."""
        places = np.full(len(self.observed), -1)
        places[positions] = np.arange(len(positions))
        terms = tuple(replace(term, cells=places[term.cells]) for term in self.terms)
        return ErrorModel(self.observed[positions], terms)

    def placed(self, positions: Indices, size: int) -> "ErrorModel":
        """The inverse of `in_order`."""
        observed = np.full(size, np.nan)
        observed[positions] = self.observed
        return ErrorModel(observed, tuple(replace(t, cells=positions[t.cells]) for t in self.terms))

    def only(self, kept: Mask) -> "ErrorModel":
        """The other cells have no term."""
        terms = [term.select(np.flatnonzero(kept[term.cells])) for term in self.terms]
        terms = [term for term in terms if len(term.cells)]
        return ErrorModel(np.where(kept, self.observed, np.nan), tuple(terms))

    def _by_term(self, compute: Callable[[Term], Array], others: Array) -> Array:
        values = np.array(others, dtype=float)
        for term in self.terms:
            values[:, term.cells] = compute(term)
        return values


def _scales_of(rows: slice, scales: Scales) -> Scales:
    return {name: each[rows] if len(each) > 1 else each for name, each in scales.items()}


def _of(term: Term, simulated: Array) -> Array:
    return simulated.take(term.cells, axis=1).clip(-LARGEST, LARGEST)
