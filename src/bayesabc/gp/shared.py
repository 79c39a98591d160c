"""GPs for many outputs that share one kernel, and so one eigendecomposition.

Output j is a flat constant plus a GP with covariance σⱼ² aⱼ (κ(x, y) + c·xᵀy), observed at run i
with noise variance σⱼ² (1 + ρ² eᵢ). The eᵢ are given, and mark the runs that need only be fitted
roughly. Each output has its own σⱼ and aⱼ, so one without signal shrinks to a constant. The
hyperparameters ψ = log(l₁, …, l_p, c, ρ) are shared.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg, optimize

from bayesabc._arrays import Array
from bayesabc.gp.features import Features, correlation
from bayesabc.gp.kernels import Kernel
from bayesabc.gp.low_rank import pivoted_factor, spaced

LOG_AMPLITUDES = np.linspace(-20, 16, 73)
NOISE_PRIOR_RUNS = 1.0  # the guess that the noise variance is one is worth this many runs
MOST_PIVOTS = 300

# Normal priors of ψ, as (mean, sd, lowest, highest).
LENGTH_PRIOR = (0.0, 1.2, -5.0, 4.0)
LINEAR_PRIOR = (0.0, 2.5, -6.0, 10.0)
ROUGHNESS_PRIOR = (-3.0, 1.5, -7.0, 0.0)


def hyperpriors(dimension: int) -> Array:
    priors = np.array([*[LENGTH_PRIOR] * dimension, LINEAR_PRIOR, ROUGHNESS_PRIOR])
    priors[:dimension, 0] += np.log(dimension) / 2
    return priors


class SharedBasis:
    """Features that are orthogonal, and of mean zero, over the weighted runs."""

    def __init__(self, kernel: Kernel, psi: Array, points: Array, excess: Array) -> None:
        self.weights = 1 / (1 + np.exp(2 * psi[-1]) * excess)
        spanned = points[spaced(len(points), MOST_PIVOTS)]
        self.features = Features.spanning(kernel, np.exp(psi[:-2]), spanned)
        self._slope = np.exp(psi[-2] / 2)
        raw = np.hstack([self.features(points), self._slope * points])
        self._centre = self.weights @ raw / self.weights.sum()
        weighted = (raw - self._centre) * np.sqrt(self.weights)[:, None]
        strengths, self._rotation = linalg.eigh(weighted.T @ weighted, driver="evd")
        self.strengths = np.maximum(strengths, 1e-15 * strengths[-1] + 1e-300)
        self.at_runs = weighted @ self._rotation
        """Times the root of each run's weight."""

    def __call__(self, points: Array) -> tuple[Array, Array]:
        """The features (n, r), and the share of the kernel's variance that they leave (n,)."""
        features, linear = self.features, self._slope * points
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
        projections, total = self.at_runs.T @ centred, (centred**2).sum(axis=0)
        freedom = len(values) - 1 + NOISE_PRIOR_RUNS
        gains = 1 / (np.exp(-LOG_AMPLITUDES)[:, None] + self.strengths)
        squares = np.maximum(total - gains @ projections**2, 1e-13 * total) + NOISE_PRIOR_RUNS
        volumes = np.log1p(np.exp(LOG_AMPLITUDES)[:, None] * self.strengths).sum(axis=1)
        curves = -(freedom * np.log(squares) + volumes[:, None]) / 2
        amplitudes = np.exp(_peaks(LOG_AMPLITUDES, curves))
        variances = 1 / (1 / amplitudes + self.strengths[:, None])
        coefficients = variances * projections
        residuals = centred - self.at_runs @ coefficients
        squares = (residuals**2).sum(axis=0) + (coefficients**2).sum(axis=0) / amplitudes
        noises = (squares + NOISE_PRIOR_RUNS) / freedom
        evidence = (np.log(variances / amplitudes).sum(axis=0) - freedom * np.log(noises)) / 2
        evidence += (np.log(self.weights).sum() - np.log(self.weights.sum())) / 2
        signal = curves.max(axis=0) - curves[0]
        return SharedProcess(
            self,
            constants,
            coefficients,
            variances,
            amplitudes,
            noises,
            residuals,
            evidence,
            signal,
        )


