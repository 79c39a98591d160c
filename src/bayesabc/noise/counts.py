"""Errors of data that are counts. The simulator gives each one's mean, or its chance."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from bayesabc._arrays import Array, Mask
from bayesabc.noise.distribution import ErrorDistribution, Size
from bayesabc.noise.term import LARGEST, Term

# A solver may undershoot zero, which makes a count very unlikely but is no failure.
SMALLEST_MEAN, SMALLEST_CHANCE = 1e-9, 1e-14
LARGEST_DRAWN = 1e18  # NumPy's limit
# Near zero a count's sd vanishes, yet it takes a mean of about this much to move its residual.
LEAST_VARIANCE = 0.25
FAR_OUT = 6.0  # sds


class _Counts(ErrorDistribution):
    requirement = "whole numbers, zero or more"
    is_discrete = True

    def unsuited(self, term: Term) -> Mask:
        return np.asarray((term.observed < 0) | (term.observed != np.round(term.observed)))

    def scores(self, observed: Array, simulated: Array, scale: Array, levels: Array) -> Array:
        """Quantile residuals (Dunn and Smyth 1996). Far out, the deviance is the more exact."""
        lower = np.where(observed > 0, self._at_most(observed.clip(1) - 1, simulated, scale), 0)
        upper = self._at_most(observed, simulated, scale)
        deviances = -self.residuals(observed, simulated, scale)
        quantiles = special.ndtri(lower + levels * (upper - lower))
        return np.where(np.abs(deviances) < FAR_OUT, quantiles, deviances)

    @abstractmethod
    def _at_most(self, counts: Array, simulated: Array, scale: Array) -> Array:
        """The chance of so many or fewer."""


@dataclass(frozen=True, eq=False)
class Poisson(_Counts):
    """Counts whose mean and variance are the simulated value: observed ~ Poisson(simulated)."""

    @property
    def scale(self) -> Any:
        return 1.0  # it has none

    def residuals(self, observed: Array, simulated: Array, scale: Array) -> Array:
        means = np.maximum(simulated, SMALLEST_MEAN)
        halves = special.xlogy(observed, observed) - observed * np.log(means) + means - observed
        return _signed_root(halves, means - observed)

    def log_peak(self, observed: Array, scale: Array) -> Array:
        peaks = special.xlogy(observed, observed) - observed - special.gammaln(observed + 1)
        return np.asarray(peaks * np.ones_like(scale))

    def spread(self, simulated: Array, scale: Array) -> Array:
        return np.sqrt(np.maximum(simulated, 0) + LEAST_VARIANCE) * np.ones_like(scale)

    def draw(self, simulated: Array, scale: Array, rng: np.random.Generator) -> Array:
        return np.asarray(rng.poisson(np.clip(simulated, 0, LARGEST_DRAWN)), dtype=float)

    def _at_most(self, counts: Array, simulated: Array, scale: Array) -> Array:
        return np.asarray(special.pdtr(counts, np.maximum(simulated, SMALLEST_MEAN)))


@dataclass(frozen=True, eq=False)
class NegativeBinomial(_Counts):
    """Counts that scatter more than `Poisson`: mean μ = simulated, variance μ + μ²/dispersion.

    Args:
        dispersion: The k of epidemiology, R's `size` and Stan's φ. A large one gives `Poisson`.
    """

    dispersion: Any
    scale_name = "dispersion"

    def __post_init__(self) -> None:
        self._check_sizes()

    @property
    def scale(self) -> Any:
        return self.dispersion

    def residuals(self, observed: Array, simulated: Array, scale: Array) -> Array:
        means = np.maximum(simulated, SMALLEST_MEAN)
        halves = special.xlogy(observed, observed) - observed * np.log(means)
        halves = halves + (observed + scale) * np.log1p((means - observed) / (observed + scale))
        return _signed_root(halves, means - observed)

    def log_peak(self, observed: Array, scale: Array) -> Array:
        ways = -special.betaln(observed + 1, scale) - np.log(observed + scale)
        successes = -scale * np.log1p(observed / scale)
        return np.asarray(ways + successes + special.xlogy(observed, observed / (observed + scale)))

    def spread(self, simulated: Array, scale: Array) -> Array:
        means = np.maximum(simulated, 0)
        return np.asarray(np.sqrt(means + means**2 / scale + LEAST_VARIANCE))

    def draw(self, simulated: Array, scale: Array, rng: np.random.Generator) -> Array:
        rates = rng.gamma(scale, np.maximum(simulated, 0) / scale)
        return np.asarray(rng.poisson(np.minimum(rates, LARGEST_DRAWN)), dtype=float)

    def _at_most(self, counts: Array, simulated: Array, scale: Array) -> Array:
        shares = scale / (scale + np.maximum(simulated, SMALLEST_MEAN))
        return np.asarray(special.betainc(scale, counts + 1, shares))


@dataclass(frozen=True, eq=False)
class Binomial(_Counts):
    """Successes among so many trials, where the simulated value is the chance of one.

    Args:
        trials: How many were tried, such as the people tested on each date.
    """

    trials: Any
    requirement = "whole numbers, from zero to `trials`"

    def __post_init__(self) -> None:
        self._check_sizes()

    @property
    def scale(self) -> Any:
        return self.trials

    @property
    def sizes(self) -> Mapping[str, Size]:
        return {"scale": Size("trials", self.trials, "zero or more")}

    def unsuited(self, term: Term) -> Mask:
        most = np.inf if isinstance(trials := term.sizes["scale"], str) else trials
        return super().unsuited(term) | (term.observed > most)

    def unit(self, scale: Array) -> Array:
        return scale

    def residuals(self, observed: Array, simulated: Array, scale: Array) -> Array:
        chances, trials = _as_chances(simulated), np.maximum(scale, observed)
        halves = special.rel_entr(observed, trials * chances)
        halves += special.rel_entr(trials - observed, trials * (1 - chances))
        # Beyond 0 and 1 the fit must still worsen, or the search would not find its way back.
        halves += trials * (simulated - chances) ** 2
        return _signed_root(halves, trials * chances - observed)

    def log_peak(self, observed: Array, scale: Array) -> Array:
        failures = np.maximum(scale - observed, 0)
        ways = -np.log1p(scale) - special.betaln(observed + 1, failures + 1)
        peaks = special.entr(scale) - special.entr(observed) - special.entr(failures)
        return np.where(scale >= observed, ways + peaks, -LARGEST)

    def spread(self, simulated: Array, scale: Array) -> Array:
        chances = _as_chances(simulated)
        variances = scale * chances * (1 - chances) + LEAST_VARIANCE
        return np.asarray(np.sqrt(variances) / np.maximum(scale, 1))

    def draw(self, simulated: Array, scale: Array, rng: np.random.Generator) -> Array:
        return np.asarray(rng.binomial(scale.round().astype(int), simulated.clip(0, 1)), float)

    def _at_most(self, counts: Array, simulated: Array, scale: Array) -> Array:
        below = special.betainc(scale - counts, counts + 1, 1 - _as_chances(simulated))
        return np.where(counts < scale, below, 1)


def _as_chances(simulated: Array) -> Array:
    return simulated.clip(SMALLEST_CHANCE, 1 - SMALLEST_CHANCE)


def _signed_root(half_deviances: Array, signs: Array) -> Array:
    return np.asarray(np.copysign(np.sqrt(2 * np.maximum(half_deviances, 0)), signs))
