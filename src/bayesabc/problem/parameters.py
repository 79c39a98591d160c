"""What each name in a prior is, and what the simulator receives."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayesabc._arrays import Array
from bayesabc.problem.elements import Shape, element_names
from bayesabc.problem.limits import MOST_PARAMETERS


@dataclass(frozen=True)
class Parameters:
    names: tuple[str, ...]
    """Those that have a posterior, in the prior's order. Rows of values follow it."""
    integers: tuple[str, ...] = ()
    fixed: Mapping[str, float] = field(default_factory=dict)
    error_scales: tuple[str, ...] = ()
    """Those that `noise` names. They describe the measurements, so no run depends on them."""
    arrays: Mapping[str, Shape] = field(default_factory=dict)
    """The entries of the prior that are arrays. `names` has their elements."""

    @cached_property
    def entries(self) -> dict[str, list[str]]:
        """For each entry of the prior that has a posterior, its `names`."""
        homes = {e: name for name, shape in self.arrays.items() for e in element_names(name, shape)}
        entries: dict[str, list[str]] = {}
        for name in self.names:
            entries.setdefault(homes.get(name, name), []).append(name)
        return entries

    @property
    def listed(self) -> list[str]:
        """The `entries`, each array with its size."""
        sizes = {name: " × ".join(map(str, shape)) for name, shape in self.arrays.items()}
        return [
            f"{name} ({sizes[name]} values)" if name in sizes else name for name in self.entries
        ]

    @cached_property
    def columns(self) -> dict[str, int]:
        return {name: column for column, name in enumerate(self.names)}

    @property
    def are_many(self) -> bool:
        return len(self.varied) > MOST_PARAMETERS

    @cached_property
    def varied(self) -> tuple[str, ...]:
        """Those in which runs differ."""
        return tuple(name for name in self.names if name not in self.error_scales)

    @property
    def varied_entries(self) -> tuple[str, ...]:
        return tuple(name for name in self.entries if name not in self.error_scales)

    @property
    def inputs(self) -> tuple[str, ...]:
        """Those that the simulator receives."""
        return tuple(name for name in (*self.names, *self.fixed) if name not in self.error_scales)

    @property
    def passed(self) -> tuple[str, ...]:
        """The `inputs`, with each array under its one name."""
        return tuple(name for name in (*self.entries, *self.fixed) if name not in self.error_scales)

    @property
    def spelled(self) -> tuple[str, ...]:
        """All that a template may name: the `inputs`, and each whole array."""
        return (*self.inputs, *self.arrays)

    def named(self, values: Array) -> list[dict[str, Any]]:
        """Rows (n, p) by the prior's names, with the fixed parameters, and integers as `int`."""
        columns, integers = [], set(self.integers)
        for name, elements in self.entries.items():
            first = self.columns[elements[0]]
            own = values[:, first : first + len(elements)]
            if elements[0] in integers:
                own = own.round().astype(np.int64)
            own = own.reshape(len(values), *self.arrays.get(name, ()))
            columns.append(own.copy() if name in self.arrays else own.tolist())
        rows = zip(*columns, strict=True)
        return [dict(zip(self.entries, row, strict=True), **self.fixed) for row in rows]

    def arguments(self, values: Array) -> list[dict[str, Any]]:
        """What the simulator is given for each row (n, p)."""
        passed = self.passed
        return [{name: row[name] for name in passed} for row in self.named(values)]

    def scales(self, values: Array) -> dict[str, Array]:
        """The error scales (n,) in rows (n, p)."""
        return self.scales_from(lambda name: values[:, self.columns[name]], len(values))

    def scales_from(self, values_of: Callable[[str], Array], count: int) -> dict[str, Array]:
        """The error scales (count,). Those that are not fixed are looked up by name."""
        fixed = self.fixed
        return {
            name: np.full(count, float(fixed[name])) if name in fixed else values_of(name)
            for name in self.error_scales
        }

    def resolvable(self, sds: "pd.Series[float]") -> "pd.Series[float]":
        """Posterior sds against which to judge precision. An integer that is certain has none, so
        each counts as spread over its own step."""
        return (sds**2 + sds.index.isin(self.integers) / 12) ** 0.5

    def table(self, values: Array) -> pd.DataFrame:
        table = pd.DataFrame(values, columns=list(self.names))
        return table.astype(dict.fromkeys(self.integers, "int64")) if self.integers else table
