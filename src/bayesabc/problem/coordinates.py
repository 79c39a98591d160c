"""The unit-free coordinate in which the GP sees a parameter.

A prior that fills an interval, on the linear or the log scale, is mapped to [−1, 1] through its
distribution function. Any other is mapped to half its normal score. The map is therefore linear for
uniform and normal priors and logarithmic for log-uniform and log-normal ones, and it tames heavy
tails.
"""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from scipy import special

from bayesabc._arrays import Array

SCORE_SCALE = 0.5
SCORE_LIMIT = 7.0  # leaves out 3·10⁻¹² of the prior
FLATNESS = 20.0  # how far the density may vary over an interval that it "fills"

Function: TypeAlias = Callable[[Any], Array]


def limit_of(flat: bool) -> float:
    return 1.0 if flat else SCORE_SCALE * SCORE_LIMIT


def to_coordinate(below: Array, above: Array, flat: Any) -> Array:
    """From the prior's mass below and above each value."""
    below, above = np.clip(below, 0, 1), np.clip(above, 0, 1)
    if np.all(flat):
        return 2 * below - 1
    scores = np.where(below < 0.5, special.ndtri(below), -special.ndtri(above))
    return np.where(flat, 2 * below - 1, SCORE_SCALE * scores)
