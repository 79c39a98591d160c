"""From what the user gave as `noise` to a term for each part of the data."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from bayesabc._arrays import Array, Indices
from bayesabc.data.dimensions import cut, dimensions_of
from bayesabc.data.labels import Axis, listing, locate
from bayesabc.data.layout import Block, Group, Layout, is_bare, lay_out, positions_of
from bayesabc.data.observation import Observation
from bayesabc.data.pairing.matching import match
from bayesabc.data.pairing.mismatch import Mismatch
from bayesabc.data.values import as_numbers
from bayesabc.noise.distribution import ErrorDistribution, Noise
from bayesabc.noise.model import ErrorModel, Term


def error_model(noise: Noise, data: Observation) -> ErrorModel:
    """Over all the data's positions. It may describe them with or without their labels' columns."""
    if data.layout is not data.written:
        with suppress(ValueError):
            plain = Observation(data.source, data.written, data.numbers, data.order)
            return error_model(noise, plain).only(data.present)
    return ErrorModel(data.values, tuple(_TermFinder(data).terms(noise, data.layout, "noise")))


class _TermFinder:
    def __init__(self, data: Observation) -> None:
        self._data = data

    def terms(self, noise: Any, part: Layout, where: str) -> Iterator[Term]:
        if isinstance(noise, Mapping):
            for key, inner, given in self._by_key(noise, part, where):
                yield from self.terms(given, inner, f"{where}[{key!r}]")
        elif isinstance(noise, ErrorDistribution):
            self._check_data(noise, part)
            if noise.covariance is None:
                yield from self._scaled(noise, noise.scale, part, where)
            else:
                yield self._correlated(noise, part, f"The `cov` of `{where}`")
        else:
            raise TypeError(
                f"`{where}` is {noise!r}. Pass an error model such as bayesabc.noise.Normal(0.3), "
                "or a mapping with one for each column or key of `observed`."
            )

    def _scaled(
        self, distribution: ErrorDistribution, scale: Any, part: Layout, where: str
    ) -> Iterator[Term]:
        cells = self._present(part)
        if isinstance(scale, str):
            yield Term(distribution, cells, scale)
        elif (by_key := _as_mapping(scale, part)) is not None:
            for _, inner, given in self._by_key(by_key, part, where):
                yield from self._scaled(distribution, given, inner, where)
        else:
            what = f"The `{distribution.scale_name}` of `{where}`"
            scales = self._numbers(scale, part, what)
            if (bad := np.flatnonzero(~((scales > 0) & np.isfinite(scales)))).size:
                raise ValueError(
                    f"{what} is {scales[bad[0]]:g} at `{self._data.names[cells[bad[0]]]}`. Give a "
                    "positive number wherever there is an observed value."
                )
            yield Term(distribution, cells, scales)

    def _numbers(self, scale: Any, part: Layout, what: str) -> Array:
        """A scale for each cell that is no gap."""
        layout, numbers = lay_out(scale)
        cells, positions = self._present(part), positions_of(part)
        if isinstance(layout, Block) and not layout.axes:
            return np.full(len(cells), numbers[0])
        is_table = isinstance(part, Block) and len(part.axes) > 1
        if is_table and is_bare(layout) and np.shape(scale) == (_splits(part)[0][0].size,):
            # One for each column.
            return np.resize(numbers, len(positions))[self._data.present[positions]]
        try:
            return numbers[match(part, self._data.present, layout).sources[cells]]
        except Mismatch as error:
            raise ValueError(
                f"{what} must be a number, a parameter's name, or shaped like `observed`. It has "
                f"{str(error).partition('. ')[0].rstrip('.')}."
            ) from None

    def _correlated(self, distribution: ErrorDistribution, part: Layout, what: str) -> Term:
        cells, positions = self._present(part), positions_of(part)
        covariance = as_numbers(_in_order_of(part, distribution.covariance))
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
                return Term(distribution, cells, sds, correlation)
        raise ValueError(
            f"{what} is no covariance matrix: it must be symmetric and positive definite. Check "
            "it, or add a small variance to its diagonal."
        )

    def _by_key(
        self, given: Mapping[Any, Any], part: Layout, where: str
    ) -> Iterator[tuple[Any, Layout, Any]]:
        """Each key or column that has data, with its layout and its entry."""
        keys, values = Axis.of_keys(given), list(given.values())
        axis, parts = max(_splits(part), key=lambda split: (locate(split[0], keys) >= 0).mean())
        found = locate(axis, keys)
        if unknown := [key for place, key in enumerate(given) if place not in found]:
            raise ValueError(
                f"`{where}` names {listing(unknown)}, which `observed` lacks. Its columns or keys "
                f"are {listing(axis.items) or 'none'}."
            )
        for key, inner, place in zip(axis.items, parts, found, strict=True):
            if not len(self._present(inner)):
                continue
            if place < 0:
                raise ValueError(
                    f"`{where}` says nothing of {key!r}, which `observed` has. Give it an error "
                    "too, or leave it out of `observed`."
                )
            yield key, inner, values[place]

    def _check_data(self, distribution: ErrorDistribution, part: Layout) -> None:
        cells = self._present(part)
        if (bad := cells[~distribution.allows(self._data.values[cells])]).size:
            raise ValueError(
                f"`noise` is {type(distribution).__name__}, for which the data must be "
                f"{distribution.requirement}, but `{self._data.names[bad[0]]}` is "
                f"{self._data.values[bad[0]]:g}. Choose another error model, or leave that value "
                "out with NaN."
            )

    def _present(self, part: Layout) -> Indices:
        positions = positions_of(part)
        return positions[self._data.present[positions]]


def _splits(part: Layout) -> list[tuple[Axis, list[Layout]]]:
    """The ways to divide the data by label, columns first."""
    if isinstance(part, Group):
        return [(Axis.of_keys(part.parts), list(part.parts.values()))]
    assert isinstance(part, Block)
    splits: list[tuple[Axis, list[Layout]]] = [
        (Axis.of_keys(axis.items), [part.at(number, index) for index in range(axis.size)])
        for number, axis in reversed(list(enumerate(part.axes)))
    ]
    splits += [
        (Axis.of_keys(each.labels.items), list(cut(part, each)))
        for each in dimensions_of(part)
        if each.labels.size < part.axes[each.axis].size  # as the observables of a long table
    ]
    return splits or [(Axis.of_keys([part.name]), [part])]


def _as_mapping(scale: Any, part: Layout) -> Mapping[Any, Any] | None:
    """A scale that is given key by key, or column by column."""
    if isinstance(scale, Mapping):
        return scale
    columns = _splits(part)[0][0]
    if isinstance(scale, pd.Series):
        names_columns = (locate(columns, Axis.of(scale.index)) >= 0).all()
        is_table = isinstance(part, Block) and len(part.axes) > 1
        return scale.to_dict() if names_columns and (is_table or isinstance(part, Group)) else None
    has_names = isinstance(scale, list | tuple) and any(isinstance(item, str) for item in scale)
    if has_names and len(scale) == columns.size:
        return dict(zip(columns.items, scale, strict=True))
    return None


def _in_order_of(part: Layout, covariance: Any) -> Any:
    """A labelled matrix, under the labels of a series or the keys of a mapping."""
    if not isinstance(covariance, pd.DataFrame) or is_bare(part):
        return covariance
    labels = _splits(part)[0][0]
    rows, columns = (locate(labels, Axis.of(index)) for index in covariance.axes)
    is_labelled = labels.size == len(positions_of(part)) and min(*rows, *columns) >= 0
    return covariance.iloc[rows, columns] if is_labelled else covariance
