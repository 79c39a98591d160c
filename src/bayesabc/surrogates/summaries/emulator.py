"""The mean and the noise covariance of the summaries, as functions of the parameters.

A pilot fit to the better runs chooses each summary's transformation and measures the noise. The
summaries are then whitened and turned to their principal components, so that the signal gathers in
a few, and each component gets a GP. A run far from the observed summaries is only fitted to within
a share of its distance, which keeps the detail for the posterior and disarms huge outliers.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayesabc._arrays import Array, Mask
from bayesabc.gp.low_rank import spaced
from bayesabc.gp.shared import SharedBasis, SharedProcess, best_hyperparameters, hyperpriors
from bayesabc.surrogates.protocol import Memory, Task
from bayesabc.surrogates.summaries.columns import Columns
from bayesabc.surrogates.summaries.noise import Whitening

MOST_COMPONENTS = 20
SIGNAL_NEEDED = 4.0  # in log evidence, for a component to be kept when there are too many
POWERS = np.array([1.0, 0.5, 0.0])
PILOT_NOISE = 0.03  # a first guess, as a share of a summary's spread over the pilot runs
PILOT_RUNS = 200
TUNING_RUNS = 160
TUNING_COMPONENTS = 8
NEAR_SHARE = 0.3
OUTLYING = 8.0  # robust sds
# The hyperparameters are tuned again, and afresh, when the runs have grown by these factors.
TUNING_GROWTH, RESTART_GROWTH = 1.12, 1.6


@dataclass(frozen=True)
class Emulator:
    """Components are `columns.values @ to_components`. The observed summaries lie at zero."""

    columns: Columns
    whitening: Whitening
    directions: Array
    """All the principal directions of the whitened columns; the first `kept` are modelled."""
    kept: int
    process: SharedProcess
    near: Mask
    """The runs predicted to lie close to the observed summaries, outliers aside."""
    outliers: Mask
    residuals: Array
    """Leave-one-out residuals (t, columns), scaled to hold the noise alone."""
    settled: float
    """The share of a near run's predictive variance that is noise, not the GP's doubt."""
    psi: Array
    restarted_at: int
    tuned_at: int

    @property
    def memory(self) -> Memory:
        growth = {"restarted_at": self.restarted_at, "tuned_at": self.tuned_at}
        return {"summaries": {"psi": self.psi.tolist(), **growth}}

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

    def summaries(self, whitened: Array, whole: bool = False) -> Array:
        return self.columns.restore(whitened @ self.whitening.inverse, whole)


def emulate(task: Task, columns: Columns) -> Emulator:
    points, earlier = task.evidence.points, task.memory.get("summaries")
    runs, dimension = points.shape
    centre = hyperpriors(dimension)[:, 0]
    psi = centre if earlier is None else np.array(earlier["psi"])
    columns, whitening = _pilot(task, columns, psi)
    values, restarted_at = columns.values, runs if earlier is None else earlier["restarted_at"]
    starts, steps = [psi], 4
    if earlier is None or runs >= RESTART_GROWTH * restarted_at:
        starts, steps, restarted_at = (
            [psi, centre - np.append(np.ones(dimension), [0, -1])],
            20,
            runs,
        )
    tuned_at = 0 if earlier is None else earlier.get("tuned_at", 0)
    if restarted_at == runs or runs >= TUNING_GROWTH * tuned_at:
        tuned_at = runs
    for _ in range(2 if earlier is None else 1):
        whitened = values @ whitening.matrix
        squares = np.einsum("ij,ij->i", whitened, whitened)
        excess = np.maximum(squares - _reach(task, squares, 4 * np.sqrt(2 * values.shape[1])), 0)
        if tuned_at == runs:
            rows = np.argsort(squares, kind="stable")[spaced(runs, TUNING_RUNS)]
            directions = _principal(whitened, 1 / (1 + np.exp(2 * psi[-1]) * excess))
            leading = whitened[rows] @ directions[:, :TUNING_COMPONENTS]
            tuning = (task.kernel, points[rows], excess[rows], leading)
            psi = best_hyperparameters(starts, steps, *tuning)
        basis, starts = SharedBasis(task.kernel, psi, points, excess), [psi]
        for _ in range(2):
            near, outliers, residuals, settled = _measure(task, basis, values, whitening)
            whitening = Whitening.of(residuals[near])
    whitened = values @ whitening.matrix
    directions = _principal(whitened, basis.weights)
    kept = _count_kept(basis, whitened @ directions, dimension)
    process = basis.condition(whitened @ directions[:, :kept])
    return Emulator(
        columns,
        whitening,
        directions,
        kept,
        process,
        near,
        outliers,
        residuals,
        settled,
        psi,
        restarted_at,
        tuned_at,
    )


def _pilot(task: Task, columns: Columns, psi: Array) -> tuple[Columns, Whitening]:
    """Choose the transformations and measure the noise, on the better half of the runs."""
    points, values = task.evidence.points, columns.values
    size = max(len(points) // 2, min(4 * (points.shape[1] + 2), round(0.85 * len(points))))
    # The largest gap counts too, since a custom distance may overlook a summary's outlier.
    gaps = (task.evidence.discrepancies, np.abs(values).max(axis=1))
    ranks = np.maximum(*(np.argsort(np.argsort(gap, kind="stable")) for gap in gaps))
    rows = np.argsort(ranks, kind="stable")[:size][spaced(size, PILOT_RUNS)]
    basis = SharedBasis(task.kernel, psi, points[rows], np.zeros(len(rows)))

    def fitted(candidate: Columns) -> tuple[SharedProcess, Array]:
        chosen = candidate.values[rows]
        units = PILOT_NOISE * chosen.std(axis=0) + 1e-9
        return basis.condition(chosen / units), units

    if (free := columns.transformable).any():
        scores = []
        for power in POWERS:
            candidate = columns.with_powers(np.full(len(free), power))
            process, units = fitted(candidate)
            stretch = candidate.log_slopes[rows].mean(axis=0) - np.log(units)
            scores.append(process.log_evidence + (len(rows) - 1) * stretch)
        gains = np.array(scores) - scores[0]
        # Summaries are mostly of a kind, so each leans on what suits the others.
        gains += np.median(gains[:, free], axis=1, keepdims=True) - 2 * (POWERS != 1)[:, None]
        columns = columns.with_powers(POWERS[gains.argmax(axis=0)])
    process, units = fitted(columns)
    return columns, Whitening.of(process.noise_samples() * units)


def _measure(
    task: Task, basis: SharedBasis, values: Array, whitening: Whitening
) -> tuple[Mask, Mask, Array, float]:
    """The near runs, the outliers among them, every run's residuals, and how settled the fit is."""
    whitened = values @ whitening.matrix
    directions = _principal(whitened, basis.weights)
    process = basis.condition(components := whitened @ directions)
    errors, variances = process.leave_one_out()
    residuals = process.noise_samples() @ directions.T
    # Nearness goes by predictions: going by results would select small noise.
    squares = ((components - errors) ** 2).sum(axis=1)
    near = squares <= _reach(task, squares, 0.0)
    raw = residuals @ whitening.inverse
    sizes = np.hstack([np.abs(residuals), np.abs(raw)])
    typical = np.quantile(sizes[near], 0.68, axis=0) + 1e-12
    outliers = near & (sizes > OUTLYING * typical).any(axis=1)
    if outliers.sum() > near.sum() / 2:
        outliers[:] = False
    doubt = (variances / (variances + process.noises))[near, : len(task.box)]
    return near & ~outliers, outliers, raw, 1 - float(np.median(doubt.max(axis=1)))


def _reach(task: Task, squares: Array, slack: float) -> float:
    """The squared distance, in noise sds, up to which runs matter in detail."""
    dimension, ordered = len(task.box), np.sort(squares)
    count = min(max(4 * (dimension + 1), int(NEAR_SHARE * len(squares))), len(squares))
    reach = max(ordered[count - 1], ordered[0] + 5 * (dimension + 2))
    if task.threshold and (accepted := task.evidence.discrepancies <= task.threshold).any():
        reach = max(reach, (np.sqrt(np.quantile(squares[accepted], 0.9)) + 2) ** 2)
    return float(reach + slack)


def _principal(whitened: Array, weights: Array) -> Array:
    centred = whitened - weights @ whitened / weights.sum()
    return np.asarray(np.linalg.eigh((centred.T * weights) @ centred)[1][:, ::-1])


def _count_kept(basis: SharedBasis, components: Array, dimension: int) -> int:
    if components.shape[1] <= MOST_COMPONENTS:
        return len(components.T)
    signal = basis.condition(components[:, :MOST_COMPONENTS]).signal
    return int(np.flatnonzero(signal > SIGNAL_NEEDED).max(initial=dimension - 1)) + 1
