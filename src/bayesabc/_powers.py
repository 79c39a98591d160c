"""The power transform, with a power for each column.

An amount y becomes (xᵏ − 1)/k, or log x where k = 0, for x = y/unit + offset (Box and Cox 1964). A
column that takes both signs is bent alike on either side of x = 0 (John and Draper 1980).
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from bayesabc._arrays import Array, Indices, Mask

SMALLEST = 1e-300
LARGEST_LOG = 200.0  # its exponential can still be squared


@dataclass(frozen=True)
class PowerTransform:
    """Under the power one, x is left as it is."""

    powers: Array
    offsets: Array
    units: Array
    is_signed: Mask

    @classmethod
    def of_amounts(cls, powers: Array, offsets: Array | float = 0.0) -> "PowerTransform":
        zeros = np.zeros(len(powers))
        return cls(powers, zeros + offsets, zeros + 1, zeros > 0)

    def __getitem__(self, columns: Indices | slice) -> "PowerTransform":
        return PowerTransform(*(array[columns] for array in vars(self).values()))

    def forward(self, values: Array) -> Array:
        shifted = values / self.units + self.offsets
        signs = np.where(self.is_signed, np.sign(shifted), 1)
        return np.where(self.powers == 1, shifted, signs * self._bent(self.bases(values)))

    def backward(self, working: Array) -> Array:
        sizes = np.where(
            self.is_signed, np.abs(working), np.maximum(working, self._bent(self._lowest_bases))
        )
        sizes = np.where(self.powers == 0, np.minimum(sizes, LARGEST_LOG), sizes)
        bases = special.inv_boxcox(sizes, self.powers)
        unbent = np.where(self.is_signed, np.sign(working) * (bases - 1), bases)
        return np.asarray((np.where(self.powers == 1, working, unbent) - self.offsets) * self.units)

    def log_slopes(self, values: Array) -> Array:
        """The logs of the derivatives of `forward`."""
        return np.asarray((self.powers - 1) * np.log(self.bases(values)) - np.log(self.units))

    def bases(self, values: Array) -> Array:
        """What is raised to the power."""
        shifted = values / self.units + self.offsets
        amounts = np.maximum(shifted, self._lowest_bases)
        return np.where(self.is_signed, 1 + np.abs(shifted), amounts)

    @property
    def _lowest_bases(self) -> Array:
        return np.asarray(np.abs(self.offsets) / 2 + SMALLEST)

    def _bent(self, bases: Array) -> Array:
        """SciPy's Box–Cox takes several times as long."""
        logs, is_log = np.log(bases), self.powers == 0
        bent = np.expm1(self.powers * logs) / np.where(is_log, 1, self.powers)
        return np.where(is_log, logs, bent)
