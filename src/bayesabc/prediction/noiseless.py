"""Draws for a simulator with next to no noise, from the GP that the fit itself has tuned.

Such outputs can be interpolated far more exactly than a regression for noisy ones manages.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bayesabc._arrays import Array, Indices
from bayesabc._powers import PowerTransform
from bayesabc.emulation import FocusedEmulator
from bayesabc.emulation.noisy.scales import powers_of_one
from bayesabc.prediction.output_table import Drawn, OutputTable

JUDGES = 30  # the best runs, by whose leave-one-out errors each series gets its emulator


def sharpened(
    drawn: Drawn,
    runs: OutputTable,
    table: Array,
    emulator: FocusedEmulator,
    inputs: Array,
    rng: np.random.Generator,
) -> Drawn:
    """Each series as it was `drawn` from `runs`, or interpolated, as it is or in logarithms.

    `table` (t, cells) has a row for each of the emulator's runs, in its order.
    """
    plain = powers_of_one(table)
    logged = replace(plain, powers=np.where(table.min(axis=0) >= 0, 0.0, 1.0))
    weights = rng.standard_normal((len(inputs), emulator.near_count)) / np.sqrt(emulator.near_count)
    varying = np.ptp(table, axis=0) > 0
    for scale in (plain, logged):
        values, misses, doubts = _interpolated(emulator, table, scale, inputs, weights)
        misses, taken = misses[runs.rows], np.zeros(len(varying), dtype=bool)
        for cells in (positions[varying[positions]] for positions in runs.series):
            taken[cells] = _log_size(misses, cells) < _log_size(drawn.misses, cells)
        drawn = Drawn(
            np.where(taken, values, drawn.values),
            np.where(taken, misses, drawn.misses),
            np.where(taken, doubts, drawn.doubts),
            drawn.donors,
            0.0 if taken.any() else drawn.strays,
        )
    return drawn


def _log_size(misses: Array, cells: Indices) -> float:
    return float(np.log(np.abs(misses[:JUDGES, cells]).mean(axis=0) + 1e-300).sum())


class _Interpolated(NamedTuple):
    values: Array
    misses: Array
    """The runs' leave-one-out errors."""
    doubts: Array
    """The share of each cell's variance that is doubt."""


def _interpolated(
    emulator: FocusedEmulator, table: Array, scale: PowerTransform, inputs: Array, weights: Array
) -> _Interpolated:
    """The doubt is normal, with the covariance between cells of the leave-one-out errors."""
    working, tuned, near = scale.forward(table), emulator.process, emulator.near_count
    centre = np.median(working[:near], axis=0)
    process = tuned.given(replace(tuned.runs, values=working - centre))
    left_out = process.leave_one_out()
    means, variances = process.moments(inputs)
    doubt = np.sqrt(variances + emulator.roughness)[:, None] * (weights @ left_out.scores[:near])
    shares = doubt.var(axis=0) / ((means + doubt).var(axis=0) + 1e-300)
    misses = table - scale.backward(working - left_out.errors)
    return _Interpolated(scale.backward(centre + means + doubt), misses, shares)
