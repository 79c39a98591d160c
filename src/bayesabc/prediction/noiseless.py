"""Draws for a simulator with next to no noise, from the GP that the fit itself has tuned.

Such outputs can be interpolated far more exactly than a regression for noisy ones manages.
"""

from dataclasses import replace

import numpy as np

from bayesabc._arrays import Array, Indices, blocks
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

    `table` (t, cells) has a row for each of the emulator's runs, in its order. The arrays of
    `drawn` are written over.
    """
    plain = powers_of_one(table)
    logged = replace(plain, powers=np.where(table.min(axis=0) >= 0, 0.0, 1.0))
    weights = rng.standard_normal((len(inputs), emulator.near_count)) / np.sqrt(emulator.near_count)
    varying = np.ptp(table, axis=0) > 0
    for scale in (plain, logged):
        misses = np.empty(drawn.misses.shape)
        for part in blocks(table.shape[1], len(table)):
            misses[:, part] = _Interpolation(emulator, table[:, part], scale[part]).misses[
                runs.rows
            ]
        taken = np.zeros(len(varying), dtype=bool)
        for cells in (positions[varying[positions]] for positions in runs.series):
            taken[cells] = _log_size(misses, cells) < _log_size(drawn.misses, cells)
        places = np.flatnonzero(taken)
        for cells in (places[part] for part in blocks(len(places), len(inputs))):
            interpolation = _Interpolation(emulator, table[:, cells], scale[cells])
            drawn.values[:, cells], drawn.doubts[cells] = interpolation.draws(inputs, weights)
            drawn.misses[:, cells] = misses[:, cells]
        drawn = replace(drawn, strays=0.0 if taken.any() else drawn.strays)
    return drawn


def _log_size(misses: Array, cells: Indices) -> float:
    return float(np.log(np.abs(misses[:JUDGES, cells]).mean(axis=0) + 1e-300).sum())


class _Interpolation:
    """Of some cells (t, cells) of the runs, on one scale."""

    def __init__(self, emulator: FocusedEmulator, table: Array, scale: PowerTransform) -> None:
        self._emulator, self._table, self._scale = emulator, table, scale
        self._working, tuned = scale.forward(table), emulator.process
        self._centre = np.median(self._working[: emulator.near_count], axis=0)
        self._process = tuned.given(replace(tuned.runs, values=self._working - self._centre))

    @property
    def misses(self) -> Array:
        """The runs' leave-one-out errors."""
        left_out = self._working - self._process.leave_one_out().errors
        return self._table - self._scale.backward(left_out)

    def draws(self, inputs: Array, weights: Array) -> tuple[Array, Array]:
        """The values (n, cells), and the share of each cell's variance that is doubt.

        The doubt is normal, with the covariance between cells of the leave-one-out errors.
        """
        scores = self._process.leave_one_out().scores[: self._emulator.near_count]
        means, variances = self._process.moments(inputs)
        doubt = (np.sqrt(variances + self._emulator.roughness)[:, None] * weights) @ scores
        means += doubt
        shares = doubt.var(axis=0) / (means.var(axis=0) + 1e-300)
        return self._scale.backward(self._centre + means), shares
