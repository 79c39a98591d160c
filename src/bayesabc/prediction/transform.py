"""The scale on which each cell is modelled: z = ((y + c)^λ − 1)/λ (Box and Cox 1964)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from bayesabc._arrays import Array, Indices
from bayesabc.gp.shared import SharedBasis
from bayesabc.prediction.regression import quick_errors

POWERS = np.array([1.0, 0.5, 0.25, 0.0])
BENDING_COST = 3.0  # the log likelihood that a series must gain to leave its own scale
DISSENT_COST = 0.15  # the gain for each run at which a cell leaves the power of its series


@dataclass(frozen=True)
class Transform:
    units: Array
    offsets: Array
    powers: Array

    def __getitem__(self, cells: Indices) -> "Transform":
        return Transform(self.units[cells], self.offsets[cells], self.powers[cells])

    def forward(self, values: Array) -> Array:
        shifted = values / self.units + self.offsets
        bent = special.boxcox(np.maximum(shifted, self.offsets / 2), self.powers)
        return np.where(self.powers == 1, shifted, bent)

    def backward(self, working: Array) -> Array:
        floor = special.boxcox(self.offsets / 2, self.powers)
        unbent = special.inv_boxcox(np.clip(working, floor, 200), self.powers)
        return np.asarray((np.where(self.powers == 1, working, unbent) - self.offsets) * self.units)


def powers_of_one(table: Array) -> Transform:
    """With the units and offsets that suit the runs (t, cells) under any power."""
    units = np.abs(table).mean(axis=0)
    units = np.where(units > 0, units, 1.0)
    smallest = np.where(table > 0, table, np.inf).min(axis=0)
    # Counts get an offset of one. Other amounts get enough to keep a zero among the rest.
    offsets = np.where((table == 0).any(axis=0), np.maximum(smallest / units, 1e-3), 1e-12)
    return Transform(units, np.where(np.isfinite(offsets), offsets, 1.0), np.ones(len(units)))


def choose_transform(table: Array, smoother: SharedBasis, series: Sequence[Indices]) -> Transform:
    """The powers of highest likelihood for runs (t, cells) that vary smoothly, with even noise."""
    plain = powers_of_one(table)
    amounts = np.flatnonzero(table.min(axis=0) >= 0)
    scores = np.full((len(POWERS), table.shape[1]), -np.inf)
    scores[0] = 0
    if len(amounts):
        shifted = plain.forward(table)[:, amounts]
        likelihoods = np.array([_log_likelihood(shifted, power, smoother) for power in POWERS])
        scores[:, amounts] = likelihoods - likelihoods[0]
    for cells in series:
        shared = np.argmax(scores[:, cells].sum(axis=1) - BENDING_COST * (POWERS != 1))
        scores[shared, cells] += DISSENT_COST * len(table) + BENDING_COST
    return replace(plain, powers=POWERS[scores.argmax(axis=0)])


def _log_likelihood(shifted: Array, power: float, smoother: SharedBasis) -> Array:
    errors = quick_errors(smoother, special.boxcox(shifted, power))
    log_sds = np.log(np.abs(errors).mean(axis=0) + 1e-300)
    return np.asarray((power - 1) * np.log(shifted).sum(axis=0) - len(shifted) * log_sds)
