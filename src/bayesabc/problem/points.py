"""Reading parameter values that a user passes in."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from bayesabc._arrays import Array


def as_values(argument: str, given: Any, names: Sequence[str]) -> Array:
    """Rows (n, p) from a table, a mapping, a list of mappings, or an array in the prior's order."""
    remedy = f"Give a number for each of {list(names)}."
    if isinstance(given, list | tuple) and given and isinstance(given[0], Mapping):
        given = pd.DataFrame(list(given))
    lone_column = isinstance(given, pd.Series) and len(names) == 1 and names[0] not in given
    labelled = isinstance(given, pd.DataFrame | pd.Series | Mapping) and not lone_column
    if labelled and (missing := [name for name in names if name not in given]):
        raise ValueError(f"`{argument}` lacks {missing}. {remedy}")
    try:
        if labelled:
            given = np.column_stack(np.broadcast_arrays(*(given[name] for name in names)))
        values = np.array(given, dtype=float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"`{argument}` is not a table of numbers ({error}). {remedy}") from None
    if values.ndim < 2:
        values = values.reshape(-1, 1) if len(names) == 1 else values.reshape(1, -1)
    if values.shape[1:] != (len(names),):
        raise ValueError(f"`{argument}` has shape {np.shape(given)}. {remedy}")
    if np.isnan(values).any():
        raise ValueError(f"`{argument}` holds NaN. {remedy}")
    return values
