"""Errors that correlate as exp(−gap/τ) along a series, in time linear in its length.

Such a process x is Markov: xₜ = ρₜxₜ₋₁ + √(1 − ρₜ²) εₜ, with ρ = exp(−gap/τ). With independent
noise of variance νₜ added, the differences zₜ − ρₜzₜ₋₁ still have a tridiagonal covariance. LAPACK
factors that, which gives the Kalman filter's innovations with no loop in Python.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg

from bayesabc._arrays import Array, Indices, Mask

LEAST_VARIANCE = 1e-12  # of an innovation, which keeps two errors at one time apart


@dataclass(frozen=True, eq=False)
class Timeline:
    """When each cell was measured, and in which series. It runs series by series, in time."""

    series: Indices
    times: Array

    def __getitem__(self, rows: Indices | Mask) -> "Timeline":
        return Timeline(self.series[rows], self.times[rows])

    @property
    def order(self) -> Indices:
        """That puts any cells as they should be."""
        return np.lexsort([self.times, self.series])

    @cached_property
    def gaps(self) -> Array:
        """Since the cell before. Infinite where a series starts."""
        return np.append(np.inf, np.where(np.diff(self.series), np.inf, np.diff(self.times)))

    @cached_property
    def distinct_gaps(self) -> tuple[Array, Indices, Indices]:
        """Each gap once, which of them each cell has, and how many cells have each."""
        mantissas, exponents = np.frexp(self.gaps)  # even steps differ by rounding
        rounded = np.ldexp(mantissas.round(10), exponents)
        return np.unique(rounded, return_inverse=True, return_counts=True)

    @cached_property
    def typical_gap(self) -> float:
        gaps = self.gaps[np.isfinite(self.gaps) & (self.gaps > 0)]
        return float(np.median(gaps)) if len(gaps) else np.inf


@dataclass(frozen=True)
class SerialErrors:
    """Rows (n, k) of a process of variance one, plus any independent noise of variance `nuggets`.

    Its own arrays are (n, k), or (1, k) for all rows alike.
    """

    memories: Array
    """ρ."""
    renewals: Array
    """1 − ρ²."""
    nuggets: Array | None

    @classmethod
    def of(
        cls, timeline: Timeline, correlation_times: Array, nuggets: Array | None = None
    ) -> "SerialErrors":
        if correlation_times.shape[1] > 1:
            return cls(*fading(timeline.gaps / correlation_times), nuggets)
        gaps, places, _ = timeline.distinct_gaps
        memories, renewals = fading(gaps / correlation_times)
        return cls(memories.take(places, axis=1), renewals.take(places, axis=1), nuggets)

    @property
    def variances(self) -> Array:
        """Of each error, given those before it."""
        return self._factors[0]

    def innovations(self, errors: Array) -> Array:
        """Independent, and of variance one."""
        variances, multipliers = self._factors
        differences = _differenced(errors, self.memories)
        if multipliers is not None:
            differences = _accumulated(differences, multipliers)
        return np.asarray(differences / np.sqrt(variances))

    def errors(self, innovations: Array) -> Array:
        """The inverse of `innovations`."""
        variances, multipliers = self._factors
        differences = innovations * np.sqrt(variances)
        if multipliers is not None:
            differences = _differenced(differences, multipliers)
        return _accumulated(differences, self.memories)

    def solved(self, errors: Array) -> Array:
        """Times the inverse of their covariance."""
        variances, multipliers = self._factors
        weights: Array = self.innovations(errors) / np.sqrt(variances)
        if multipliers is not None:
            weights = _accumulated(weights, multipliers, backwards=True)
        weights[:, :-1] -= (self.memories * weights)[:, 1:]
        return weights

    def smeared(self, weights: Array) -> Array:
        """Times the covariance of the process alone."""
        earlier = _accumulated(weights, self.memories, backwards=True)
        return _accumulated(earlier * self.renewals, self.memories)

    @cached_property
    def _factors(self) -> tuple[Array, Array | None]:
        """The differences' covariance as LDLᵀ: D, and minus the entries below L's diagonal."""
        if self.nuggets is None:
            return self.renewals, None
        memories, nuggets = np.broadcast_arrays(self.memories, self.nuggets)
        carried = memories * np.roll(nuggets, 1, axis=1)
        diagonal = self.renewals + nuggets + memories * carried
        # Rows lie end to end, and each begins with ρ = 0. One more entry spares a lone cell.
        variances, below, _ = linalg.lapack.dpttrf(
            np.append(diagonal, 1), -np.append(carried.ravel()[1:], 0)
        )
        variances = np.maximum(variances[:-1], LEAST_VARIANCE).reshape(diagonal.shape)
        return variances, -np.append(0, below[:-1]).reshape(diagonal.shape)


def fading(spans: Array) -> tuple[Array, Array]:
    """ρ and 1 − ρ², over gaps of so many correlation times."""
    return np.exp(-spans), np.maximum(-np.expm1(-2 * spans), LEAST_VARIANCE)


def _differenced(values: Array, shares: Array) -> Array:
    """yₜ = xₜ − shareₜ·xₜ₋₁. Each row's first share is zero."""
    return np.asarray(values - shares * np.roll(values, 1, axis=1))


def _accumulated(values: Array, shares: Array, backwards: bool = False) -> Array:
    """The inverse of `_differenced`, or of its transpose."""
    values, shares = np.broadcast_arrays(values, shares)
    bands = np.zeros((2, values.size), order="F")
    bands[1, :-1] = -shares.ravel()[1:]
    solved = linalg.blas.dtbsv(1, bands, values.flatten(), lower=1, trans=backwards, diag=1)
    return np.asarray(solved.reshape(values.shape))
