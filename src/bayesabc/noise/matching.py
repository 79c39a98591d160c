"""From what the user gave as `noise` to a term for each part of the data."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayesabc import _wording as wording
from bayesabc._arrays import Array, Indices
from bayesabc.data.dimensions import combined, grouped
from bayesabc.data.forms import as_arrays, as_source
from bayesabc.data.labels import Axis, locate
from bayesabc.data.layout import Block, Layout, is_bare, lay_out, positions_of
from bayesabc.data.observation import Observation
from bayesabc.data.pairing.matching import match
from bayesabc.data.pairing.mismatch import Mismatch
from bayesabc.data.series import panels_of, series_of
from bayesabc.data.values import as_numbers
from bayesabc.noise.additive import AdditiveTerm
from bayesabc.noise.continuous import Normal
from bayesabc.noise.custom import Custom, CustomTerm
from bayesabc.noise.distribution import Noise, Size, StatedError, is_auto
from bayesabc.noise.forms import size_of
from bayesabc.noise.model import ErrorModel
from bayesabc.noise.parts import as_mapping, by_key, cells_of, splits
from bayesabc.noise.serial import Timeline
from bayesabc.noise.term import Term

PROVISIONAL_SD = 0.1  # of the data's size, which stands in for "auto" until there are runs


def error_model(noise: Noise, data: Observation) -> ErrorModel:
    """Over all the data's positions. It may describe them with or without their labels' columns."""
    if data.layout is not data.written:
        with suppress(ValueError):
            plain = Observation(data.source, data.written, data.numbers, data.order)
            terms = TermFinder(data, plain).terms(noise, plain.layout)
            return ErrorModel(plain.values, tuple(terms)).only(data.present)
    return ErrorModel(data.values, tuple(TermFinder(data).terms(noise, data.layout)))


class TermFinder:
    def __init__(self, data: Observation, as_described: Observation | None = None) -> None:
        self._paired, self._data = data, as_described or data

    @cached_property
    def timeline(self) -> Timeline:
        """By position. A cell that is in no series is a series of its own."""
        count = len(self._data.values)
        series, times = np.arange(count), np.zeros(count)
        for one in panels_of(series_of(self._paired.layout)):
            series[one.positions], times[one.positions] = one.positions[0], one.times
        return Timeline(series, times)

    def terms(self, noise: Any, part: Layout, where: str = "noise") -> Iterator[Term]:
        if isinstance(noise, Mapping):
            for key, inner, given in by_key(noise, part, self._data.present, where):
                yield from self.terms(given, inner, f"{where}[{key!r}]")
        elif is_auto(noise):
            yield self._with_bounds(self._provisional(part))
        elif isinstance(noise, Custom):
            yield self._with_bounds(self._custom(noise, part))
        elif isinstance(noise, StatedError):
            for term in self._sized(noise, part, where):
                yield self._in_time(self._checked(self._with_bounds(term)), where)
        else:
            raise TypeError(
                f"`{where}` is {noise!r}. Pass an error model such as "
                'bayesabc.noise.Normal(0.3), or "auto", or a mapping with one for each column '
                "or key of `observed`."
            )

    def _sized(self, error: StatedError, part: Layout, where: str) -> Iterator[Term]:
        """A term for each stretch of the data over which no size changes its key or name."""
        cells, values = self._present(part), self._data.values
        if error.covariance is not None:
            yield self._correlated(error, part, f"The `cov` of `{where}`")
            return
        pieces = {
            label: list(self._pieces(size, size.given, part, where))
            for label, size in error.sizes.items()
        }
        owners = {label: np.zeros(len(values), dtype=np.intp) for label in pieces}
        numbers = {label: np.zeros(len(values)) for label in pieces}
        for label, own_pieces in pieces.items():
            for place, (own, size) in enumerate(own_pieces):
                owners[label][own] = place
                numbers[label][own] = np.nan if isinstance(size, str) else size
        for rows in grouped(combined([each[cells] for each in owners.values()], len(cells))):
            own, sizes = cells[rows], {}
            for label in pieces:
                size = pieces[label][owners[label][own[0]]][1]
                sizes[label] = size if isinstance(size, str) else numbers[label][own]
            yield error.term_type(error, own, values[own], sizes)

    def _pieces(
        self, size: Size, given: Any, part: Layout, where: str
    ) -> Iterator[tuple[Indices, Array | str]]:
        cells = self._present(part)
        if isinstance(given, str):
            yield cells, given
        elif (mapping := as_mapping(given, part)) is not None:
            for _, inner, entry in by_key(mapping, part, self._data.present, where):
                yield from self._pieces(size, entry, inner, where)
        else:
            what = f"The `{size.called}` of `{where}`"
            numbers = self._numbers(given, part, what)
            if (bad := np.flatnonzero(~size.allows(numbers))).size:
                raise ValueError(
                    f"{what} is {numbers[bad[0]]:g} at `{self._data.names[cells[bad[0]]]}`. Give "
                    f"{size.must_be} wherever there is an observed value."
                )
            yield cells, numbers

    def _numbers(self, size: Any, part: Layout, what: str) -> Array:
        """One for each cell that is no gap."""
        layout, numbers = lay_out(size)
        cells, positions = self._present(part), positions_of(part)
        if isinstance(layout, Block) and not layout.axes:
            return np.full(len(cells), numbers[0])
        is_table = isinstance(part, Block) and len(part.axes) > 1
        if is_table and is_bare(layout) and np.shape(size) == (splits(part)[0][0].size,):
            # One for each column.
            return np.resize(numbers, len(positions))[self._data.present[positions]]
        try:
            return numbers[match(part, self._data.present, layout).sources[cells]]
        except Mismatch as error:
            raise ValueError(
                f"{what} must be a number, a parameter's name, or shaped like `observed`. It has "
                f"{str(error).partition('. ')[0].rstrip('.')}."
            ) from None

    def _correlated(self, error: StatedError, part: Layout, what: str) -> Term:
        cells, positions = self._present(part), positions_of(part)
        covariance = as_numbers(_in_order_of(part, error.covariance))
        if covariance is not None and covariance.shape == (len(positions),) * 2:
            present = self._data.present[positions]
            covariance = covariance[np.ix_(present, present)]
        if covariance is None or covariance.shape != (len(cells),) * 2:
            raise ValueError(
                f"{what} must be a matrix of {len(positions)} by {len(positions)} numbers, a row "
                "and a column for each observed value."
            )
        variances = np.diag(covariance)
        if np.isfinite(covariance).all() and (variances > 0).all():
            sds = np.sqrt(variances)
            correlation = covariance / np.outer(sds, sds)
            is_symmetric = np.allclose(correlation, correlation.T, atol=1e-6)
            if is_symmetric and np.linalg.eigvalsh(correlation)[0] > 1e-12:
                named = error.sizes.get("sd")
                sizes = {"sd": named.given if named else np.ones(len(cells)), "factor": sds}
                observed = self._data.values[cells]
                return AdditiveTerm(error, cells, observed, sizes, correlation=correlation)
        raise ValueError(
            f"{what} is no covariance matrix: it must be symmetric and positive definite. Check "
            "it, or add a small variance to its diagonal."
        )

    def _provisional(self, part: Layout) -> Term:
        cells, values = self._present(part), self._data.values
        sds = np.empty(len(cells))
        for rows in grouped(combined([self.timeline.series[cells]], len(cells))):
            sds[rows] = PROVISIONAL_SD * size_of(values[cells[rows]])
        return AdditiveTerm(Normal(sds), cells, values[cells], {"sd": sds})

    def _custom(self, error: Custom, part: Layout) -> Term:
        if self._data is not self._paired:
            raise ValueError("A function must not get labels among its values.")
        data, cells = self._data, self._present(part)
        kept = None if len(cells) == len(positions_of(part)) else data.present

        def spread(row: Array) -> Array:
            numbers = data.numbers.copy()
            numbers[cells] = row
            return numbers

        def arrays(row: Array) -> Any:
            return as_arrays(part, spread(row), kept)

        def labelled(row: Array) -> Any:
            return as_source(data.written if part is data.layout else part, spread(row))

        return CustomTerm(
            error,
            cells,
            data.values[cells],
            {},
            forms=[arrays, labelled],
            whole=data.values[cells],
            places=np.arange(len(cells)),
            series=self.timeline.series[cells],
        )

    def _with_bounds(self, term: Term) -> Term:
        """A cell such as `<0.5` sets its own limit."""
        if (sides := self._paired.sides) is None or not (sides := sides[term.cells]).any():
            return term
        if not isinstance(term, AdditiveTerm):
            raise ValueError(
                f"`{self._data.names[term.cells[np.abs(sides).argmax()]]}` is only a bound, which "
                f"`{type(term.error).__name__}` cannot use. Choose `Normal`, `LogNormal` or "
                "`StudentT`, or leave that value out."
            )
        limits = {
            end: np.where(sides == side, term.observed, term.sizes.get(end, np.nan))
            for end, side in (("low", -1), ("high", 1))
        }
        return replace(term, sizes={**term.sizes, **limits})

    def _checked(self, term: Term) -> Term:
        if (bad := term.cells[term.error.unsuited(term)]).size:
            raise ValueError(
                f"`noise` is {term.error.name}, for which the data must be "
                f"{term.error.requirement}, but `{self._data.names[bad[0]]}` is "
                f"{self._data.values[bad[0]]:g}. Choose another error model, or leave that value "
                "out with NaN."
            )
        ones = dict.fromkeys(term.names, np.ones(1))
        if (bad := term.cells[term.spread(term.ideal(ones), ones)[0] < 1e-29]).size:
            raise ValueError(
                f"`noise` allows no error at all where `{self._data.names[bad[0]]}` is "
                f"{self._data.values[bad[0]]:g}. Give an `sd` above zero beside `relative`."
            )
        return term

    def _in_time(self, term: Term, where: str) -> Term:
        if "correlation_time" not in term.sizes:
            return term
        timeline = self.timeline[term.cells]
        term = replace(term, timeline=timeline).select(timeline.order)
        gaps, start = timeline[timeline.order].gaps, f"`{where}` has a `correlation_time`"
        if term.has_mass.any():
            name = self._data.names[term.cells[term.has_mass.argmax()]]
            raise ValueError(
                f"{start}, which cannot be combined with data beyond a detection limit, such as "
                f"`{name}`. Drop one of the two."
            )
        if not gaps.all() and "sd+" not in term.sizes:
            name = self._data.names[term.cells[gaps.argmin()]]
            example = wording.either(
                'Normal("sd") + Normal("drift", correlation_time="time")', "a list of two"
            )
            raise ValueError(
                f"{start}, so measurements at one time would have the same error, but `{name}` is "
                f"measured more than once. Add an independent error, as in {example}."
            )
        return term

    def _present(self, part: Layout) -> Indices:
        return cells_of(part, self._data.present)


def _in_order_of(part: Layout, covariance: Any) -> Any:
    """A labelled matrix, under the labels of a series or the keys of a mapping."""
    if not isinstance(covariance, pd.DataFrame) or is_bare(part):
        return covariance
    labels = splits(part)[0][0]
    rows, columns = (locate(labels, Axis.of(index)) for index in covariance.axes)
    is_labelled = labels.size == len(positions_of(part)) and min(*rows, *columns) >= 0
    return covariance.iloc[rows, columns] if is_labelled else covariance
