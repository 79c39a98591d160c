"""The emulator of every cell, with its doubt and the simulator's noise fitted to left-out runs."""

from functools import cached_property

import numpy as np

from bayesabc._arrays import Array
from bayesabc.emulation.everywhere import EvenEmulator, fit_evenly
from bayesabc.screening.runs import NothingToEmulate, WholeRuns

STEADY = 1e-10  # an output's range over its size, below which it is only rounding
QUIETEST = 0.2  # of the usual cube root of the noise's variance


class WholeModel:
    def __init__(self, runs: WholeRuns) -> None:
        self.runs, table = runs, runs.table
        self.varying = np.flatnonzero(np.ptp(table, axis=0) > STEADY * np.abs(table).max(axis=0))
        if not len(self.varying):
            raise NothingToEmulate(
                "Every run gave the same output, so there is nothing to emulate. Check that the "
                "simulator reads its parameters."
            )
        self.emulator = self._fitted(table[:, self.varying], runs.is_noisy)

    def moments(self, points: Array, noise: bool) -> tuple[Array, Array]:
        """The means and sds (n, cells)."""
        inputs = self.runs.inputs_at(points)
        means, variances = self.emulator.moments(inputs)
        variances = variances * self.inflation
        if self._loudness is not None:
            variances += (noise + self._leverage) * self._noise(self._loudness.moments(inputs)[0])
        return self._in_cells(means, np.sqrt(variances))

    @cached_property
    def left_out(self) -> tuple[Array, Array, Array]:
        """For each run (t, cells), from the others: the mean, the doubt's sd and the noise's."""
        means, variances = self.emulator.left_out
        noises = (
            0 * variances if self._loudness is None else self._noise(self._loudness.left_out[0])
        )
        means, doubts = self._in_cells(
            means, np.sqrt(variances * self.inflation + self._leverage * noises)
        )
        return means, doubts, self._in_cells(noises, np.sqrt(noises))[1]

    @cached_property
    def inflation(self) -> Array:
        """Of each output's doubt, so that it accounts for the left-out errors that noise cannot."""
        if self.runs.is_noisy:
            return np.ones(len(self.varying))
        return np.asarray(
            self.runs.weights @ (self._squares / (self.emulator.left_out[1] + 1e-300))
        )

    @property
    def _leverage(self) -> float:
        """The components' loadings are themselves regressions on noisy runs, which no GP knows."""
        parts = len(self.emulator.parts)
        return (parts < len(self.varying)) * 2 * parts / len(self.runs.points)

    @cached_property
    def _squares(self) -> Array:
        return np.asarray((self.runs.table[:, self.varying] - self.emulator.left_out[0]) ** 2)

    @cached_property
    def _loudness(self) -> EvenEmulator | None:
        """Of the cube root of the squared errors, which is nearly normal (Wilson and Hilferty)."""
        return self._fitted(np.cbrt(self._squares), True) if self.runs.is_noisy else None

    def _noise(self, roots: Array) -> Array:
        assert self._loudness is not None
        least = QUIETEST * np.median(np.cbrt(self._squares), axis=0) + 1e-100
        shape, doubts = self._loudness.left_out[0].clip(least) ** 3, self.emulator.left_out[1]
        level = (self._squares / shape).mean(axis=0)
        share = 1 - np.median(doubts / (level * shape + 1e-300), axis=0).clip(0, 1)
        return np.asarray(share * level * roots.clip(least) ** 3)

    def _fitted(self, outputs: Array, is_noisy: bool) -> EvenEmulator:
        runs = self.runs
        telling, series = np.flatnonzero(runs.weights), np.arange(len(runs.names))
        for curve in (one.positions for one in runs.series if one.is_curve):
            series[curve] = curve[0]
        return fit_evenly(
            runs.inputs, outputs, runs.relevance, is_noisy, telling, series[self.varying]
        )

    def _in_cells(self, means: Array, sds: Array) -> tuple[Array, Array]:
        all_means = np.tile(self.runs.table[0], (len(means), 1))
        all_sds = 0 * all_means
        all_means[:, self.varying], all_sds[:, self.varying] = means, sds
        return all_means, np.abs(all_sds)
