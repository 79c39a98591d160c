"""The mean and the noise covariance of the outputs, as functions of the parameters.

A pilot fit to the better runs chooses each output's transformation and measures the noise. The
outputs are then whitened and turned to their principal components, so that the signal gathers in
a few, and each component gets a GP. A run far from the anchors is only fitted to within
a share of its distance, which keeps the detail near them and disarms huge outliers.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayesabc._arrays import Array, Mask
from bayesabc.emulation.noisy.columns import Columns
from bayesabc.emulation.noisy.pilot import Pilot
from bayesabc.emulation.noisy.runs import NoisyRuns
from bayesabc.emulation.noisy.schedule import Memory, Schedule
from bayesabc.emulation.noisy.whitening import Whitening
from bayesabc.gp.kernels import Kernel
from bayesabc.gp.low_rank import spaced
from bayesabc.gp.shared import MOST_PIVOTS, SharedBasis, SharedProcess, run_weights
from bayesabc.gp.shared_tuning import best_hyperparameters

MOST_COMPONENTS = 20  # each costs time, and adds the error of its own GP
SIGNAL_NEEDED = 4.0  # in log evidence, for a component to be kept when there are too many
# Choosing runs needs less detail than a result does, and is done for every batch.
DESIGN_PIVOTS = 128
# The hyperparameters are few, so a part of the runs and of the components pins them down.
TUNING_RUNS, TUNING_COMPONENTS = 160, 8
NEAR_SHARE = 0.3  # of the runs at least; fewer would give a more local, but noisier, covariance
OUTLYING = 8.0  # robust sds


@dataclass(frozen=True)
class JointEmulator:
    """Components are `columns.values @ to_components`. The anchors lie at zero."""

    columns: Columns
    whitening: Whitening
    directions: Array
    """All the principal directions of the whitened columns; the first `kept` are modelled."""
    kept: int
    process: SharedProcess
    near: Mask
    """The runs predicted to lie close to the anchors, outliers aside."""
    outliers: Mask
    residuals: Array
    """Leave-one-out residuals (t, columns), scaled to hold the noise alone."""
    memory: Memory

    @property
    def modelled(self) -> Array:
        return self.directions[:, : self.kept]

    @property
    def to_components(self) -> Array:
        return self.whitening.matrix @ self.modelled

    @cached_property
    def offset(self) -> Array:
        """The part of the whitened columns that no modelled component holds."""
        rest = self.directions[:, self.kept :]
        mean = self.columns.values[self.near].mean(axis=0) @ self.whitening.matrix
        return np.asarray(mean @ rest @ rest.T)

    def whitened(self, components: Array) -> Array:
        return components @ self.modelled.T + self.offset

    def outputs(self, whitened: Array, whole: bool = False) -> Array:
        return self.columns.restore(whitened @ self.whitening.inverse, whole)


@dataclass(frozen=True)
class _Noise:
    """The fields of `JointEmulator` that bear these names."""

    near: Mask
    outliers: Mask
    residuals: Array


def fit_jointly(runs: NoisyRuns, kernel: Kernel, memory: Memory, in_detail: bool) -> JointEmulator:
    points, pivots = runs.points, MOST_PIVOTS if in_detail else DESIGN_PIVOTS
    schedule = Schedule.after(memory, *points.shape)
    starts, hyperparameters = schedule.starts, schedule.starts[0]
    pilot = Pilot.of(runs, kernel, hyperparameters, pivots)
    columns = pilot.transformed(runs.columns)
    values, whitening = columns.values, pilot.whitening(columns)
    for _ in range(schedule.rounds):
        whitened = values @ whitening.matrix
        excess = _excess(runs, whitened)
        if schedule.steps:
            hyperparameters = _tuned(points, kernel, starts, schedule.steps, whitened, excess)
            starts = [hyperparameters]
        basis = SharedBasis(kernel, hyperparameters, points, excess, pivots)
        for _ in range(2):  # the noise is measured on near runs, and nearness in units of the noise
            noise = _measured_noise(runs, basis, values, whitening)
            whitening = Whitening.of(noise.residuals[noise.near], values)
    whitened = values @ whitening.matrix
    directions = _principal(whitened, basis.weights)
    kept = _count_kept(basis, whitened @ directions, points.shape[1])
    return JointEmulator(
        columns=columns,
        whitening=whitening,
        directions=directions,
        kept=kept,
        process=basis.condition(whitened @ directions[:, :kept]),
        near=noise.near,
        outliers=noise.outliers,
        residuals=noise.residuals,
        memory=schedule.memory(hyperparameters),
    )


def _excess(runs: NoisyRuns, whitened: Array) -> Array:
    """How far each run's squared distance from the anchors exceeds what a near run might show."""
    squares = (whitened**2).sum(axis=1)
    by_chance = 4 * np.sqrt(2 * len(runs.columns.kept))  # four sds of a χ²
    return np.asarray(np.maximum(squares - _near_limit(runs, squares) - by_chance, 0))


