"""Reading parameter values that a user passes in."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from bayesabc._arrays import Array
from bayesabc.data.labels import listing
from bayesabc.problem.elements import Shape, element_names
from bayesabc.problem.limits import MOST_PARAMETERS


def as_values(argument: str, given: Any, names: Sequence[str]) -> Array:
    """Rows (n, p) from a table, a mapping, a list of mappings, or an array in the prior's order."""
    remedy = f"Give a number for each of {_listed(names)}."
    if isinstance(given, list | tuple) and given and isinstance(given[0], Mapping):
        given = pd.DataFrame(list(given))
    lone_column = isinstance(given, pd.Series) and len(names) == 1 and names[0] not in given
    labelled = isinstance(given, pd.DataFrame | pd.Series | Mapping) and not lone_column
    if labelled and (missing := [name for name in names if name not in given]):
        raise ValueError(f"`{argument}` lacks {_listed(missing)}. {remedy}")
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


def by_element(argument: str, given: Any, arrays: Mapping[str, Shape]) -> Any:
    """A mapping, or a list of them, with each array's elements in its place. Rows may lead."""
    if isinstance(given, list | tuple) and given and isinstance(given[0], Mapping):
        return [by_element(argument, row, arrays) for row in given]
    if not isinstance(given, Mapping):
        return given
    flat = {name: value for name, value in given.items() if name not in arrays}
    for name in arrays.keys() & given.keys():
        shape, found = arrays[name], np.shape(given[name])
        if found[-len(shape) :] != shape:
            raise ValueError(f"`{argument}` has {name} of shape {found}. The prior's is {shape}.")
        columns = np.reshape(given[name], (*found[: -len(shape)], -1)).T
        flat.update(zip(element_names(name, shape), columns, strict=True))
    return flat


def _listed(names: Sequence[str]) -> str:
    return listing(names) if len(names) > MOST_PARAMETERS else str(list(names))
