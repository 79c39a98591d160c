"""A GP for outputs with little or no noise, which share one kernel with a learned metric.

Row i of the values is f(xᵢ) plus noise. Summed over the outputs, the covariance is

    a·κ(|A(u − v)|) + b·(1 + uᵀv) + noise,    noiseᵢ = τ² + c·eᵢ² / (eᵢ + e₀).

Each input x, which spans [−1, 1], may be warped towards the log scale: u ∝ log(1 + k·(x + 1)/2).
That suits a rate whose prior runs from zero to far above its value. A = (I + B)·diag(1/l) gives
each input its length l, and through the shear B lets the outputs vary fastest along any direction,
such as the combination of rates that sets a period. The excesses eᵢ are given, and mark the runs
that need only be fitted roughly. With one kernel for all, the mean of an output does not depend on
the covariance between outputs. On emulators of many outputs, see Conti and O'Hagan (2010).
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import linalg

from bayesabc._arrays import Array, Indices, Mask
from bayesabc.gp.interface import LeftOutErrors, Process
from bayesabc.gp.kernels import Kernel

JITTER = 1e-11  # of a run's prior variance, which keeps the factorisation stable
SCALARS = 5  # the hyperparameters that come before those of each input


@dataclass(frozen=True)
class EmulatedRuns:
    points: Array
    centre: Array
    """Where accuracy matters most."""
    is_bounded: Mask
    """Which inputs span [−1, 1], and so can be warped."""
    values: Array
    """(t, d), in units in which an error of one, over all the outputs, begins to matter."""
    excess: Array
    """eᵢ: by how much more each run misfits than those at the centre do."""
    units: Array | float = 1.0
    """Of u. Less than one along an input of which the runs span only a sliver."""

    def select(self, rows: Indices) -> "EmulatedRuns":
        parts = self.points[rows], self.values[rows], self.excess[rows]
        return replace(self, points=parts[0], values=parts[1], excess=parts[2])

    @cached_property
    def typical_square(self) -> float:
        """The squared size of a far run's values, since most may have gathered at one place."""
        centred = self.values - np.median(self.values, axis=0)
        return float(np.quantile((centred**2).sum(axis=1), 0.9)) + 1.0

    @cached_property
    def effective_outputs(self) -> float:
        """How many independent outputs the values are worth: 1 + (tr G)² / tr G²."""
        rows = self.values - np.median(self.values, axis=0)
        rows /= np.sqrt((rows**2).sum(axis=1, keepdims=True) + 1e-12)
        products = rows @ rows.T
        return float(np.trace(products) ** 2 / max((products**2).sum(), 1e-12)) + 1.0


@dataclass(frozen=True)
class Hyperparameters:
    """Names for the parts of (log a, log b, log τ², log c, log e₀, log l, log k, B row by row)."""

    vector: Array
    runs: EmulatedRuns

    @property
    def amplitude(self) -> float:
        """a."""
        return float(np.exp(self.vector[0]))

    @property
    def trend_variance(self) -> float:
        """b."""
        return float(np.exp(self.vector[1]))

    @property
    def noise(self) -> float:
        """τ²."""
        return float(np.exp(self.vector[2]))

    @property
    def roughness(self) -> float:
        """c, the share of a far run's excess that need not be fitted."""
        return float(np.exp(self.vector[3]))

    @property
    def onset(self) -> float:
        """e₀, the excess from which a run counts as far."""
        return float(np.exp(self.vector[4]))

    @property
    def lengths(self) -> Array:
        """l."""
        return np.asarray(np.exp(self._by_input[0]))

    @property
    def warps(self) -> Array:
        """k."""
        return np.asarray(np.exp(self._by_input[1]))

    @cached_property
    def metric(self) -> Array:
        """A."""
        shear = self._by_input[2:]
        return np.asarray((np.eye(len(shear)) + shear) / self.lengths)

    @property
    def _by_input(self) -> Array:
        return self.vector[SCALARS:].reshape(-1, len(self.runs.centre))

    def warped(self, points: Array) -> Array:
        """The inputs u, measured from the centre."""
        warped = _warp(points, self.warps) - _warp(self.runs.centre, self.warps)
        return np.where(self.runs.is_bounded, warped, points - self.runs.centre) / self.runs.units

    def warp_slopes(self, points: Array) -> Array:
        """The derivative of `warped` in log k."""
        slopes = _warp_slopes(points, self.warps) - _warp_slopes(self.runs.centre, self.warps)
        return np.where(self.runs.is_bounded, slopes, 0) / self.runs.units

    def smooth(self, kernel: Kernel, left: Array, right: Array) -> Array:
        """a·κ(|A(u − v)|), for warped inputs."""
        factors = np.full(len(left), self.amplitude), np.ones(len(right))
        return kernel.between(left @ self.metric.T, right @ self.metric.T, *factors)

    def trend(self, left: Array, right: Array) -> Array:
        """b·(1 + uᵀv)."""
        return np.asarray(self.trend_variance * (1 + left @ right.T))

    def variance(self, inputs: Array) -> Array:
        """a + b·(1 + uᵀu)."""
        return np.asarray(self.amplitude + self.trend_variance * (1 + (inputs**2).sum(axis=1)))

    def far_run_noise(self) -> Array:
        """c·eᵢ² / (eᵢ + e₀)."""
        excess = self.runs.excess
        return np.asarray(self.roughness * excess**2 / (excess + self.onset))

    def nugget(self, inputs: Array) -> Array:
        """noiseᵢ and the jitter, given the runs' warped inputs."""
        return self.noise + self.far_run_noise() + JITTER * self.variance(inputs)


