"""One entry of the `prior` mapping: a number, an array of independent values, or a field."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from scipy import stats

from bayesabc import _wording as wording
from bayesabc._arrays import Array, Mask
from bayesabc.problem.elements import Shape
from bayesabc.problem.fields import Field
from bayesabc.problem.integers import (
    IntegerAxis,
    IntegerMarginal,
    argument_names,
    is_discrete,
    vector_arguments,
)
from bayesabc.problem.limits import check_values
from bayesabc.problem.marginals import WorkingAxis, as_distribution, parse_marginal

MULTIVARIATE_NORMAL = type(stats.multivariate_normal([0, 0]))


class Entry(Protocol):
    """Its m values, as columns (n, m)."""

    @property
    def shape(self) -> Shape: ...

    @property
    def flat(self) -> Mask:
        """Which working coordinates (m,) are uniform. The others are normal."""

    @property
    def support(self) -> Array:
        """(m, 2)."""

    def to_working(self, values: Array) -> Array: ...

    def from_working(self, working: Array) -> Array: ...

    def log_density(self, values: Array) -> Array:
        """(n,)."""


@dataclass(frozen=True)
class Continuous:
    shape: Shape
    axis: WorkingAxis

    @property
    def flat(self) -> Mask:
        return np.ravel(self.axis.flat)

    @property
    def support(self) -> Array:
        return np.column_stack([np.ravel(end) for end in self.axis.marginal.support])

    def to_working(self, values: Array) -> Array:
        return self.axis.to_working(self._shaped(values)).reshape(values.shape)

    def from_working(self, working: Array) -> Array:
        return self.axis.from_working(self._shaped(working)).reshape(working.shape)

    def log_density(self, values: Array) -> Array:
        logs = self.axis.marginal.logpdf(self._shaped(values))
        return np.asarray(logs.reshape(values.shape).sum(axis=1))

    def _shaped(self, columns: Array) -> Array:
        return columns.reshape(len(columns), *self.shape)


@dataclass(frozen=True)
class Integers:
    shape: Shape
    axes: list[IntegerAxis]

    @property
    def flat(self) -> Mask:
        return np.array([axis.flat for axis in self.axes])

    @property
    def support(self) -> Array:
        return np.array([axis.marginal.support for axis in self.axes])

    def to_working(self, values: Array) -> Array:
        return np.column_stack([axis.to_working(column) for axis, column in self._pairs(values)])

    def from_working(self, working: Array) -> Array:
        return np.column_stack([axis.from_working(column) for axis, column in self._pairs(working)])

    def log_density(self, values: Array) -> Array:
        logs = [axis.marginal.logpdf(column) for axis, column in self._pairs(values)]
        return np.asarray(np.sum(logs, axis=0))

    def _pairs(self, columns: Array) -> list[tuple[IntegerAxis, Array]]:
        return list(zip(self.axes, columns.T, strict=True))


def parse_entry(name: str, spec: Any) -> Entry:
    where = f"`{wording.prior_entry(name)}`"
    if isinstance(spec, MULTIVARIATE_NORMAL):
        check_values(spec.dim)
        return Field.of(where, spec)
    if isinstance(spec, Field):
        return spec
    spec = as_distribution(where, spec)
    if is_discrete(spec) and (shape := _shape_of_discrete(spec)):
        return Integers(shape, [_integer_axis(name, each) for each in _elements(spec, shape)])
    marginal = parse_marginal(name, spec)
    if isinstance(marginal, IntegerMarginal):
        return Integers((), [IntegerAxis(marginal)])
    shape = np.shape(marginal.support[0])
    check_values(int(np.prod(shape)))
    return Continuous(shape, WorkingAxis(marginal))


def _shape_of_discrete(spec: Any) -> Shape:
    return np.broadcast(*spec.support()).shape if hasattr(spec, "dist") else ()


def _elements(spec: Any, shape: Shape) -> list[Any]:
    check_values(int(np.prod(shape)))
    names = [*argument_names(spec.dist), "loc"]
    arguments, vectors = (
        dict(zip(names, spec.args, strict=False)) | spec.kwds,
        vector_arguments(spec.dist),
    )
    arrays = {
        name: np.broadcast_to(value, shape + np.shape(value)[-1:] if name in vectors else shape)
        for name, value in arguments.items()
    }
    return [
        spec.dist(**{name: array[index] for name, array in arrays.items()})
        for index in np.ndindex(shape)
    ]


def _integer_axis(name: str, spec: Any) -> IntegerAxis:
    marginal = parse_marginal(name, spec)
    assert isinstance(marginal, IntegerMarginal)
    return IntegerAxis(marginal)
