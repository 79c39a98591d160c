"""Reading what a simulator returns: a discrepancy, or summaries shaped like `observed`."""

import reprlib
import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from bayesabc._arrays import Array
from bayesabc.data.layout import Group, Layout, bare, by_key, cell_names, lay_out
from bayesabc.problem.arguments import MissingFunction, Unavailable, function_of
from bayesabc.problem.limits import check_summaries

Distance: TypeAlias = Callable[[Any, Any], float]


class OutputError(ValueError):
    """A simulator's output cannot be turned into a discrepancy."""


class Outputs:
    """Turns each output into flat summaries and, unless the default distance is used, a number."""

    def __init__(self, observed: Any = None, distance: Distance | None = None) -> None:
        if distance is not None:
            function_of("distance", distance, "simulated", "observed")
            if observed is None:
                raise ValueError(
                    "`distance` needs `observed`. Pass the observed summaries, or drop `distance` "
                    "and have the simulator return the discrepancy."
                )
        self._distance = distance
        self.layout: Layout | None = None
        self.observed: Array | None = None
        if observed is not None:
            self.layout, values = lay_out(_parse_observed(observed))
            self.compared = by_key(self.layout)  # where each summary lies in the layout
            self.observed = values[self.compared]
        self.has_distance = distance is not None
        self.can_measure = self.has_distance and not isinstance(distance, Unavailable)
        self.needs_scaling = observed is not None and distance is None
        if self.observed is not None and distance is None:
            check_summaries(len(self.observed))

    @property
    def labels(self) -> list[str]:
        """A name for each flat summary: its key, its position, or both."""
        listed = self.listed_labels
        return [listed[position] for position in self.compared] if listed else []

    @property
    def listed_labels(self) -> list[str]:
        """`labels` in the order that `arranged` takes."""
        return [] if self.layout is None else cell_names(self.layout)

    def shaped(self, flat: Array) -> Any:
        """Flat summaries in the form of `observed`."""
        assert self.layout is not None
        return bare(self.layout, flat[np.argsort(self.compared)])

    def arranged(self, numbers: Any) -> Any:
        """A plain list of numbers in the form of `observed`, taking its keys in their order."""
        flat = np.ravel(numbers)
        if len(flat) != (size := 1 if self.observed is None else len(self.observed)):
            wanted = (
                "one, the discrepancy" if self.observed is None else f"{size}, as in `observed`"
            )
            raise OutputError(f"The simulator gave {len(flat)} numbers. It must give {wanted}.")
        return flat[0] if self.layout is None else bare(self.layout, flat)

    def distances(self, rows: Array) -> Array:
        """The user's distance of made-up summaries (n, d), with NaN where it rejects them."""
        assert self._distance is not None
        assert self.observed is not None
        if not self.can_measure:
            self._distance(None, None)
        distances = np.full(len(rows), np.nan)
        with warnings.catch_warnings(action="ignore"):
            for index, row in enumerate(rows):
                with suppress(Exception):
                    value = self._distance(self.shaped(row), self.shaped(self.observed))
                    distances[index] = np.asarray(value).item()
        return distances

    def read(self, output: Any) -> tuple[float, Array | None]:
        """The discrepancy (NaN if it is left to the default distance) and the flat summaries."""
        if self.layout is None or self.observed is None:
            remedy = "Return one number, the discrepancy, or pass `observed` to return summaries."
            return _one_number(output, "`simulate`", remedy), None
        summaries = _listed(self.layout, output)[self.compared]
        if self._distance is None or np.isnan(summaries).any():
            return np.nan, summaries
        try:
            value = self._distance(self.shaped(summaries), self.shaped(self.observed))
        except MissingFunction:
            raise
        except Exception as error:
            raise OutputError(
                f"`distance` raised {error!r}. Make it accept (simulated, observed), "
                "each shaped like `observed`."
            ) from error
        return _one_number(value, "`distance`", "Make it return one number."), summaries


def _numbers(value: Any) -> Array | None:
    """A fresh float array, or None if `value` is not a regular array of real numbers."""
    if value is None or isinstance(value, str | bytes):
        return None
    try:
        array = np.asarray(value)
        return array.astype(float) if array.dtype.kind in "biufO" else None
    except (TypeError, ValueError):
        return None


def _describe(value: Any) -> str:
    numbers = _numbers(value)
    return reprlib.repr(value) if numbers is None else f"shape {numbers.shape}"


def _one_number(value: Any, source: str, remedy: str) -> float:
    numbers = _numbers(value)
    if numbers is None or numbers.size != 1:
        raise OutputError(f"{source} returned {_describe(value)}. {remedy}")
    return float(numbers.item())


def _parse_observed(observed: Any) -> Array | dict[Any, Array]:
    def part(where: str, value: Any) -> Array:
        numbers = _numbers(value)
        if numbers is None or numbers.size == 0:
            raise ValueError(
                f"{where} is {reprlib.repr(value)}. Pass the observed summaries as numbers, "
                "in a sequence or a mapping."
            )
        if not np.isfinite(numbers).all():
            position = int(np.flatnonzero(~np.isfinite(numbers))[0])
            raise ValueError(
                f"{where} holds NaN or infinity, at position {position}. "
                "Drop that summary, both here and from the simulator's output."
            )
        return numbers

    if isinstance(observed, Mapping) and observed:
        plain = {k.item() if isinstance(k, np.generic) else k: v for k, v in observed.items()}
        return {key: part(f"`observed[{key!r}]`", value) for key, value in plain.items()}
    return part("`observed`", observed)


def _listed(layout: Layout, output: Any, where: str = "") -> Array:
    """The output's numbers in the order of the layout."""
    if isinstance(layout, Group):
        output = output.to_dict() if isinstance(output, pd.Series) else output
        if not isinstance(output, Mapping) or output.keys() != layout.parts.keys():
            got = f"the keys {list(output)}" if isinstance(output, Mapping) else _describe(output)
            raise OutputError(
                f"`simulate` returned {got}. Return a mapping with the keys of `observed`: "
                f"{list(layout.parts)}."
            )
        return np.concatenate(
            [_listed(part, output[key], f"[{key!r}]") for key, part in layout.parts.items()]
        )
    numbers = _numbers(output)
    if numbers is None or numbers.squeeze().shape != layout.positions.squeeze().shape:
        raise OutputError(
            f"`simulate` returned {_describe(output)}, but `observed{where}` has shape "
            f"{layout.positions.shape}. Return summaries shaped like `observed`."
        )
    return numbers.ravel()
