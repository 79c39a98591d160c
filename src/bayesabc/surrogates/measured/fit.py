"""From the runs and an error model to a `MeasuredLikelihood`."""

import numpy as np

from bayesabc._arrays import Array, Indices
from bayesabc.noise.gaussian import Normal
from bayesabc.noise.model import LARGEST, ErrorModel, Term
from bayesabc.problem.prior import Prior
from bayesabc.problem.record import Comparison
from bayesabc.surrogates.measured.emulator import fit_emulator
from bayesabc.surrogates.measured.surrogate import MeasuredLikelihood
from bayesabc.surrogates.protocol import Task

SCALE_STEPS = 81
LANDMARKS = 24
LEAST_ASSUMED = 0.005  # of the typical gap to the data, so that an exact fit still has a posterior
NEAR_BEST = 0.02  # of the rise from the best discrepancy to a poor one
STATED = "The outputs are emulated, and held against the data by the error model in `noise`."
ASSUMED = (
    "The simulator has no noise, so its outputs are emulated, and held against the data by a "
    "normal error as large as the best fit leaves."
)


def fit_measured(task: Task) -> MeasuredLikelihood:
    comparison, prior, points = task.evidence.comparison, task.prior, task.evidence.points
    assert prior is not None
    threshold = 0.0
    if comparison is None or comparison.custom:
        comparison, threshold = _as_output(task.evidence.discrepancies)
    outputs = comparison.without_error.clip(-LARGEST, LARGEST)
    errors = comparison.errors or assumed_errors(comparison)
    landmarks = best_fits(points, outputs, errors, prior)
    emulator, memory = fit_emulator(
        points[:, prior.varied_axes],
        np.abs(prior.box[prior.varied_axes]).max(axis=1) <= 1,
        outputs,
        errors,
        prior.scales_at(landmarks[:1]),
        task.kernel,
        task.memory.get("outputs", {}),
        task.final,
    )
    is_assumed = comparison.errors is None
    reason = ASSUMED if is_assumed else STATED
    memory = {"outputs": memory}
    only_known = is_assumed and task.final
    return MeasuredLikelihood(
        emulator, prior, points, landmarks, memory, reason, is_assumed, threshold, only_known
    )


def _as_output(discrepancies: Array) -> tuple[Comparison, float]:
    """A discrepancy as the one output, with its ideal just below the best; and a threshold."""
    best, poor = np.quantile(discrepancies, [0, 0.9])
    margin = NEAR_BEST * (poor - best) or 1.0
    ideal = np.array([best - margin])
    comparison = Comparison(discrepancies[:, None], ideal, ["discrepancy"], np.ravel, custom=False)
    return comparison, float(best + margin)


def own_noise_ratio(task: Task) -> float:
    """The variance of the simulator's own noise over that of the measurements, from replicates."""
    evidence, comparison, prior = task.evidence, task.evidence.comparison, task.prior
    assert comparison is not None
    assert comparison.errors is not None
    assert prior is not None
    if not evidence.replication.differing:
        return 0.0
    outputs, errors = comparison.without_error, comparison.errors
    scales = prior.scales_at(best_fits(evidence.points, outputs, errors, prior)[:1])
    first, second = (
        errors.residuals(outputs[runs], scales) for runs in evidence.replication.pairs.T
    )
    return float(np.mean((first - second) ** 2) / 2)


def best_fits(points: Array, outputs: Array, errors: ErrorModel, prior: Prior) -> Array:
    """The best runs, best first, with the error scales that suit the very best."""
    points = points.copy()
    axes = [axis for axis in range(prior.dimension) if axis not in prior.varied_axes]
    points[:, axes] = 0
    ranking = _ranking(points, outputs, errors, prior)
    for axis in axes * 2:
        tried = np.tile(points[ranking[0]], (SCALE_STEPS, 1))
        low, high = prior.box[axis]
        tried[:, axis] = np.linspace(low, high, SCALE_STEPS + 2)[1:-1]
        best = np.tile(outputs[ranking[0]], (SCALE_STEPS, 1))
        logs = errors.log_likelihood(best, prior.scales_at(tried))
        points[:, axis] = tried[np.argmax(logs + prior.space.point_log_density(tried)), axis]
        ranking = _ranking(points, outputs, errors, prior)
    return points[ranking[:LANDMARKS]]


def _ranking(points: Array, outputs: Array, errors: ErrorModel, prior: Prior) -> Indices:
    return np.argsort(-errors.log_likelihood(outputs, prior.scales_at(points)), kind="stable")


def assumed_errors(comparison: Comparison) -> ErrorModel:
    """Normal errors, with one sd along each series, as large as the best run's gaps."""
    gaps = comparison.summaries.clip(-LARGEST, LARGEST) - comparison.observed
    units = np.median(np.abs(gaps), axis=0)
    for line in comparison.lines:
        units[line] = np.sqrt(np.mean(units[line] ** 2)) if len(line) else 0
    units = np.where(units > 0, units, np.maximum(np.abs(gaps).max(axis=0), 1e-12))
    best = np.sqrt(np.mean((gaps / units) ** 2, axis=1).min())
    sds = max(best, LEAST_ASSUMED) * units
    return ErrorModel(comparison.observed, (Term(Normal(sds), np.arange(len(sds)), sds),))
