"""The posterior of a family's hyperparameters ψ, and its modes."""

from collections.abc import Sequence

import numpy as np
from scipy import linalg, optimize

from bayesabc._arrays import Array
from bayesabc.gp.field import Family, Field, Sites, add_product
from bayesabc.gp.process import GaussianProcess, noise_diagonal

RIVAL_MARGIN = 10.0  # in log density


class HyperPosterior:
    """log p(y | ψ) + log p(ψ), up to a constant."""

    def __init__(self, family: Family, points: Array, values: Array) -> None:
        self.family, self.points, self.values = family, points, values
        self.centre, self.spread = family.priors[:, :2].T
        self.limits = family.priors[:, 2:]
        self._terms = family.terms(points)

    def process(self, psi: Array) -> GaussianProcess:
        field = Field(self.family, psi)
        return GaussianProcess.condition(field, field.sites(self.points, self._terms), self.values)

    def log_density(self, psi: Array) -> float:
        if (psi < self.limits[:, 0]).any() or (psi > self.limits[:, 1]).any():
            return -np.inf
        sites, local = self._kernel_part(psi)
        factor = self._factor(sites, local)
        return -np.inf if factor is None else self._log_density(psi, factor)[0]

    def log_density_and_gradient(self, psi: Array) -> tuple[float, Array]:
        """The likelihood contributes ½ tr(S ∂K/∂ψ), with S = ααᵀ − K⁻¹ and α = K⁻¹y."""
        sites, local = self._kernel_part(psi)
        factor = self._factor(sites, local.copy())
        if factor is None:
            return -1e12, np.zeros_like(psi)  # finite, so that a line search can back away
        value, alpha = self._log_density(psi, factor)
        # Only the lower triangle of −S is formed, and only it is read.
        negative = linalg.lapack.dpotri(factor, lower=1, overwrite_c=1)[0]
        negative = linalg.blas.dsyr(-1.0, alpha, a=negative, lower=1, overwrite_a=1)
        by_noise = -(np.diag(negative) * sites.noise) @ self._terms.noise_design
        negative *= local.T
        ones = np.ones(len(alpha))
        by_amplitude = linalg.blas.dsymv(-1.0, negative, ones, lower=1)
        slopes = self.family.kernel.slope(sites.scaled, sites.scaled, negative.T).T
        sums = linalg.blas.dsymm(1.0, slopes, np.column_stack([ones, sites.scaled]), lower=1)
        by_inputs = 2 * (sums[:, 0] @ sites.scaled**2 - (sites.scaled * sums[:, 1:]).sum(axis=0))
        by_lengths = np.bincount(self.family.length_of, by_inputs)
        gradient = np.concatenate(
            [by_lengths, by_amplitude @ self._terms.amplitude_design, by_noise]
        )
        return value, gradient - (psi - self.centre) / self.spread**2

    def modes(self, starts: Sequence[Array], steps: int = 100) -> list[Array]:
        """The local maxima reached from the starts: the best, then any plausible rivals."""
        # Dividing by these rough posterior precisions spares the optimiser a third of its steps.
        by_noise = np.sqrt(2 * (self._terms.noise_design**2).sum(axis=0))
        stretch = np.append(np.full(len(self.centre) - len(by_noise), 4.0), by_noise)
        stretch = np.maximum(stretch, 1 / self.spread)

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
                options={"gtol": 0.02, "ftol": 1e-7, "maxiter": steps},
            )
            for start in starts
        ]
        fits.sort(key=lambda fit: fit.fun)
        modes: list[Array] = []
        for fit in fits:
            mode = np.clip(fit.x / stretch, *self.limits.T)
            distinct = all(np.abs(mode - other).max() > 0.3 for other in modes)
            if distinct and fit.fun - fits[0].fun <= RIVAL_MARGIN:
                modes.append(mode)
        return modes

    def laplace_factor(self, mode: Array) -> Array:
        """A square root of the inverse curvature at the mode, kept no wider than the prior."""
        step, here = 0.01, self.log_density_and_gradient(mode)[1]
        rows = [
            here - self.log_density_and_gradient(mode + shift)[1]
            for shift in step * np.eye(len(mode))
        ]
        curvature = np.array(rows) / step * np.outer(self.spread, self.spread)
        strengths, directions = np.linalg.eigh((curvature + curvature.T) / 2)
        return np.asarray(self.spread[:, None] * directions / np.sqrt(np.maximum(strengths, 1)))

    def _kernel_part(self, psi: Array) -> tuple[Sites, Array]:
        sites = Field(self.family, psi).sites(self.points, self._terms)
        scaled, amplitude = sites.scaled, sites.amplitude
        return sites, self.family.kernel.between(scaled, scaled, amplitude, amplitude)

    def _factor(self, sites: Sites, local: Array) -> Array | None:
        gram = add_product(local, sites.basis, sites.basis)
        gram.flat[:: len(gram) + 1] += noise_diagonal(sites)
        factor, failure = linalg.lapack.dpotrf(gram.T, lower=1, overwrite_a=1)
        return None if failure else np.asarray(factor)

    def _log_density(self, psi: Array, factor: Array) -> tuple[float, Array]:
        gaps = self.values - self._terms.mean
        alpha = linalg.lapack.dpotrs(factor, gaps, lower=1)[0]
        log_likelihood = -gaps @ alpha / 2 - np.log(np.diag(factor)).sum()
        log_prior = -(((psi - self.centre) / self.spread) ** 2).sum() / 2
        return float(log_likelihood + log_prior), alpha
