"""GPs for many outputs that share one kernel, and so one eigendecomposition.

Output j is a flat constant plus a GP with covariance σⱼ² aⱼ (κ(x, y) + c·xᵀy), observed at run i
with noise variance σⱼ² (1 + ρ² eᵢ). The `excess` eᵢ is given, and marks the runs that need only be
fitted roughly. Each output has its own noise σⱼ² and amplitude aⱼ, so one without signal shrinks to
a constant. The `hyperparameters` log(l₁, …, l_p, c, ρ), with length scales l, are shared.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import linalg

from bayesabc._arrays import Array
from bayesabc.gp.features import Features, correlation
from bayesabc.gp.interface import LeftOutErrors, Process
from bayesabc.gp.kernels import Kernel
from bayesabc.gp.low_rank import pivoted_factor, spaced

LOG_AMPLITUDES = np.linspace(-20, 16, 73)  # from no signal at all to no noise to speak of
NOISE_PRIOR_RUNS = 1.0  # the guess that the noise variance is one is worth this many runs
MOST_PIVOTS = 300  # more would follow a rougher function; the cost grows as their square
NEGLIGIBLE_SHARE = 1e-4  # of the variance, for a feature that sample paths leave out


def run_weights(hyperparameters: Array, excess: Array) -> Array:
    """1 / (1 + ρ² eᵢ)."""
    return np.asarray(1 / (1 + np.exp(2 * hyperparameters[-1]) * excess))


class SharedBasis:
    """Features that are orthogonal, and of mean zero, over the weighted runs."""

    def __init__(
        self,
        kernel: Kernel,
        hyperparameters: Array,
        points: Array,
        excess: Array,
        most_pivots: int = MOST_PIVOTS,
    ) -> None:
        self.weights = run_weights(hyperparameters, excess)
        lengths, self._slope_sd = np.exp(hyperparameters[:-2]), np.exp(hyperparameters[-2] / 2)
        self.features = Features.spanning(kernel, lengths, points[spaced(len(points), most_pivots)])
        raw = np.hstack([self.features(points), self._slope_sd * points])
        self._centre = self.weights @ raw / self.weights.sum()
        weighted = (raw - self._centre) * np.sqrt(self.weights)[:, None]
        eigenvalues, self._rotation = linalg.eigh(
            weighted.T @ weighted, driver="evd", check_finite=False
        )
        self.eigenvalues = np.maximum(eigenvalues, 1e-15 * eigenvalues[-1] + 1e-300)
        self.at_runs = weighted @ self._rotation
        """Times the root of each run's weight."""

    def __call__(self, points: Array) -> tuple[Array, Array]:
        """The features (n, r), and the share of the kernel's variance that they leave (n,)."""
        features, linear = self.features, self._slope_sd * points
        cross = correlation(features.kernel, features.lengths, points, features.pivots)
        rotated = np.hstack([cross, linear]) @ self._from_correlations
        # A rotation keeps lengths, so this is the variance that the kernel's own features hold.
        held = np.einsum("ij,ij->i", rotated, rotated) - np.einsum("ij,ij->i", linear, linear)
        rotated -= self._centre @ self._rotation
        return rotated, np.maximum(1 - held, 0)

    @cached_property
    def _from_correlations(self) -> Array:
        """The triangular solve and the rotation as one matrix, which halves a prediction's cost."""
        smooth, linear = np.split(self._rotation, [len(self.features.pivots)])
        solved = linalg.solve_triangular(self.features.factor, smooth, lower=True, trans="T")
        return np.vstack([solved, linear])

    def condition(self, values: Array) -> "SharedProcess":
        """Fit outputs (t, d), each with the amplitude and noise of highest evidence."""
        constants = self.weights @ values / self.weights.sum()
        centred = (values - constants) * np.sqrt(self.weights)[:, None]
        projections, freedom = self.at_runs.T @ centred, len(values) - 1 + NOISE_PRIOR_RUNS
        profiles = self._evidence_by_amplitude(centred, projections, freedom)
        amplitudes = np.exp(_peaks(LOG_AMPLITUDES, profiles))
        variances = 1 / (1 / amplitudes + self.eigenvalues[:, None])
        coefficients = variances * projections
        residuals = centred - self.at_runs @ coefficients
        squares = (residuals**2).sum(axis=0) + (coefficients**2).sum(axis=0) / amplitudes
        noises = (squares + NOISE_PRIOR_RUNS) / freedom
        log_evidence = (np.log(variances / amplitudes).sum(axis=0) - freedom * np.log(noises)) / 2
        log_evidence += (np.log(self.weights).sum() - np.log(self.weights.sum())) / 2
        return SharedProcess(
            basis=self,
            constants=constants,
            coefficients=coefficients,
            variances=variances,
            amplitudes=amplitudes,
            noises=noises,
            residuals=residuals,
            log_evidence=log_evidence,
            signal=profiles.max(axis=0) - profiles[0],
        )

    def _evidence_by_amplitude(self, centred: Array, projections: Array, freedom: float) -> Array:
        """−(ν log yᵀK⁻¹y + log|K|)/2 at each of `LOG_AMPLITUDES`, with the noise at its best."""
        amplitudes, totals = np.exp(LOG_AMPLITUDES)[:, None], (centred**2).sum(axis=0)
        explained = 1 / (1 / amplitudes + self.eigenvalues) @ projections**2
        squares = np.maximum(totals - explained, 1e-13 * totals) + NOISE_PRIOR_RUNS
        log_determinants = np.log1p(amplitudes * self.eigenvalues).sum(axis=1, keepdims=True)
        return np.asarray(-(freedom * np.log(squares) + log_determinants) / 2)


