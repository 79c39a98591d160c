"""Array types shared by every layer, and work on a large table a part at a time."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.floating[Any]]
Mask: TypeAlias = NDArray[np.bool_]
Indices: TypeAlias = NDArray[np.intp]
LogDensity: TypeAlias = Callable[[Array], Array]
"""Maps points (n, p) to unnormalised log densities (n,), with -inf outside the support."""

IN_CACHE = 50_000  # values; more would leave the processor's cache
IN_MEMORY = 1_000_000  # values, for work that has a cost for each block
_LATTICE = 2.0**32


def blocks(count: int, width: int, most: int | None = None) -> list[slice]:
    """Of `count` rows or columns with `width` values each, so that a block holds about `most`."""
    step = max((most or IN_MEMORY) // max(width, 1), 1)
    return [slice(start, start + step) for start in range(0, count, step)]


def overwrite(table: Array, function: Callable[[Array], Array]) -> None:
    """With a function of its rows."""
    for rows in blocks(*table.shape):
        table[rows] = function(table[rows])


def steady_svd(table: Array) -> tuple[Array, Array, Array]:
    """The thin one. LAPACK's quick method sometimes fails on a table of low rank."""
    try:
        return np.linalg.svd(table, full_matrices=False)
    except np.linalg.LinAlgError:
        from scipy import linalg  # here, since a worker imports no SciPy

        left, sizes, right = linalg.svd(table, full_matrices=False, lapack_driver="gesvd")
        return left, sizes, right


def snap(values: Array) -> Array:
    """Round values of order one to multiples of 2⁻³².

    A change of units perturbs the last bits of scaled values, and a sequential design would amplify
    that into a different run. Snapping removes the perturbation.
    """
    return np.round(values * _LATTICE) / _LATTICE