def _warp(points: Array, warps: Array) -> Array:
    """2·log(1 + k·(x + 1)/2) / log(1 + k), which runs from 0 to 2."""
    return np.asarray(2 * np.log1p(warps * np.maximum(points + 1, 0) / 2) / np.log1p(warps))


def _warp_slopes(points: Array, warps: Array) -> Array:
    stretched = warps * np.maximum(points + 1, 0) / 2
    rises = 2 * stretched / (1 + stretched) - _warp(points, warps) * warps / (1 + warps)
    return np.asarray(rises / np.log1p(warps))


class MultioutputProcess(Process):
    """The GP given the runs, for a vector of `Hyperparameters`. Variances sum over outputs."""

    def __init__(self, kernel: Kernel, vector: Array, runs: EmulatedRuns) -> None:
        self.kernel, self.runs = kernel, runs
        self.hyperparameters = Hyperparameters(vector, runs)
        self._inputs = self.hyperparameters.warped(runs.points)
        gram = self._prior_covariance(self._inputs, self._inputs)
        gram.flat[:: len(gram) + 1] += self.hyperparameters.nugget(self._inputs)
        factor = linalg.cholesky(gram, lower=True)
        self._whitening = linalg.lapack.dtrtri(factor, lower=1)[0]
        self._whitened_values = self._whitening @ runs.values

    @property
    def noise(self) -> float:
        return self.hyperparameters.noise

    def given(self, runs: EmulatedRuns) -> "MultioutputProcess":
        """For other runs, and tuned as before."""
        return MultioutputProcess(self.kernel, self.hyperparameters.vector, runs)

    def moments(self, points: Array) -> tuple[Array, Array]:
        """The means (n, d) and variances (n,)."""
        inputs = self.hyperparameters.warped(points)
        whitened = self._whitened(inputs)
        prior = self.hyperparameters.variance(inputs)
        variances = prior - np.einsum("ij,ij->j", whitened, whitened)
        return whitened.T @ self._whitened_values, np.maximum(variances, JITTER * prior)

    def means(self, points: Array) -> Array:
        """As `moments` gives them, at a cost that is linear in the runs."""
        cross = self._prior_covariance(self.hyperparameters.warped(points), self._inputs)
        return np.asarray(cross @ self._coefficients)

    @cached_property
    def _coefficients(self) -> Array:
        return np.asarray(self._whitening.T @ self._whitened_values)

    def covariance(self, left: Array, right: Array) -> Array:
        left, right = self.hyperparameters.warped(left), self.hyperparameters.warped(right)
        explained = self._whitened(left).T @ self._whitened(right)
        return self._prior_covariance(left, right) - explained

    def leave_one_out(self) -> LeftOutErrors:
        variances = 1 / (self._whitening**2).sum(axis=0)
        return LeftOutErrors(self._coefficients * variances[:, None], variances)

    def left_out_means(self, values: Array) -> Array:
        """Any other values (t, d) at the runs, each as the other runs predict it."""
        precision = self._whitening.T @ self._whitening
        return np.asarray(values - precision @ (values - values[0]) / np.diag(precision)[:, None])

    def _prior_covariance(self, left: Array, right: Array) -> Array:
        covariance = self.hyperparameters.smooth(self.kernel, left, right)
        covariance += self.hyperparameters.trend(left, right)
        return covariance

    def _whitened(self, inputs: Array) -> Array:
        cross = self._prior_covariance(inputs, self._inputs).T
        return np.asarray(linalg.blas.dtrmm(1.0, self._whitening, cross, lower=1, overwrite_b=1))
