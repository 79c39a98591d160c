"""The power transform of Box and Cox (1964), for powers that differ from column to column."""

import numpy as np
from scipy import special

from bayesabc._arrays import Array


def box_cox(bases: Array, powers: Array | float) -> Array:
    """(xᵏ − 1) / k, or log x where k = 0. SciPy's takes several times as long."""
    logs = np.log(bases)
    return np.where(powers == 0, logs, np.expm1(powers * logs) / np.where(powers == 0, 1, powers))


def inverse_box_cox(values: Array, powers: Array | float) -> Array:
    return np.asarray(special.inv_boxcox(values, powers))
