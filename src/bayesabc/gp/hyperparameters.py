"""The posterior of the hyperparameters ψ = log(l₁, …, l_p, σ_f, σ_n), and its modes."""

from collections.abc import Sequence

import numpy as np
from scipy import linalg, optimize

from bayesabc._arrays import Array
from bayesabc.gp.covariance import COEFFICIENT_VARIANCE, Covariance, basis, squared_distances
from bayesabc.gp.kernels import Kernel
from bayesabc.gp.process import GaussianProcess

# Log-normal priors for inputs that span about [−1, 1] and outputs of unit variance, as
# (median, sd of the logarithm, lowest, highest). The limits keep the factorisation stable.
LENGTH_PRIOR = (0.7, 1.2, 1e-3, 1e2)
SIGNAL_PRIOR = (0.5, 2.0, 1e-4, 1e2)
NOISE_PRIOR = (0.1, 2.0, 1e-4, 1e1)
RIVAL_MARGIN = 10.0  # in log density


class HyperPosterior:
    """log p(y | ψ) + log p(ψ), up to a constant."""

    def __init__(self, kernel: Kernel, points: Array, values: Array) -> None:
        self.kernel, self.points, self.values = kernel, points, values
        self._dimension = points.shape[1]
        table = np.array([*[LENGTH_PRIOR] * self._dimension, SIGNAL_PRIOR, NOISE_PRIOR])
        self.centre, self.spread, self.limits = (
            np.log(table[:, 0]),
            table[:, 1],
            np.log(table[:, 2:]),
        )
        # Distances between points grow as √p, and the length scales keep pace.
        self.centre[: self._dimension] += np.log(self._dimension) / 2
        self._trend = COEFFICIENT_VARIANCE * basis(points) @ basis(points).T

    def process(self, psi: Array) -> GaussianProcess:
        lengths, signal, noise = self._unpack(psi)
        prior = Covariance(self.kernel, lengths, signal)
        return GaussianProcess.condition(prior, noise, self.points, self.values)

    def log_density(self, psi: Array) -> float:
        if (psi < self.limits[:, 0]).any() or (psi > self.limits[:, 1]).any():
            return -np.inf
        lengths, signal, noise = self._unpack(psi)
        scaled = self.points / lengths
        factor = self._factor(self.kernel.value(squared_distances(scaled, scaled)), signal, noise)
        return -np.inf if factor is None else self._log_density(psi, factor)[0]

    def log_density_and_gradient(self, psi: Array) -> tuple[float, Array]:
        """The likelihood contributes ½ tr((ααᵀ − K⁻¹) ∂K/∂ψ), with α = K⁻¹y."""
        lengths, signal, noise = self._unpack(psi)
        scaled = self.points / lengths
        squared = squared_distances(scaled, scaled)
        correlation = self.kernel.value(squared)
        factor = self._factor(correlation, signal, noise)
        if factor is None:
            return -1e12, np.zeros_like(psi)  # finite, so that a line search can back away
        value, alpha = self._log_density(psi, factor)
        triangle = linalg.lapack.dpotri(factor, lower=1, overwrite_c=1)[0]
        sensitivity = np.outer(alpha, alpha) - triangle - triangle.T
        sensitivity.flat[:: len(alpha) + 1] += np.diag(triangle)
        by_signal = signal * np.vdot(sensitivity, correlation)
        by_noise = noise * np.trace(sensitivity)
        sensitivity *= self.kernel.slope(squared, correlation)
        cross = (scaled * (sensitivity @ scaled)).sum(axis=0)
        by_lengths = 2 * signal * (cross - sensitivity.sum(axis=0) @ scaled**2)
        gradient = np.append(by_lengths, [by_signal, by_noise])
        return value, gradient - (psi - self.centre) / self.spread**2

    def cold_starts(self) -> list[Array]:
        """The prior's centre, a rough and nearly noiseless fit, and a smooth and strong one."""
        shifts = [(0.0, 0.0, 0.0), (-1.5, -0.5, -1.5), (0.5, 2.0, -1.0)]
        return [self.centre + np.repeat(shift, [self._dimension, 1, 1]) for shift in shifts]

    def modes(self, starts: Sequence[Array]) -> list[Array]:
        """The local maxima reached from the starts: the best, then any plausible rivals."""
        # Dividing by these rough posterior precisions spares the optimiser a third of its steps.
        stretch = np.append(np.full(self._dimension + 1, 4.0), np.sqrt(2 * len(self.values)))

        def objective(stretched: Array) -> tuple[float, Array]:
            value, gradient = self.log_density_and_gradient(stretched / stretch)
            return -value, -gradient / stretch

        fits = [
            optimize.minimize(
                objective,
                start * stretch,
                jac=True,
                method="L-BFGS-B",
                bounds=self.limits * stretch[:, None],
                options={"gtol": 0.02, "ftol": 1e-7, "maxiter": 100},
            )
            for start in starts
        ]
        fits.sort(key=lambda fit: fit.fun)
        modes: list[Array] = []
        for fit in fits:
            mode = np.clip(fit.x / stretch, *self.limits.T)
            if fit.fun - fits[0].fun <= RIVAL_MARGIN and all(
                np.abs(mode - m).max() > 0.3 for m in modes
            ):
                modes.append(mode)
        return modes

    def laplace_factor(self, mode: Array) -> Array:
        """A square root of the inverse curvature at the mode, kept no wider than the prior."""
        step = 0.02
        rows = [
            self.log_density_and_gradient(mode - shift)[1]
            - self.log_density_and_gradient(mode + shift)[1]
            for shift in step * np.eye(len(mode))
        ]
        curvature = np.array(rows) / (2 * step) * np.outer(self.spread, self.spread)
        strengths, directions = np.linalg.eigh((curvature + curvature.T) / 2)
        return np.asarray(self.spread[:, None] * directions / np.sqrt(np.maximum(strengths, 1)))

    def _unpack(self, psi: Array) -> tuple[Array, float, float]:
        signal, noise = np.exp(2 * psi[self._dimension :]).tolist()
        return np.exp(psi[: self._dimension]), signal, noise

    def _factor(self, correlation: Array, signal: float, noise: float) -> Array | None:
        gram = signal * correlation
        gram += self._trend
        gram.flat[:: len(gram) + 1] += noise
        factor, failure = linalg.lapack.dpotrf(gram.T, lower=1, overwrite_a=1)
        return None if failure else np.asarray(factor)

    def _log_density(self, psi: Array, factor: Array) -> tuple[float, Array]:
        alpha = linalg.lapack.dpotrs(factor, self.values, lower=1)[0]
        log_likelihood = -self.values @ alpha / 2 - np.log(np.diag(factor)).sum()
        log_prior = -(((psi - self.centre) / self.spread) ** 2).sum() / 2
        return float(log_likelihood + log_prior), alpha
