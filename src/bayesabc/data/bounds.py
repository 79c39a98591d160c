"""Data such as `<0.5`, which say only that a value lay below a limit, or above one."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bayesabc._arrays import Array
from bayesabc.data.labels import is_among
from bayesabc.data.layout import lay_out
from bayesabc.data.pairing.cleaning import cleaned
from bayesabc.data.pairing.stated import StatedLayout
from bayesabc.data.polars_frames import is_polars, to_pandas

SIDES = {"<": -1, "≤": -1, ">": 1, "≥": 1}
BOUND = re.compile(r"\s*([<>≤≥])=?\s*(\S+)\s*")


@dataclass(frozen=True)
class Bounded:
    """Data with each bound at its limit."""

    values: Any
    sides: Array | None
    """As `Observation.sides`."""


def read_bounds(observed: Any, stated: StatedLayout) -> Bounded:
    if isinstance(observed, Bounded):
        return observed
    if (values := _replaced(observed, stated, lambda _, limit: limit)) is observed:
        return Bounded(observed, None)
    marked = _replaced(observed, stated, lambda side, _: side * np.inf)
    numbers = lay_out(cleaned(marked, stated))[1]
    return Bounded(values, np.where(np.isinf(numbers), np.sign(numbers), 0))


def _replaced(value: Any, stated: StatedLayout, number: Callable[[int, float], float]) -> Any:
    inner = partial(_replaced, stated=stated, number=number)
    whole = to_pandas(value) if is_polars(value) else value
    if isinstance(whole, Mapping | pd.DataFrame):
        given = [(k, part) for k, part in whole.items() if not is_among(k, stated.labels or ())]
        changed = {key: new for key, part in given if (new := inner(part)) is not part}
        if not changed:
            return value
        copy = whole.copy() if isinstance(whole, pd.DataFrame) else dict(whole)
        for key, part in changed.items():
            copy[key] = part
        return copy
    if not _holds_text(value):
        return value
    cells = np.array(value, dtype=object)
    bounds = {at: bound for at, cell in np.ndenumerate(cells) if (bound := _bound(cell))}
    if not bounds or _are_classes(cells, len(bounds), stated):
        return value
    for at, bound in bounds.items():
        cells[at] = number(*bound)
    return pd.Series(cells, value.index, name=value.name) if isinstance(value, pd.Series) else cells


def _holds_text(value: Any) -> bool:
    if isinstance(value, np.ndarray | pd.Series):
        return value.dtype.kind in "OU"
    is_list = isinstance(value, list | tuple)
    return any(map(_holds_text, value)) if is_list else isinstance(value, str)


def _bound(cell: Any) -> tuple[int, float] | None:
    found = BOUND.fullmatch(cell) if isinstance(cell, str) else None
    if found is None or not np.isfinite(limit := float(pd.to_numeric(found[2], errors="coerce"))):
        return None
    return SIDES[found[1]], limit


def _are_classes(cells: Any, bounds: int, stated: StatedLayout) -> bool:
    """Such as the ages <1, 1-4 and >4."""
    filled = pd.Series([cell for cell in cells.ravel() if cell not in stated.missing]).dropna()
    numbers = int(pd.to_numeric(filled, errors="coerce").notna().sum())
    return numbers + bounds < len(filled) or (not numbers and len(filled) > 1 and filled.is_unique)
