"""A first fit, to the better half of the runs: each output's transformation, and the noise."""

from dataclasses import dataclass

import numpy as np

from bayesabc._arrays import Array, Indices
from bayesabc.emulation.noisy.columns import Columns
from bayesabc.emulation.noisy.runs import NoisyRuns
from bayesabc.emulation.noisy.whitening import Whitening
from bayesabc.gp.kernels import Kernel
from bayesabc.gp.low_rank import spaced
from bayesabc.gp.shared import SharedBasis, SharedProcess

POWERS = np.array([1.0, 0.5, 0.0])  # of Box and Cox: as it is, the root, the logarithm
UNTRANSFORMED_FAVOUR = 2.0  # in log evidence
GUESSED_NOISE = 0.03  # as a share of an output's sd over the pilot's runs
MOST_RUNS = 200  # more would cost time, and change little that the full fit does not redo


@dataclass(frozen=True)
class Pilot:
    rows: Indices
    basis: SharedBasis

    @classmethod
    def of(
        cls, runs: NoisyRuns, kernel: Kernel, hyperparameters: Array, most_pivots: int
    ) -> "Pilot":
        rows = _better_runs(runs)
        points, excess = runs.points[rows], np.zeros(len(rows))
        return cls(rows, SharedBasis(kernel, hyperparameters, points, excess, most_pivots))

    def transformed(self, columns: Columns) -> Columns:
        """With the powers under which the outputs are likeliest."""
        if not (free := columns.transformable).any():
            return columns
        candidates = (columns.with_powers(np.full(len(free), power)) for power in POWERS)
        scores = np.array([self._log_evidence(candidate) for candidate in candidates])
        gains = scores - scores[0]
        # Outputs are mostly of a kind, so each leans on what suits the others.
        gains += np.median(gains[:, free], axis=1, keepdims=True)
        gains[POWERS != 1] -= UNTRANSFORMED_FAVOUR
        return columns.with_powers(POWERS[gains.argmax(axis=0)])

    def whitening(self, columns: Columns) -> Whitening:
        process, units = self._fitted(columns)
        return Whitening.of(process.noise_samples() * units, columns.values)

    def _log_evidence(self, columns: Columns) -> Array:
        """Of each output on its own scale, so that transformations compare."""
        process, units = self._fitted(columns)
        log_jacobians = columns.log_slopes[self.rows].mean(axis=0) - np.log(units)
        return np.asarray(process.log_evidence + (len(self.rows) - 1) * log_jacobians)

    def _fitted(self, columns: Columns) -> tuple[SharedProcess, Array]:
        """The GPs, and the units in which they see the columns."""
        values = columns.values[self.rows]
        units = GUESSED_NOISE * values.std(axis=0) + 1e-9
        return self.basis.condition(values / units), units


def _better_runs(runs: NoisyRuns) -> Indices:
    """Half of the runs, or while they are few, all but the worst."""
    count, dimension = runs.points.shape
    size = max(count // 2, min(4 * (dimension + 2), round(0.85 * count)))
    # The largest gap counts too, since the remoteness may overlook one output's outlier.
    gaps = (runs.remoteness, np.abs(runs.columns.values).max(axis=1))
    ranks = np.maximum(*(np.argsort(np.argsort(gap, kind="stable")) for gap in gaps))
    return np.argsort(ranks, kind="stable")[:size][spaced(size, MOST_RUNS)]
