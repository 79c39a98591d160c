"""The emulator and the noise model together: a belief about the likelihood of the summaries."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bayesabc._arrays import Array, Mask
from bayesabc.problem.limits import MOST_SUMMARIES
from bayesabc.surrogates.protocol import REQUESTED, Memory, Residuals, Task
from bayesabc.surrogates.spread import Spread
from bayesabc.surrogates.summaries.axes import noise_axes
from bayesabc.surrogates.summaries.ball import Ball, fit_ball
from bayesabc.surrogates.summaries.columns import Columns
from bayesabc.surrogates.summaries.emulator import Emulator, emulate
from bayesabc.surrogates.summaries.likelihood import GaussianLikelihood

BLOCK = 1024


@dataclass(frozen=True)
class SummarySurrogate:
    emulator: Emulator
    points: Array
    axes: Array
    """Turns the emulator's components into those along which the noise is taken as independent."""
    spread: Spread
    ball: Ball | None
    threshold: float
    memory: Memory
    reason: str = REQUESTED
    name: str = "summaries"

    @property
    def outliers(self) -> Mask:
        return self.emulator.outliers

    @property
    def landmarks(self) -> Array:
        return self.points[:0]

    def pointwise(self, points: Array) -> GaussianLikelihood:
        blocks = np.array_split(points, len(points) // BLOCK + 1)
        means, doubts = np.concatenate([self.emulator.process.moments(b) for b in blocks], axis=1)
        gaps, variances = means @ self.axes, doubts @ self.axes**2
        noises = self.spread.typical * self.spread.factors(points)
        totals = noises + variances
        if self.ball is None or not len(points):
            log_means = -(gaps**2 / totals + np.log(totals)).sum(axis=1) / 2
            return GaussianLikelihood(gaps, variances, noises, log_means)
        gaps -= self.ball.centre
        log_means, widened = self.ball.chance(gaps, totals)
        return GaussianLikelihood(gaps, variances, noises + (widened - totals), log_means)

    def residuals(self) -> Residuals:
        """Along the direction in which each parameter moves the summaries, where it matters."""
        emulator, points = self.emulator, self.points[self.emulator.near]
        sds = np.sqrt(self.spread.typical * self.spread.factors(points))
        scores = emulator.residuals[emulator.near] @ emulator.to_components @ self.axes / sds
        means = emulator.process.moments(points)[0] @ self.axes
        if scores.shape[1] > points.shape[1]:
            slopes = np.linalg.lstsq(points - points.mean(axis=0), means - means.mean(axis=0))[0]
            pulls = slopes[None] / sds[:, None]
            pulls /= np.linalg.norm(pulls, axis=2, keepdims=True) + 1e-300
            scores = np.einsum("nk,npk->np", scores, pulls)
        return Residuals(points, np.linalg.norm(means, axis=1), scores)

    def joint(self, points: Array) -> tuple[Array, Array]:
        """Of the component with the most signal, which stands in for them all."""
        process = self.emulator.process
        return process.covariance(points, int(process.amplitudes.argmax())), np.ones(len(points))

    def log_likelihoods(
        self, points: Array, counts: list[int], sampled: bool, rng: np.random.Generator
    ) -> Iterator[Array]:
        at, spread = self.pointwise(points), self.spread
        factors = [factor.T.astype(np.float32) for factor in self.emulator.process.factors(points)]
        extra, size = at.noises - spread.typical * spread.factors(points), len(factors)
        for count in counts:
            mixing: Array = np.eye(size)
            gaps, noises = at.gaps, at.noises
            if sampled:
                mixing, shift = self._other_noise(rng)
                gaps = gaps @ mixing + shift
                noises = np.maximum(extra, 0) + spread.typical * spread.factors(points, rng)
            shocks = [rng.standard_normal((count, len(f)), np.float32) @ f for f in factors]
            turned = np.tensordot((self.axes @ mixing).T.astype(np.float32), shocks, 1)
            # Expanding the square keeps single precision away from the large part of it.
            fixed = at.log_peak - (gaps**2 / noises + np.log(noises / at.noises)).sum(axis=1) / 2
            pulls, halves = ((a / noises).T.astype(np.float32) for a in (gaps, 0.5))
            yield fixed - sum(
                z * (p + h * z) for z, p, h in zip(turned, pulls, halves, strict=True)
            )

    def _other_noise(self, rng: np.random.Generator) -> tuple[Array, Array]:
        """What another sample of residuals might have done to the whitening."""
        emulator, size = self.emulator, len(self.axes)
        runs, unmodelled = emulator.near.sum(), len(emulator.directions) - size
        error = np.sqrt(max(emulator.whitening.kept_share, 0.25) / runs)
        shocks = rng.standard_normal((size, size))
        mixing = np.eye(size) + error * (shocks + shocks.T) / np.sqrt(8)
        shift = error * np.sqrt(unmodelled) * rng.standard_normal(size)
        return mixing, shift


class NoVariation(ValueError):
    """Every summary came out the same in every run."""


def fit_summaries(task: Task) -> SummarySurrogate:
    evidence = task.evidence
    if evidence.comparison is None:
        raise ValueError(
            f'`surrogate="summaries"` takes at most {MOST_SUMMARIES:,} summaries, all finite. '
            'Choose "focused".'
        )
    columns = Columns.of(evidence.comparison.summaries, evidence.comparison.observed)
    if not len(columns.kept):
        raise NoVariation(
            'Every summary is the same in every simulation, so `surrogate="summaries"` has '
            "nothing to emulate. Check that the simulator uses its parameters."
        )
    emulator, ball = emulate(task, columns), None
    if task.threshold:
        ball = fit_ball(emulator, evidence.comparison.distance, task.threshold)
    axes, spread = noise_axes(emulator, evidence.points[emulator.near], ball)
    ball = ball and ball.along(axes)
    memory = {"summaries": {"psi": emulator.psi.tolist(), "restarted_at": emulator.restarted_at}}
    threshold = task.threshold or 0.0
    return SummarySurrogate(emulator, evidence.points, axes, spread, ball, threshold, memory)
