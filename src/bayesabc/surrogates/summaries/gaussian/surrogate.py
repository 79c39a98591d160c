"""The emulator and the noise model together: a belief about the likelihood of the summaries."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from bayesabc._arrays import Array, Mask
from bayesabc.density.variance_function import VarianceFunction
from bayesabc.emulation.noisy.joint import JointEmulator
from bayesabc.findings import HOW_TO_REUSE, Finding
from bayesabc.problem.record import RunTable
from bayesabc.surrogates.protocol import LeftOut, Memory, Residuals, Responses, Surrogate
from bayesabc.surrogates.summaries.gaussian.likelihood import GaussianLikelihood
from bayesabc.surrogates.summaries.gaussian.region import AcceptanceRegion

if TYPE_CHECKING:
    from bayesabc.surrogates.review import Review

BLOCK = 1024  # points at a time, which keeps the work in the processor's cache
# However far the correlations were shrunk, this share of their sampling variance counts as error.
LEAST_SAMPLING_SHARE = 0.25
LARGE_GAIN = 0.3  # nats a run, as from a posterior a third too wide in one parameter


@dataclass(frozen=True)
class SummarySurrogate(Surrogate):
    emulator: JointEmulator
    points: Array
    axes: Array
    """Turns the emulator's components into those along which the noise is taken as independent."""
    variance_function: VarianceFunction
    region: AcceptanceRegion | None
    """None for the density of the observed summaries themselves."""
    threshold: float
    memory: Memory
    reason: str = "With a threshold, the summaries are emulated with Gaussian noise."
    name: str = "summaries"
    hidden_bias: float = 0.0

    rare_chance = 1e-4  # a small region lies in the body of the summaries' noise, not in a tail

    @property
    def outliers(self) -> Mask:
        return self.emulator.outliers

    @property
    def landmarks(self) -> Array:
        return self.points[:0]

    def moments(self, points: Array) -> Array:
        """The components' means and GP variances (2, n, k), in bounded memory."""
        blocks = np.array_split(points, len(points) // BLOCK + 1)
        return np.concatenate([self.emulator.process.moments(b) for b in blocks], axis=1)

    def pointwise(self, points: Array) -> GaussianLikelihood:
        return self.given(points, *self.moments(points))

    def left_out_chances(self) -> Array:
        """The log likelihood at each run, as the other runs have it."""
        process = self.emulator.process
        errors, gp_variances = process.leave_one_out().errors, process.left_out_doubts()
        means = self.emulator.columns.values @ self.emulator.to_components - errors
        return self.given(self.points, means, gp_variances).log_means

    def given(self, points: Array, means: Array, gp_variances: Array) -> GaussianLikelihood:
        """`pointwise`, for the components' means and GP variances there."""
        noises = self.variance_function.variances(points)
        means, gp_variances = means @ self.axes, gp_variances @ self.axes**2
        return gaussian_likelihood(means, gp_variances, noises, self.region)

    def residuals(self) -> Residuals:
        """Along the direction in which each parameter moves the summaries, where it matters."""
        emulator, points = self.emulator, self.points[self.emulator.near]
        sds = np.sqrt(self.variance_function.variances(points))
        scores = emulator.residuals[emulator.near] @ emulator.to_components @ self.axes / sds
        means = emulator.process.moments(points)[0] @ self.axes
        if scores.shape[1] > points.shape[1]:
            slopes = np.linalg.lstsq(points - points.mean(axis=0), means - means.mean(axis=0))[0]
            directions = slopes[None] / sds[:, None]
            directions /= np.linalg.norm(directions, axis=2, keepdims=True) + 1e-300
            scores = np.einsum("nk,npk->np", scores, directions)
        return Residuals(points, np.linalg.norm(means, axis=1), scores)

    def left_out_misfits(self, run_table: RunTable) -> LeftOut:
        emulator = self.emulator
        components = emulator.columns.values @ emulator.to_components
        means = components - emulator.process.leave_one_out().errors
        # Noise adds one to the expected square of each component.
        predicted = np.sqrt((means**2).sum(axis=1) + emulator.kept)
        return LeftOut("gap (noise sds)", predicted, np.linalg.norm(components, axis=1))

    def findings(self, review: "Review") -> Iterator[Finding]:
        """The noise is taken to be Gaussian. Does a richer model show otherwise?"""
        density = review.density_of_summaries(final=True)
        objection = self.region and self.region.objection(final=True)
        if density and density.calibration and density.calibration.gain_over_gaussian > LARGE_GAIN:
            objection = (
                "With a threshold the summaries' noise is taken to be Gaussian, but a test on the "
                "runs shows that other shapes describe it much better."
            )
        if objection:
            yield Finding(
                "summaries_not_gaussian",
                f"{objection} The posterior's shape may be off by more than the intervals say.",
                "Leave `threshold` and `distance` unset, to get the posterior given the summaries. "
                + HOW_TO_REUSE,
            )
        yield from review.unreproduced(density)

    def responses(self, labels: list[str]) -> Responses:
        emulator = self.emulator
        inverse = emulator.whitening.inverse
        to_columns = inverse / emulator.whitening.sds

        def at(points: Array) -> Array:
            return np.asarray(emulator.whitened(emulator.process.moments(points)[0]) @ to_columns)

        return Responses(at, [labels[column] for column in emulator.columns.kept])

    def joint(self, points: Array) -> tuple[Array, Array]:
        """Of the component with the most signal, which stands in for them all."""
        process = self.emulator.process
        leading = process.only(int(process.amplitudes.argmax()))
        return leading.covariance(points, points)[:, :, 0] / leading.noises, np.ones(len(points))

    def log_likelihoods(
        self, points: Array, counts: list[int], sampled: bool, rng: np.random.Generator
    ) -> Iterator[Array]:
        at = self.pointwise(points)
        # What the acceptance region adds to the noise.
        widening = np.maximum(at.noises - self.variance_function.variances(points), 0)
        factors = self.path_factors(points)
        for count in counts:
            axes, gaps, noises = self.axes, at.gaps, at.noises
            if sampled:
                mixing, shift = self._whitening_error(rng)
                axes, gaps = axes @ mixing, gaps @ mixing + shift
                noises = widening + self.variance_function.variances(points, rng)
            peaks = at.log_peak - np.log(noises / at.noises).sum(axis=1) / 2
            yield peaks + draw_exponents(gaps, noises, factors, axes, count, rng)

    def path_factors(self, points: Array) -> list[Array]:
        """For each component, what takes standard normals to its GP's errors at the points."""
        return [factor.T.astype(np.float32) for factor in self.emulator.process.factors(points)]

    def _whitening_error(self, rng: np.random.Generator) -> tuple[Array, Array]:
        """What other residuals might have done to the gaps: a mixing matrix, and a shift."""
        emulator, size = self.emulator, len(self.axes)
        runs, unmodelled = emulator.near.sum(), len(emulator.columns.kept) - size
        error = np.sqrt(max(emulator.whitening.kept_share, LEAST_SAMPLING_SHARE) / runs)
        normals = rng.standard_normal((size, size))
        mixing = np.eye(size) + error * (normals + normals.T) / np.sqrt(8)
        shift = error * np.sqrt(unmodelled) * rng.standard_normal(size)
        return mixing, shift


def gaussian_likelihood(
    means: Array, gp_variances: Array, noises: Array, region: AcceptanceRegion | None
) -> GaussianLikelihood:
    """Of landing in the region, or with none, on the observed summaries."""
    means, gp_variances, noises = np.broadcast_arrays(means, gp_variances, noises)
    totals = noises + gp_variances
    if region is None or not len(means):
        log_means = -(means**2 / totals + np.log(totals)).sum(axis=1) / 2
        return GaussianLikelihood(means, gp_variances, noises, log_means)
    gaps = means - region.centre
    log_means, widened = region.chance(gaps, totals)
    return GaussianLikelihood(gaps, gp_variances, noises + (widened - totals), log_means)


def draw_exponents(
    gaps: Array,
    noises: Array,
    factors: list[Array],
    axes: Array,
    count: int,
    rng: np.random.Generator,
) -> Array:
    """Draws (count, n) of −Σ (gap + the GPs' error)² / 2σ²."""
    errors = [rng.standard_normal((count, len(factor)), np.float32) @ factor for factor in factors]
    along_axes = np.tensordot(axes.T.astype(np.float32), errors, 1)
    # Expanding the square keeps single precision away from the large part of it.
    constant = (gaps**2 / noises).sum(axis=1) / 2
    linear = (gaps / noises).T.astype(np.float32)
    quadratic = (0.5 / noises).T.astype(np.float32)
    varying = sum(e * (b + c * e) for e, b, c in zip(along_axes, linear, quadratic, strict=True))
    return np.asarray(-constant - varying)
