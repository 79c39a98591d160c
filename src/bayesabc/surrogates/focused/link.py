"""From a mean level to the chance of reaching the threshold.

That chance is a lower tail, and a distance's lower tail is far from Gaussian: taking it as Gaussian
makes the posterior of |mean − observed| a fifth too narrow. So the noise is also fitted as a power
or the logarithm of a noncentral χ variable, which is exact for Euclidean and Mahalanobis distances
of Gaussian summaries. The candidates are averaged by their evidence.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np
from scipy import optimize, special

from bayesabc._arrays import Array
from bayesabc.sampling.weights import normalise
from bayesabc.surrogates.focused.scale import compress, expand

POWERS = (0.0, 0.5, 1.0, 2.0)  # 0 stands for the logarithm
MOST_FREEDOM = 100.0  # beyond it χ is normal, and its Bessel function underflows
FEWEST_RUNS = 30  # fewer cannot show the shape of a tail
COMPLEXITY = 3.0  # in log likelihood: the price of a χ law's two further parameters
OFFSETS = np.append(0, np.geomspace(0.3, 300, 40))  # noncentralities at which means are tabulated
SCORES, SCORE_WEIGHTS = np.polynomial.hermite_e.hermegauss(7)  # for means over a standard normal
SCORE_WEIGHTS /= SCORE_WEIGHTS.sum()
FURTHEST_PROBIT = 6.0  # further out, a fitted law is pure extrapolation
LEAST_PROBIT_RANGE = 0.2  # over the runs, for a slope to be fitted
EMPHASIS = 0.3  # the power of p(1 − p) that weights a run; 0 would let the far tails decide
NARROWING = 0.9  # the step of a finite difference in the size of the noise


class Law(Protocol):
    """The distribution of a run's height, given the mean of its level."""

    def log_density(self, heights: Array, means: Array) -> Array: ...

    def probit(self, height: Array, means: Array) -> Array:
        """Φ⁻¹ of the chance of `height` or less."""

    def narrowed(self) -> "Law":
        """The law if the noise in the summaries were `NARROWING` times as large."""


@dataclass(frozen=True)
class NormalHeights:
    """Gaussian heights with one sd."""

    sd: float

    def log_density(self, heights: Array, means: Array) -> Array:
        scores = self.probit(heights, means)
        return np.asarray(-(scores**2) / 2 - np.log(self.sd * np.sqrt(2 * np.pi)))

    def probit(self, height: Array, means: Array) -> Array:
        return (height - self._centres(means)) / self.sd

    def narrowed(self) -> "NormalHeights":
        return NormalHeights(NARROWING * self.sd)

    def _centres(self, means: Array) -> Array:
        """The mean heights whose levels have these means, by one step of correction."""
        levels = compress(expand(means)[:, None] + self.sd * SCORES)
        return expand(2 * means - levels @ SCORE_WEIGHTS)


@dataclass(frozen=True)
class Chi:
    """height = origin + scale · χᵖᵒʷᵉʳ, where χ's offset from the centre sets the mean."""

    power: float
    freedom: float
    origin: float
    scale: float

    def log_density(self, heights: Array, means: Array) -> Array:
        """The noncentral χ density, over the derivative of the height in χ."""
        chi, offsets = self._chi(heights), self._offsets(means)
        half = self.freedom / 2
        with np.errstate(divide="ignore"):
            bessel = np.log(special.ive(half - 1, chi * offsets))
        of_chi = half * np.log(chi) + (1 - half) * np.log(offsets) - (chi - offsets) ** 2 / 2
        slope = self.scale * (self.power * chi ** (self.power - 1) if self.power else 1 / chi)
        return np.asarray(np.maximum(of_chi + bessel - np.log(slope), -1e6))

    def probit(self, height: Array, means: Array) -> Array:
        chance = special.chndtr(self._chi(height) ** 2, self.freedom, self._offsets(means) ** 2)
        # A mean below that of no offset at all goes on raising the chance, as a shift would.
        table, sds = self._moments
        lift = np.maximum(table[0] - means, 0) / sds[0]
        return np.asarray(special.ndtri(np.clip(chance, 1e-300, 1 - 1e-16)) + lift)

    def narrowed(self) -> "Chi":
        if not self.power:
            return replace(self, origin=self.origin + self.scale * np.log(NARROWING))
        return replace(self, scale=self.scale * NARROWING**self.power)

    def _chi(self, heights: Array) -> Array:
        gaps = (heights - self.origin) / self.scale
        if not self.power:
            return np.asarray(np.exp(np.clip(gaps, -30, 8)))
        return np.asarray(np.clip(gaps, 1e-12, 1e3**self.power) ** (1 / self.power))

    def _offsets(self, means: Array) -> Array:
        return np.asarray(np.sqrt(np.interp(means, self._moments[0], OFFSETS**2)) + 1e-3)

    @cached_property
    def _moments(self) -> tuple[Array, Array]:
        """The mean and sd of the level at each of `OFFSETS`."""
        chi = np.maximum(_chi_quantiles(self.freedom), 0.05)
        powered = chi**self.power if self.power else np.log(chi)
        levels = compress(self.origin + self.scale * powered)
        means = levels @ SCORE_WEIGHTS
        return means, np.sqrt((levels - means[:, None]) ** 2 @ SCORE_WEIGHTS) + 1e-12


