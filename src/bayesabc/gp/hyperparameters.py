"""The posterior of a family's hyperparameters ψ, and its modes."""

from collections.abc import Sequence

import numpy as np
from scipy import linalg

from bayesabc._arrays import Array
from bayesabc.gp.low_rank import FEWEST_RUNS, spaced, tolerance_for
from bayesabc.gp.prior import PriorFamily, ProcessPrior, Sites, add_product
from bayesabc.gp.process import GaussianProcess, noise_diagonal
from bayesabc.gp.solvers import Solved, solve_dense, solve_low_rank
from bayesabc.gp.tuning import climb

MOST_RUNS = 1000  # more would say little more about a handful of hyperparameters
PILOT_RUNS = 250  # enough to tell which starts are worth following with them all
RIVAL_MARGIN = 10.0  # in log density; a mode further below the best would never be sampled
SAME_MODE = 0.3  # the gap in every hyperparameter within which two optima count as one
KERNEL_PRECISION = 4.0  # roughly 1 / the posterior sd of a log length or an amplitude
DIFFERENCE_STEP = 0.01


class HyperPosterior:
    """log p(y | ψ) + log p(ψ), up to a constant."""

    def __init__(self, family: PriorFamily, points: Array, values: Array) -> None:
        self.family, self.points, self.values = family, points, values
        self.prior_means, self.prior_sds = family.priors[:, :2].T
        self.limits = family.priors[:, 2:]
        rows = spaced(len(points), MOST_RUNS)
        self._points, self._terms = points[rows], family.terms(points[rows])
        self._gaps = values[rows] - self._terms.mean
        self._low_rank = len(rows) >= FEWEST_RUNS  # until a factorisation shows otherwise

    def process(self, hyperparameters: Array) -> GaussianProcess:
        prior = ProcessPrior(self.family, hyperparameters)
        terms = self._terms if len(self._points) == len(self.points) else None
        return GaussianProcess.condition(prior, prior.sites(self.points, terms), self.values)

    def log_density(self, hyperparameters: Array) -> float:
        lowest, highest = self.limits.T
        if (hyperparameters < lowest).any() or (hyperparameters > highest).any():
            return -np.inf
        if (solved := self._solve(*self._kernel_part(hyperparameters))) is None:
            return -np.inf
        return solved.log_likelihood + self._log_prior(hyperparameters)

    def log_density_and_gradient(self, hyperparameters: Array) -> tuple[float, Array]:
        """The likelihood contributes ½ tr(S ∂K/∂ψ), with S = ααᵀ − K⁻¹ and α = K⁻¹y."""
        sites, kernel_matrix = self._kernel_part(hyperparameters)
        if (solved := self._solve(sites, kernel_matrix.copy())) is None:
            # Finite, so that a line search can back away.
            return -1e12, np.zeros_like(hyperparameters)
        value = solved.log_likelihood + self._log_prior(hyperparameters)
        ones = np.ones(len(solved.alpha))

        # Only the lower triangle of −S is formed, and only it is read.
        minus_s = linalg.blas.dsyr(-1.0, solved.alpha, a=solved.inverse(), lower=1, overwrite_a=1)
        by_noise = -(np.diag(minus_s) * sites.noise) @ self._terms.noise_design

        weighted = np.multiply(minus_s, kernel_matrix.T, out=minus_s)
        row_sums = linalg.blas.dsymv(-1.0, weighted, ones, lower=1)
        by_amplitude = row_sums @ self._terms.amplitude_design

        # For each input u, Σᵢⱼ slopeᵢⱼ (uᵢ − uⱼ)², expanded so that one product gives them all.
        scaled = sites.scaled
        slopes = self.family.kernel.slope(scaled, scaled, weighted.T).T
        sums = linalg.blas.dsymm(1.0, slopes, np.column_stack([ones, scaled]), lower=1)
        by_inputs = 2 * (sums[:, 0] @ scaled**2 - (scaled * sums[:, 1:]).sum(axis=0))
        by_lengths = np.bincount(self.family.length_of, by_inputs)

        gradient = np.concatenate([by_lengths, by_amplitude, by_noise])
        return value, gradient - (hyperparameters - self.prior_means) / self.prior_sds**2

    def modes(self, starts: Sequence[Array], steps: int = 100) -> list[Array]:
        """The local maxima reached from the starts: the best, then any plausible rivals."""
        if len(starts) > 1 and len(self.points) > 2 * PILOT_RUNS:
            rows = spaced(len(self.points), PILOT_RUNS)
            pilot = HyperPosterior(self.family, self.points[rows], self.values[rows])
            starts = pilot.modes(starts)
        # Dividing by these rough posterior precisions spares the optimiser a third of its steps.
        by_noise = np.sqrt(2 * (self._terms.noise_design**2).sum(axis=0))
        by_kernel = np.full(len(self.prior_means) - len(by_noise), KERNEL_PRECISION)
        stretch = np.append(by_kernel, by_noise)
        stretch = np.maximum(stretch, 1 / self.prior_sds)
        stopping = {"gtol": 0.02, "ftol": 1e-7, "maxiter": steps}
        optima = climb(self.log_density_and_gradient, starts, self.limits, stretch, stopping)
        modes: list[Array] = []
        for mode, score in optima:
            distinct = all(np.abs(mode - other).max() > SAME_MODE for other in modes)
            if distinct and optima[0].score - score <= RIVAL_MARGIN:
                modes.append(mode)
        return modes

    def laplace_factor(self, mode: Array) -> Array:
        """A square root of the inverse curvature at the mode, kept no wider than the prior."""
        _, here = self.log_density_and_gradient(mode)
        nearby = mode + DIFFERENCE_STEP * np.eye(len(mode))
        falls = np.array([here - self.log_density_and_gradient(row)[1] for row in nearby])
        # In units of the prior's sds, in which the prior's own curvature is one.
        curvature = falls / DIFFERENCE_STEP * np.outer(self.prior_sds, self.prior_sds)
        eigenvalues, directions = np.linalg.eigh((curvature + curvature.T) / 2)
        roots = np.sqrt(np.maximum(eigenvalues, 1))
        return np.asarray(self.prior_sds[:, None] * directions / roots)

    def _kernel_part(self, hyperparameters: Array) -> tuple[Sites, Array]:
        sites = ProcessPrior(self.family, hyperparameters).sites(self._points, self._terms)
        scaled, amplitude = sites.scaled, sites.amplitude
        return sites, self.family.kernel.between(scaled, scaled, amplitude, amplitude)

    def _solve(self, sites: Sites, kernel_matrix: Array) -> Solved | None:
        gram = add_product(kernel_matrix, sites.basis, sites.basis)
        if self._low_rank and (tolerance := tolerance_for(sites.variance, sites.noise)):
            solved, rank = solve_low_rank(gram, noise_diagonal(sites), self._gaps, tolerance)
            self._low_rank = rank < len(gram) / 4
            return solved
        return solve_dense(gram, noise_diagonal(sites), self._gaps)

    def _log_prior(self, hyperparameters: Array) -> float:
        scores = (hyperparameters - self.prior_means) / self.prior_sds
        return float(-(scores**2).sum() / 2)