def _peaks(grid: Array, curves: Array) -> Array:
    """Where each column is highest, refined by a parabola."""
    best, columns = np.clip(curves.argmax(axis=0), 1, len(grid) - 2), np.arange(curves.shape[1])
    left, middle, right = (curves[best + shift, columns] for shift in (-1, 0, 1))
    offsets = (right - left) / (2 * np.maximum(2 * middle - left - right, 1e-9))
    return np.asarray(grid[best] + np.clip(offsets, -1, 1) * (grid[1] - grid[0]))


@dataclass(frozen=True)
class SharedProcess:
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
        features, rest = self.basis(points)
        variance = features**2 @ self.variances + np.outer(rest, self.amplitudes)
        variance += 1 / self.basis.weights.sum()
        return self.constants + features @ self.coefficients, variance * self.noises

    def leave_one_out(self) -> tuple[Array, Array]:
        """Each value minus its prediction from the other runs, and the GP variance of that."""
        weights = self.basis.weights[:, None]
        kept = 1 - self.basis.at_runs**2 @ self.variances - weights / weights.sum()
        kept = np.clip(kept, 1e-9, 1)
        return self.residuals / np.sqrt(weights) / kept, self.noises / weights * (1 / kept - 1)

    def noise_samples(self) -> Array:
        """The leave-one-out errors, scaled to hold the noise alone."""
        errors, variances = self.leave_one_out()
        return np.asarray(errors / np.sqrt(1 + variances / self.noises))

    def covariance(self, points: Array, output: int) -> Array:
        """Of one output, over its noise variance."""
        features = self.basis(points)[0]
        remainder = self.amplitudes[output] * self.basis.features.remainder(points, points)
        explained = (features * self.variances[:, output]) @ features.T
        return np.asarray(explained + remainder + 1 / self.basis.weights.sum())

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
            kept = shares > 1e-4
            factors.append(columns[:, kept] * np.sqrt(noise * scales[kept]))
        return factors


def log_density_and_gradient(
    psi: Array, kernel: Kernel, points: Array, excess: Array, values: Array
) -> tuple[float, Array]:
    """Of ψ, with each output's amplitude and noise at their best."""
    basis = SharedBasis(kernel, psi, points, excess)
    fit, roots = basis.condition(values), np.sqrt(basis.weights)
    scores, flat = fit.residuals / np.sqrt(fit.noises), roots / np.linalg.norm(roots)
    # Σⱼ aⱼ (αⱼαⱼᵀ − Kⱼ⁻¹), in the units of the unweighted kernel.
    columns = np.column_stack([scores, basis.at_runs, flat]) * roots[:, None]
    total = fit.amplitudes.sum()
    scales = np.concatenate([fit.amplitudes, fit.variances @ fit.amplitudes, [total]])
    sensitivity = (columns * scales) @ columns.T
    sensitivity.flat[:: len(points) + 1] -= total * basis.weights
    by_linear = np.exp(psi[-2]) * np.vdot(points, sensitivity @ points) / 2
    lengths = basis.features.lengths
    scaled = points / lengths
    sensitivity *= kernel.slope(scaled, scaled, correlation(kernel, lengths, points, points))
    by_lengths = 2 * ((scaled * (sensitivity @ scaled)).sum(0) - sensitivity.sum(0) @ scaled**2)
    by_noise = scores**2 - 1 + basis.at_runs**2 @ fit.variances + flat[:, None] ** 2
    by_roughness = by_noise.sum(axis=1) @ (1 - basis.weights)
    centre, spread = hyperpriors(points.shape[1])[:, :2].T
    value = fit.log_evidence.sum() - (((psi - centre) / spread) ** 2).sum() / 2
    return float(value), np.append(by_lengths, [by_linear, by_roughness]) - (
        psi - centre
    ) / spread**2


def best_hyperparameters(
    starts: list[Array], steps: int, kernel: Kernel, points: Array, excess: Array, values: Array
) -> Array:
    stretch = 4.0

    def objective(stretched: Array) -> tuple[float, Array]:
        value, slope = log_density_and_gradient(stretched / stretch, kernel, points, excess, values)
        return -value, -slope / stretch

    bounds = stretch * hyperpriors(points.shape[1])[:, 2:]
    options = {"gtol": 0.05, "ftol": 1e-5, "maxiter": steps, "maxfun": steps + 2, "maxls": 4}
    fits = [
        optimize.minimize(
            objective, stretch * start, jac=True, method="L-BFGS-B", bounds=bounds, options=options
        )
        for start in starts
    ]
    return np.asarray(min(fits, key=lambda fit: fit.fun).x / stretch)
