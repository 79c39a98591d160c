"""The data with gaps for the codes that the user has named, and without unwanted text."""

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from bayesabc.data.forms import as_source
from bayesabc.data.labels import is_among
from bayesabc.data.layout import lay_out, positions_of
from bayesabc.data.pairing.reading import relabelled
from bayesabc.data.pairing.stated import StatedLayout
from bayesabc.data.polars_frames import is_polars, to_pandas, to_polars
from bayesabc.data.values import as_numbers


def cleaned(observed: Any, stated: StatedLayout) -> Any:
    if stated.labels is None and not stated.missing:
        return observed
    if is_polars(observed):
        return to_polars(cleaned(to_pandas(observed), stated))
    if isinstance(observed, pd.Series):
        observed = _without_words(observed, stated)
    elif isinstance(observed, pd.DataFrame) and observed.columns.is_unique:
        observed = _table(observed, stated)
    layout, numbers = lay_out(observed)
    cells = positions_of(relabelled(layout, numbers, stated.labels or ()))
    gaps = cells[np.isin(numbers[cells], list(_numeric(stated.missing)))]
    numbers[gaps] = np.nan
    return as_source(layout, numbers) if len(gaps) else observed


def _table(table: pd.DataFrame, stated: StatedLayout) -> pd.DataFrame:
    table = table.copy()
    for name in [name for name in table if not is_among(name, stated.labels or ())]:
        table[name] = _without_words(table[name], stated)
        is_unnamed = stated.labels is not None and not is_among(name, stated.values or ())
        if is_unnamed and as_numbers(table[name]) is None:
            del table[name]
    return table


def _without_words(column: "pd.Series[Any]", stated: StatedLayout) -> "pd.Series[Any]":
    """One code such as `M` makes text of a whole column."""
    is_code = column.isin([code for code in stated.missing if isinstance(code, str)])
    numbers = as_numbers(column.astype(object).mask(is_code)) if is_code.any() else None
    return column if numbers is None else pd.Series(numbers, column.index, name=column.name)


def _numeric(codes: tuple[str | float, ...]) -> set[float]:
    numbers = set()
    for code in codes:
        with suppress(ValueError):
            numbers.add(float(code))
    return numbers
