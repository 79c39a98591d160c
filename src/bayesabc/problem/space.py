"""The interface between a user's prior and the working coordinates."""

from collections.abc import Mapping
from typing import Protocol

import numpy as np

from bayesabc._arrays import Array
from bayesabc.problem.elements import Shape


class Space(Protocol):
    """A prior without its constraint.

    `values` (n, p) are in the user's units and order. `points` (n, p) are in working coordinates:
    of order one, and ordered by name, so that the order in which the user lists them is immaterial.
    """

    names: tuple[str, ...]
    integers: tuple[str, ...]
    arrays: Mapping[str, Shape]
    support: Array
    """Bounds (p, 2) of the values, which may be infinite."""
    box: Array
    """Finite bounds (p, 2) of the points."""

    def to_points(self, values: Array) -> Array: ...

    def to_values(self, points: Array) -> Array: ...

    def value_of(self, name: str, points: Array) -> Array:
        """One column of `to_values`."""

    def centred(self, points: Array) -> Array:
        """Each integer's coordinate moved to the middle of its stretch."""

    def value_log_density(self, values: Array) -> Array: ...

    def point_log_density(self, points: Array) -> Array:
        """The log density of points inside the box."""

    def draw(self, size: int, rng: np.random.Generator) -> Array:
        """Independent points."""

    def spread(self, size: int, rng: np.random.Generator) -> Array:
        """Evenly spread points; `size` is a power of two, and a longer list extends a shorter."""
