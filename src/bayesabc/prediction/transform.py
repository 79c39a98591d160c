"""The scale on which each cell is modelled.

An amount y becomes ((y + c)^λ − 1)/λ (Box and Cox 1964). A cell that takes both signs is bent
alike on either side of its centre (John and Draper 1980), if some runs lie wildly far from it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bayesabc._arrays import Array, Indices, Mask
from bayesabc._powers import box_cox, inverse_box_cox
from bayesabc.gp.shared import SharedBasis
from bayesabc.prediction.regression import quick_errors

POWERS = np.array([1.0, 0.5, 0.25, 0.0])
BENDING_COST = 3.0  # the log likelihood that a series must gain to leave its own scale
DISSENT_COST = 0.15  # the gain for each run at which a cell leaves the power of its series
SIGNED_UNIT = 3.0  # median absolute deviations, within which a signed cell stays nearly straight
WILD = 10.0  # such units
SMALLEST = 1e-300
LARGEST = 200.0  # on the working scale; its exponential can still be squared


@dataclass(frozen=True)
class Transform:
    units: Array
    offsets: Array
    is_signed: Mask
    powers: Array

    def __getitem__(self, cells: Indices) -> "Transform":
        return Transform(*(array[cells] for array in vars(self).values()))

    def forward(self, values: Array) -> Array:
        shifted = values / self.units + self.offsets
        signs = np.where(self.is_signed, np.sign(shifted), 1)
        bent = signs * box_cox(self.bases(values), self.powers)
        return np.where(self.powers == 1, shifted, bent)

    def bases(self, values: Array) -> Array:
        """What is raised to the power."""
        shifted = values / self.units + self.offsets
        return np.where(self.is_signed, 1 + np.abs(shifted), np.maximum(shifted, self.offsets / 2))

    def backward(self, working: Array) -> Array:
        floor = box_cox(np.abs(self.offsets) / 2 + SMALLEST, self.powers)
        sizes = np.where(self.is_signed, np.abs(working), np.maximum(working, floor))
        sizes = np.where(self.powers == 0, np.minimum(sizes, LARGEST), sizes)
        bases = inverse_box_cox(sizes, self.powers)
        unbent = np.where(self.is_signed, np.sign(working) * (bases - 1), bases)
        return np.asarray((np.where(self.powers == 1, working, unbent) - self.offsets) * self.units)


def powers_of_one(table: Array) -> Transform:
    """With the units and offsets that suit the runs (t, cells), nearest first, under any power."""
    near, is_signed = table[: max(len(table) // 4, 10)], table.min(axis=0) < 0
    centres = np.where(is_signed, np.median(near, axis=0), 0)
    deviations = np.sort(np.abs(near - centres), axis=0)
    # The median of those that are not zero, or else the largest value of any run.
    middle = np.minimum((len(near) + (deviations == 0).sum(axis=0)) // 2, len(near) - 1)
    typical = deviations[middle, np.arange(len(middle))]
    typical = np.where(typical > 0, typical, np.abs(table).max(axis=0))
    units = np.where(typical > 0, typical, 1.0) * np.where(is_signed, SIGNED_UNIT, 1)
    # Counts get an offset of one. Other amounts get enough to keep a zero among the rest.
    smallest = np.where(table > 0, table, units).min(axis=0)
    offsets = np.where((table == 0).any(axis=0), np.maximum(smallest / units, 1e-3), 1e-12)
    offsets = np.where(is_signed, -centres / units, offsets)
    return Transform(units, offsets, is_signed, np.ones(len(units)))


def choose_transform(table: Array, smoother: SharedBasis, series: Sequence[Indices]) -> Transform:
    """The powers of highest likelihood for runs (t, cells) that vary smoothly, with even noise."""
    plain = powers_of_one(table)
    scores = np.zeros((len(POWERS), table.shape[1]))
    is_straight = plain.is_signed & (plain.bases(table).max(axis=0) < WILD)
    if len(cells := np.flatnonzero(~is_straight)):
        scales = [replace(plain[cells], powers=np.full(len(cells), power)) for power in POWERS]
        likelihoods = np.array([_log_likelihood(table[:, cells], one, smoother) for one in scales])
        scores[:, cells] = likelihoods - likelihoods[0]
    scores[1:, is_straight] = -np.inf
    for cells in series:
        shared = np.argmax(scores[:, cells].sum(axis=1) - BENDING_COST * (POWERS != 1))
        scores[shared, cells] += DISSENT_COST * len(table) + BENDING_COST
    return replace(plain, powers=POWERS[scores.argmax(axis=0)])


def _log_likelihood(table: Array, scale: Transform, smoother: SharedBasis) -> Array:
    errors = quick_errors(smoother, scale.forward(table))
    log_sds = np.log(np.abs(errors).mean(axis=0) + 1e-300)
    log_jacobians = (scale.powers - 1) * np.log(scale.bases(table)).sum(axis=0)
    return np.asarray(log_jacobians - len(table) * log_sds)