def _tuned(
    points: Array, kernel: Kernel, starts: list[Array], steps: int, whitened: Array, excess: Array
) -> Array:
    by_distance = np.argsort((whitened**2).sum(axis=1), kind="stable")
    rows = by_distance[spaced(len(whitened), TUNING_RUNS)]
    directions = _principal(whitened, run_weights(starts[0], excess))
    leading = whitened[rows] @ directions[:, :TUNING_COMPONENTS]
    return best_hyperparameters(starts, steps, kernel, points[rows], excess[rows], leading)


def _measured_noise(
    runs: NoisyRuns, basis: SharedBasis, values: Array, whitening: Whitening
) -> _Noise:
    whitened = values @ whitening.matrix
    directions = _principal(whitened, basis.weights)
    components = whitened @ directions
    process = basis.condition(components)
    # Nearness goes by predictions: going by results would select small noise.
    predicted = components - process.leave_one_out().errors
    squares = (predicted**2).sum(axis=1)
    near = squares <= _near_limit(runs, squares)
    whitened_residuals = process.noise_samples() @ directions.T
    residuals = whitened_residuals @ whitening.inverse
    sizes = np.abs(np.hstack([whitened_residuals, residuals]))
    robust_sds = np.quantile(sizes[near], 0.68, axis=0) + 1e-12
    outliers = near & (sizes > OUTLYING * robust_sds).any(axis=1)
    if outliers.sum() > near.sum() / 2:
        outliers[:] = False
    return _Noise(near & ~outliers, outliers, residuals)


def _near_limit(runs: NoisyRuns, squares: Array) -> float:
    """The squared distance, in noise sds, up to which runs matter in detail.

    It takes in enough runs to fit, all that noise could bring to the anchors, and most of those in
    focus.
    """
    dimension, ordered = runs.points.shape[1], np.sort(squares)
    enough = max(4 * (dimension + 1), int(NEAR_SHARE * len(squares)))
    limits = [ordered[:enough][-1], ordered[0] + 5 * (dimension + 2)]
    if runs.in_focus.any():
        limits.append((np.sqrt(np.quantile(squares[runs.in_focus], 0.9)) + 2) ** 2)
    return float(max(limits))


def _principal(whitened: Array, weights: Array) -> Array:
    """The principal directions, as columns, strongest first."""
    centred = whitened - weights @ whitened / weights.sum()
    return np.asarray(np.linalg.eigh((centred.T * weights) @ centred)[1][:, ::-1])


def _count_kept(basis: SharedBasis, components: Array, dimension: int) -> int:
    if components.shape[1] <= MOST_COMPONENTS:
        return len(components.T)
    signal = basis.condition(components[:, :MOST_COMPONENTS]).signal
    return int(np.flatnonzero(signal > SIGNAL_NEEDED).max(initial=dimension - 1)) + 1