def _chi_quantiles(freedom: float) -> Array:
    """At each of `OFFSETS` and normal `SCORES`, by the approximation of Sankaran (1963)."""
    squared = OFFSETS[:, None] ** 2
    mean, half_variance = freedom + squared, freedom + 2 * squared
    h = 1 - 2 / 3 * mean * (freedom + 3 * squared) / half_variance**2
    p = half_variance / mean**2
    m = (h - 1) * (1 - 3 * h)
    # (χ² / mean)ʰ is nearly normal.
    centre = 1 + h * p * (h - 1 - (2 - h) * m * p / 2)
    sd = h * np.sqrt(2 * p) * (1 + m * p / 2)
    return np.asarray(np.sqrt(mean * np.maximum(centre + sd * SCORES, 0) ** (1 / h)))


def _fit_chi(power: float, heights: Array, means: Array, sd: float) -> tuple[Chi, float]:
    """The best law of this power, and its penalised log likelihood.

    The optimiser moves √(freedom − 1), the log of the noise sd at the best point over `sd`, and the
    log of the origin's depth below the lowest height. Those are far less correlated than the law's
    own parameters.
    """
    floor = float(expand(means.min()))

    def law(free: Array) -> Chi:
        freedom = min(1 + free[0] ** 2, MOST_FREEDOM)
        scale = sd * np.exp(np.clip(free[1], -5, 5))
        depth = np.exp(np.clip(free[2], -6, 5))
        if not power:  # no lower bound; the depth is the offset at the best point instead
            typical = np.sqrt(freedom + depth)
            return Chi(power, freedom, floor - scale * typical * np.log(typical), scale * typical)
        origin = heights.min() - sd * depth
        scale = (scale / power) ** power * max(floor - origin, 0.1 * sd) ** (1 - power)
        return Chi(power, freedom, origin, scale)

    def cost(free: Array) -> float:
        # Normal priors with sd 2: of the log freedom around 0, and of the log depth around −1.
        penalty = np.log1p(free[0] ** 2) ** 2 / 8 + (free[2] + 1) ** 2 / 8
        return float(penalty - law(free).log_density(heights, means).sum())

    start = np.array([1.5, 0.1, -1.0])
    simplex = start + np.vstack([np.zeros(3), np.diag([-0.8, 0.2, -1.0])])
    options = {"initial_simplex": simplex, "xatol": 0.02, "fatol": 0.02, "maxfev": 200}
    fit = optimize.minimize(cost, start, method="Nelder-Mead", options=options)
    return law(fit.x), -float(fit.fun) - COMPLEXITY


class Probit(NamedTuple):
    """The chance Φ((`level` − f) / σ), where σ² is `noise`."""

    level: float
    noise: float
    sd_power: float
    """The power of the noise's sd that σ follows. A lower bound on the heights keeps it below 1."""


@dataclass(frozen=True)
class LevelLaws:
    """Laws with their weights, and the levels and mean levels that they were fitted to."""

    laws: list[Law]
    weights: Array
    levels: Array
    means: Array
    sd: float

    @classmethod
    def fit(cls, levels: Array, means: Array) -> "LevelLaws":
        heights = expand(levels)
        normal = NormalHeights(max(float(np.sqrt(np.mean((heights - expand(means)) ** 2))), 1e-4))
        fits: list[tuple[Law, float]] = [(normal, float(normal.log_density(heights, means).sum()))]
        fits += [_fit_chi(power, heights, means, normal.sd) for power in POWERS]
        weights = normalise(np.array([score for _, score in fits]))
        return cls([law for law, _ in fits], weights, levels, means, normal.sd)

    @property
    def scores(self) -> Array:
        """Standard normal, if the laws hold."""
        return np.asarray(np.clip(self.probit(self.levels, self.means), -8, 8))

    def probit(self, level: Array | float, means: Array) -> Array:
        height = expand(np.asarray(np.clip(level, -30, 30)))
        return np.asarray(self.weights @ [law.probit(height, means) for law in self.laws])

    def level_reached(self, chance: float, mean: float) -> float:
        """The level that runs of this mean level reach with this chance."""
        levels = compress(expand(np.array(mean)) + self.sd * np.linspace(-4, 0, 41))
        probits = [self.probit(level, np.array([mean]))[0] for level in levels]
        return float(np.interp(special.ndtri(chance), probits, levels))

    def nearest_probit(self, level: float) -> Probit | None:
        """The Gaussian chance that is closest to that of reaching `level`, over the runs.

        None if the chance is too near 0 or 1 at every run for the laws to be trusted.
        """
        probits = self.probit(level, self.means)
        usable = np.abs(probits) < FURTHEST_PROBIT
        if usable.sum() < FEWEST_RUNS // 3 or np.ptp(probits[usable]) < LEAST_PROBIT_RANGE:
            return None
        probits, means = probits[usable], self.means[usable]
        emphasis = (special.ndtr(probits) * special.ndtr(-probits)) ** EMPHASIS
        slope, intercept = np.polyfit(means, probits, 1, w=emphasis)
        if not slope < 0:
            return None
        narrowed = replace(self, laws=[law.narrowed() for law in self.laws])
        narrow = narrowed.probit(level, means)
        growth = (emphasis**2 * probits) @ narrow / (emphasis**2 @ probits**2)
        power = np.log(np.clip(growth, 1, 1 / NARROWING)) / -np.log(NARROWING)
        return Probit(level=-intercept / slope, noise=1 / slope**2, sd_power=power)
