"""A parameter that is an array has an element for each value: `k[0]`, `k[1]`, or `k[0,2]`."""

from collections.abc import Mapping
from functools import cache
from itertools import product
from typing import Any

import numpy as np

Shape = tuple[int, ...]


@cache
def element_names(name: str, shape: Shape) -> tuple[str, ...]:
    """In the order of `numpy.ravel`."""
    return tuple(f"{name}[{','.join(map(str, at))}]" for at in product(*map(range, shape)))


def flattened(params: Mapping[str, Any]) -> dict[str, float]:
    """With each array's elements in its place."""
    flat: dict[str, float] = {}
    for name, value in params.items():
        if isinstance(value, np.ndarray) and value.ndim:
            flat.update(zip(element_names(name, value.shape), value.ravel().tolist(), strict=True))
        else:
            flat[name] = value
    return flat