def _peaks(grid: Array, curves: Array) -> Array:
    """Where each column is highest, refined by a parabola."""
    best, columns = np.clip(curves.argmax(axis=0), 1, len(grid) - 2), np.arange(curves.shape[1])
    left, middle, right = (curves[best + shift, columns] for shift in (-1, 0, 1))
    offsets = (right - left) / (2 * np.maximum(2 * middle - left - right, 1e-9))
    return np.asarray(grid[best] + np.clip(offsets, -1, 1) * (grid[1] - grid[0]))


@dataclass(frozen=True)
class SharedProcess(Process):
    """The last axis of every array runs over the outputs."""

    basis: SharedBasis
    constants: Array
    coefficients: Array
    variances: Array
    """Of the coefficients, over the noise variance."""
    amplitudes: Array
    noises: Array
    residuals: Array
    """Times the root of each run's weight."""
    log_evidence: Array
    signal: Array
    """The gain in log evidence over a constant."""

    def moments(self, points: Array) -> tuple[Array, Array]:
        """The means and GP variances (n, d)."""
        features, rest = self.basis(points)
        variance = features**2 @ self.variances + np.outer(rest, self.amplitudes)
        variance += 1 / self.basis.weights.sum()
        return self.constants + features @ self.coefficients, variance * self.noises

    def leave_one_out(self) -> LeftOutErrors:
        weights = self.basis.weights[:, None]
        leverages = self.basis.at_runs**2 @ self.variances + weights / weights.sum()
        inflation = 1 / np.clip(1 - leverages, 1e-9, 1)
        errors = self.residuals / np.sqrt(weights) * inflation
        return LeftOutErrors(errors, self.noises / weights * inflation)

    def left_out_doubts(self) -> Array:
        """The GP's own part of the leave-one-out variances."""
        return self.leave_one_out().variances - self.noises / self.basis.weights[:, None]

    def noise_samples(self) -> Array:
        """The leave-one-out errors, scaled to hold the noise alone."""
        errors = self.leave_one_out().errors
        return np.asarray(errors / np.sqrt(1 + self.left_out_doubts() / self.noises))

    def covariance(self, left: Array, right: Array) -> Array:
        at_left, at_right = self.basis(left)[0], self.basis(right)[0]
        explained = np.dstack([(at_left * shares) @ at_right.T for shares in self.variances.T])
        remainder = self.basis.features.remainder(left, right)[:, :, None] * self.amplitudes
        return np.asarray((explained + remainder + 1 / self.basis.weights.sum()) * self.noises)

    def only(self, output: int) -> "SharedProcess":
        arrays = {name: part for name, part in vars(self).items() if name != "basis"}
        return replace(self, **{name: part[..., [output]] for name, part in arrays.items()})

    def factors(self, points: Array) -> list[Array]:
        """For each output, F (n, r) such that FFᵀ is nearly its covariance at the points."""
        features, rest = self.basis(points)
        remainder = self.basis.features.remainder
        probes = points[np.argsort(-rest, kind="stable")[spaced(len(points), MOST_PIVOTS // 2)]]
        rows, factor = pivoted_factor(remainder(probes, probes), 1e-9)
        beyond = np.empty((len(points), 0))
        if len(rows) and rest.max() > 1e-9:
            beyond = linalg.solve_triangular(factor, remainder(probes[rows], points), lower=True).T
        columns = np.column_stack([features, beyond, np.ones(len(points))])
        factors = []
        for variances, amplitude, noise in zip(
            self.variances.T, self.amplitudes, self.noises, strict=True
        ):
            constant = 1 / self.basis.weights.sum()
            scales = np.concatenate([variances, np.full(beyond.shape[1], amplitude), [constant]])
            shares = scales * ((1 / (columns**2 @ scales)) @ columns**2) / len(points)
            kept = shares > NEGLIGIBLE_SHARE
            factors.append(columns[:, kept] * np.sqrt(noise * scales[kept]))
        return factors
