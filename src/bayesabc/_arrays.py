"""Array types shared by every layer."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.floating[Any]]
Mask: TypeAlias = NDArray[np.bool_]
Indices: TypeAlias = NDArray[np.intp]
LogDensity: TypeAlias = Callable[[Array], Array]
"""Maps points (n, p) to unnormalised log densities (n,), with -inf outside the support."""

_LATTICE = 2.0**32


def snap(values: Array) -> Array:
    """Round values of order one to multiples of 2⁻³².

    A change of units perturbs the last bits of scaled values, and a sequential design would amplify
    that into a different run. Snapping removes the perturbation.
    """
    return np.round(values * _LATTICE) / _LATTICE
