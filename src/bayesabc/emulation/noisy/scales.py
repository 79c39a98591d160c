"""The power transform under which each output is emulated."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bayesabc._arrays import Array, Indices
from bayesabc._powers import PowerTransform
from bayesabc.emulation.noisy.cells import quick_errors
from bayesabc.gp.shared import SharedBasis

POWERS = np.array([1.0, 0.5, 0.25, 0.0])
BENDING_COST = 3.0  # the log likelihood that a series must gain to leave its own scale
DISSENT_COST = 0.15  # the gain for each run at which a cell leaves the power of its series
SIGNED_UNIT = 3.0  # median absolute deviations, within which a signed cell stays nearly straight
WILD = 10.0  # such units


def powers_of_one(table: Array) -> PowerTransform:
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
    return PowerTransform(np.ones(len(units)), offsets, units, is_signed)


def choose_transform(
    table: Array, smoother: SharedBasis, series: Sequence[Indices]
) -> PowerTransform:
    """The powers of highest likelihood for runs (t, cells) that vary smoothly, with even noise.

    A cell that takes both signs is bent only if some runs lie wildly far from its centre.
    """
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


def _log_likelihood(table: Array, scale: PowerTransform, smoother: SharedBasis) -> Array:
    errors = quick_errors(smoother, scale.forward(table))
    log_sds = np.log(np.abs(errors).mean(axis=0) + 1e-300)
    return np.asarray(scale.log_slopes(table).sum(axis=0) - len(table) * log_sds)
