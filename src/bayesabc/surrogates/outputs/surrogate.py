"""A belief about the likelihood of the data under an error model."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy import linalg

from bayesabc._arrays import Array, Mask
from bayesabc.emulation import FocusedEmulator
from bayesabc.emulation.emulator import ErrorCovariance
from bayesabc.findings import Finding
from bayesabc.gp.low_rank import pivoted_factor, spaced
from bayesabc.noise.model import ErrorModel
from bayesabc.noise.term import Scales, Term
from bayesabc.problem.prior import Prior
from bayesabc.problem.record import RunTable
from bayesabc.surrogates.lognormal import LogNormalLikelihood, damping
from bayesabc.surrogates.outputs.checks import check_error_model, contradiction
from bayesabc.surrogates.outputs.confirmation import Confirmation, confirm
from bayesabc.surrogates.outputs.likelihood import Gaps
from bayesabc.surrogates.outputs.measurements import Measurements
from bayesabc.surrogates.outputs.misfit import ByOutput, Misfit, misfit_of
from bayesabc.surrogates.outputs.starts import starting_points
from bayesabc.surrogates.protocol import LeftOut, Memory, Residuals, Responses, Surrogate

if TYPE_CHECKING:
    from bayesabc.surrogates.review import Review

BLOCK = 512  # points at a time, which keeps the work in the processor's cache
# In posterior sds. The emulator can be so sure that the error of sampling the posterior is larger.
SAMPLING_ERROR = 0.05
LARGEST_BIAS = 2.0  # in posterior sds; reweighting the posterior's own draws reaches no further
MOST_PIVOTS = 400  # points through which the errors at all the others are correlated
CHECKED_DIRECTIONS = 3  # of the emulator's error, along which residuals are checked
JUDGED_DRAWS = 2000
LANDMARKS = 24  # the best runs
# How far the noise that the GP finds may exceed that of the few replicates. Any more is roughness,
# which is no reason to forgive a misfit.
OWN_NOISE_MARGIN = 10.0
NOTABLE_OWN_NOISE = 0.05  # its variance over the error's; less hardly shows in residuals
STATED = "The outputs are emulated, and held against the data by the error model in `noise`."
ASSUMED = (
    "The simulator has no noise, so its outputs are emulated, and held against the data by a "
    "normal error as large as the best fit leaves."
)


@dataclass(frozen=True)
class MeasuredLikelihood(Surrogate):
    """Where the outputs are known, its `pointwise` is a normalised density of the data."""

    measurements: Measurements
    emulator: FocusedEmulator
    memory: Memory
    name: str = "outputs"
    known: int | None = None
    """How many runs it has seen, if not all."""

    @property
    def prior(self) -> Prior:
        return self.measurements.prior

    @property
    def errors(self) -> ErrorModel:
        return self.measurements.errors

    @property
    def assumes_error(self) -> bool:
        return self.measurements.is_assumed

    @property
    def reason(self) -> str:
        return ASSUMED if self.assumes_error else STATED

    @property
    def threshold(self) -> float:
        return self.measurements.threshold

    @property
    def outliers(self) -> Mask:
        return np.zeros(len(self.measurements.inputs), dtype=bool)

    @property
    def landmarks(self) -> Array:
        best = np.argsort(self.measurements.costs, kind="stable")[:LANDMARKS]
        return self.measurements.placed(self.measurements.inputs[best])

    @property
    def hidden_bias(self) -> float:
        """As if the disagreement with real runs were a tilt, spread evenly over the parameters.
        Ignorance shifts the posterior too, by cutting its flanks off."""
        if self.assumes_error:  # the width is a guess in any case
            return SAMPLING_ERROR
        tilt = self.confirmation.disagreement / np.sqrt(len(self._axes))
        bias = math.hypot(SAMPLING_ERROR, tilt, self.confirmation.ignorance)
        return min(bias, LARGEST_BIAS)

    @cached_property
    def error_covariance(self) -> ErrorCovariance:
        return self.emulator.error_covariance

    @cached_property
    def own_noise(self) -> float:
        """The simulator's own, in the units of the emulator's variances."""
        found, repeated = self.emulator.roughness, self.measurements.own_noise
        if repeated is None:
            return found
        covariance = self.error_covariance
        total = float(covariance.variances @ covariance.dimensions)
        return min(found, OWN_NOISE_MARGIN * repeated / total)

    @property
    def is_noisy(self) -> bool:
        return (self.measurements.own_noise or 0) > NOTABLE_OWN_NOISE * len(self.errors.observed)

    @property
    def ridge_starts(self) -> Callable[[np.random.Generator], Array]:
        return self.starts

    def starts(self, rng: np.random.Generator) -> Array:
        """Points of which many lie in the posterior."""

        def log_likelihood(points: Array) -> Array:
            return self.pointwise(points).log_mean()

        return starting_points(self.measurements, self.emulator, log_likelihood, rng)

    def before(self, count: int) -> "MeasuredLikelihood | None":
        """As it would be without the runs after the first `count`, failures counted."""
        kept = self.emulator.rows < self.measurements.run_table.successes_in(count)
        if kept.sum() <= 2:
            return None
        return replace(self, emulator=self.emulator.given_only(kept), known=count)

    @cached_property
    def confirmation(self) -> Confirmation:
        return confirm(self)

    def misfits(self, points: Array) -> Array:
        """The emulated χ²."""
        gaps, peaks = self.gaps(points), self.errors.log_peak(self.prior.scales_at(points))
        squares = (gaps.residuals**2 / (1 + gaps.own)).sum(axis=1)
        return np.asarray(squares + 2 * (peaks - gaps.level))

    def costs(self, points: Array) -> Array:
        """The emulated counterpart of `Measurements.costs`."""
        return np.asarray(self.misfits(points) - 2 * self.prior.space.point_log_density(points))

    def gaps_of(self, outputs: Array, like: Gaps) -> Gaps:
        """Those of real outputs, under the best run's scales, and with the variances of `like`."""
        split = ByOutput(
            self.emulator.encoding, self.error_covariance.directions, self.errors
        ).of_outputs(outputs, self.measurements.scales)
        return replace(like, residuals=with_rest(split.along, split.squares), level=split.level)

    def outputs(self, points: Array) -> Array:
        """The emulated outputs (n, d) that are compared with the data, without any error."""
        return self.emulator.encoding.outputs_of(
            self.emulator.process.means(self.inputs_of(points))
        )

    def residuals_at(self, points: Array) -> Array:
        """The gaps (n, d) to the data, in sds of the error and the simulator's own noise."""
        residuals = self.errors.residuals(self.outputs(points), self.prior.scales_at(points))
        gaps, directions = self.gaps(points), self.error_covariance.directions
        factors = 1 / np.sqrt(1 + gaps.own)
        along, rest = factors[:, :-1], factors[:, -1:]
        correction = (gaps.residuals[:, :-1] * (along - rest)) @ directions.T
        return np.asarray(rest * residuals + correction)

    def gaps(self, points: Array) -> Gaps:
        return self._gaps(points, self.prior.scales_at(points))

    def pointwise(self, points: Array) -> LogNormalLikelihood:
        parts = np.array_split(points, len(points) // BLOCK + 1)
        blocks = [self._likelihood_and_gaps(part) for part in parts]
        return LogNormalLikelihood(
            np.concatenate([logs for logs, _ in blocks]),
            lambda: np.concatenate([gaps.variance_of_log() for _, gaps in blocks]),
        )

    def residuals(self) -> Residuals:
        emulator, covariance = self.emulator, self.error_covariance
        errors, variances = emulator.near_errors()
        along = errors @ (emulator.encoding.axes @ covariance.directions[:, :CHECKED_DIRECTIONS])
        scores = along / np.sqrt(np.outer(variances, covariance.variances[: along.shape[1]]))
        points = self.measurements.run_table.points[emulator.rows[: emulator.near_count]]
        return Residuals(points, self.left_out_gaps()[0][: emulator.near_count], scores)

    def left_out_gaps(self) -> tuple[Array, Array]:
        """How far each run is from the data, in error sds: as the others predict, and in fact."""
        process, measurements = self.emulator.process, self.measurements
        values = process.runs.values - process.leave_one_out().errors
        predicted = self._misfit(values, measurements.scales).squares / len(self.errors.observed)
        outputs = measurements.outputs[self.emulator.rows]
        actual = (self.errors.residuals(outputs, measurements.scales) ** 2).mean(axis=1)
        return np.sqrt(predicted), np.sqrt(actual)

    def left_out_variance(self) -> float:
        """The mean squared error of left-out runs, among those that are predicted to fit best."""
        errors, count = self.emulator.process.leave_one_out().errors, self.emulator.near_count // 2
        best = np.argsort(self.left_out_gaps()[0], kind="stable")[:count]
        return float((errors[best] ** 2).sum(axis=1).mean() / len(self.errors.observed))

    def left_out_misfits(self, run_table: RunTable) -> LeftOut:
        return LeftOut("gap (error sds)", *self.left_out_gaps())

    def findings(self, review: "Review") -> Iterator[Finding]:
        if not self.assumes_error and (compared := review.run_table.compared):
            draws = self.prior.centred(review.draws()[:JUDGED_DRAWS])
            yield from check_error_model(self, compared.labels, draws)

    def contradiction(self, review: "Review | None") -> str | None:
        return None if self.assumes_error else contradiction(self, review)

    def responses(self, labels: list[str]) -> Responses | None:
        link = self.emulator.encoding.link
        is_of_discrepancy = bool(self.threshold)
        return None if is_of_discrepancy else Responses(lambda at: link(self.outputs(at)), labels)

    @property
    def output_emulator(self) -> FocusedEmulator:
        return self.emulator

    @property
    def stated_density(self) -> "MeasuredLikelihood":
        return self

    def misses_data(self, points: Array) -> bool:
        return any(check_error_model(self, [""] * len(self.errors.observed), points))

    def own_noise_variance(self, points: Array, shares: Array) -> float:
        """From the covariance of the simulator's own noise, which is learned from n runs.

        If that is a share hⱼ of the variance along direction j, where the data lie zⱼ sds off,
        Wishart's law gives the log likelihood a variance of ((Σ h z²)² − 2 Σ h² z² + Σ h²) / 2n.
        """
        directions = self.error_covariance.directions
        scales = self.prior.scales_at(points)
        in_errors = (self.errors.residuals(self.outputs(points), scales) @ directions) ** 2
        squares = (self.residuals_at(points) @ directions) ** 2
        own = (1 - squares / np.maximum(in_errors, 1e-300)).clip(0, 1) * (in_errors > 0)
        terms = (own * squares).sum(axis=1) ** 2 + (own**2 * (1 - 2 * squares)).sum(axis=1)
        return float(shares @ terms) / (2 * self.emulator.near_count)

    def joint(self, points: Array) -> tuple[Array, Array]:
        inputs = self.inputs_of(points)
        covariance = self.emulator.covariance(inputs, inputs)
        return covariance, self.emulator.roughness + 1e-6 * np.abs(np.diag(covariance))

    def log_likelihoods(
        self, points: Array, counts: list[int], sampled: bool, rng: np.random.Generator
    ) -> Iterator[Array]:
        """The log likelihood is taken to be linear in the emulator's error."""
        logs, gaps = self._likelihood_and_gaps(points)
        shrinkage = damping(gaps.variance_of_log())
        factor = self._factor(points, gaps.sensitivities() * np.sqrt(shrinkage)[:, None])
        medians = logs - (factor**2).sum(axis=0) / 2
        for count in counts:
            yield medians + rng.standard_normal((count, len(factor))) @ factor

    def inputs_of(self, points: Array) -> Array:
        """The emulator's."""
        return points[:, self._axes]

    @cached_property
    def _axes(self) -> list[int]:
        return self.prior.varied_axes

    @cached_property
    def _misfit(self) -> Misfit:
        return misfit_of(
            self.emulator.encoding,
            self.error_covariance.directions,
            self.errors,
            self.measurements.scales,
        )

    def _likelihood_and_gaps(self, points: Array) -> tuple[Array, Gaps]:
        gaps = self.gaps(points)
        return gaps.log_fit() - gaps.ignorance(), gaps

    def _gaps(self, points: Array, scales: Scales) -> Gaps:
        values, variances = self.emulator.process.moments(self.inputs_of(points))
        covariance = self.error_covariance
        shares = covariance.variances * self._rescaling(scales)
        along, squares, level = self._misfit(values, scales)
        own, doubt = self.own_noise * shares, variances[:, None] * shares
        return Gaps(with_rest(along, squares), own, doubt, covariance.dimensions, level)

    def _rescaling(self, scales: Scales) -> Array:
        """The emulator's units are the errors under the best run's scales. About the factor on its
        variances (n, k + 1) under others."""
        factors = np.ones((1, 1))
        for term, then, weights in self._sized_terms:
            factors = factors + weights * ((then / term.typical_spread(scales)) ** 2 - 1)
        return factors.clip(1e-12)

    @cached_property
    def _sized_terms(self) -> list[tuple[Term, Array, Array]]:
        """Those with a parameter, each with its spread at the best run, and its share of each
        direction."""
        squares = self.error_covariance.directions**2
        return [
            (
                term,
                term.typical_spread(self.measurements.scales),
                np.append(squares[term.cells].sum(axis=0), len(term.cells) / len(squares)),
            )
            for term in self.errors.terms
            if term.positive_names
        ]

    def _factor(self, points: Array, sensitivities: Array) -> Array:
        """F (r, n) such that FᵀF is nearly the covariance of the log likelihood."""
        inputs = self.inputs_of(points)
        slopes = sensitivities / np.sqrt(self.emulator.process.moments(inputs)[1])[:, None]
        probes = spaced(len(points), MOST_PIVOTS)
        cross = self.emulator.covariance(inputs[probes], inputs) * (slopes[probes] @ slopes.T)
        among = cross[:, probes]
        rows, root = pivoted_factor(among, 1e-3 * max(np.median(np.diag(among)), 1e-12))
        if not len(rows):
            return np.zeros((1, len(points)))
        factor = linalg.solve_triangular(root, cross[rows], lower=True)
        # What the probes miss, or rounding adds, is made up along the same directions.
        held = np.maximum((factor**2).sum(axis=0), 1e-300)
        return np.asarray(factor * np.sqrt((sensitivities**2).sum(axis=1) / held))


def with_rest(along: Array, squares: Array) -> Array:
    """Residuals along k directions, and last the length of what those leave (n, k + 1)."""
    return np.column_stack([along, np.sqrt((squares - (along**2).sum(axis=1)).clip(0))])
