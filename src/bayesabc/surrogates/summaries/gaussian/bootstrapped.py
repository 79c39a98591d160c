"""The summaries surrogate for a distance that does not accept an ellipsoid.

The residual bootstrap is too slow and too rough to sample from. So it is run at a few hundred
probes, and a `SmoothChance` is fitted to the chances there.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from bayesabc._arrays import Array
from bayesabc.gp.low_rank import spaced
from bayesabc.sampling.weights import normalise, resample
from bayesabc.surrogates.protocol import Task
from bayesabc.surrogates.summaries.gaussian.bootstrap import ResidualBootstrap
from bayesabc.surrogates.summaries.gaussian.likelihood import GaussianLikelihood
from bayesabc.surrogates.summaries.gaussian.smooth_chance import SmoothChance
from bayesabc.surrogates.summaries.gaussian.surrogate import (
    SummarySurrogate,
    draw_exponents,
    gaussian_likelihood,
)

PROBES = 110  # in each round, at 200 calls of the distance each; the first are runs
ROUNDS = 3  # each places its probes by the last one's fit
CANDIDATES = 3000  # from which a round's probes are drawn; they cost no call of the distance
RAREST = 0.015  # the chance at the best probe; a lower one rests on under three resamples
LARGEST_MISFIT = 0.2  # total variation between smooth and bootstrap chances, at the last probes
REWEIGHTINGS = 25  # of the donors, from which the coefficients' covariance is estimated


@dataclass(frozen=True, kw_only=True)
class BootstrapSurrogate(SummarySurrogate):
    smooth_chance: SmoothChance
    coefficient_errors: Array
    """A square root of the covariance that the choice of donors gives its coefficients."""

    def given(self, points: Array, means: Array, gp_variances: Array) -> GaussianLikelihood:
        axes, region = self.smooth_chance.axes, self.smooth_chance.region
        return gaussian_likelihood(means @ axes, gp_variances @ axes**2, np.ones(1), region)

    def log_likelihoods(
        self, points: Array, counts: list[int], sampled: bool, rng: np.random.Generator
    ) -> Iterator[Array]:
        means, factors = self.moments(points)[0], self.path_factors(points)
        axes, region = self.smooth_chance.axes, self.smooth_chance.region
        errors = self.smooth_chance.log_slopes(means) @ self.coefficient_errors
        # First order holds for small changes only. Large ones would lift places with no chance.
        errors /= np.sqrt(1 + (errors**2).sum(axis=1, keepdims=True))
        at = gaussian_likelihood(means @ axes, np.zeros(1), np.ones(1), region)
        for count in counts:
            logs = at.log_peak + draw_exponents(at.gaps, at.noises, factors, axes, count, rng)
            if sampled:
                logs += rng.standard_normal((count, REWEIGHTINGS)) @ errors.T
            yield logs


def fit_bootstrapped(emulated: SummarySurrogate, task: Task) -> BootstrapSurrogate | None:
    """None if resamples are unlike the runs, seldom accepted, or fitted by no smooth chance."""
    run_table, rng = task.run_table, np.random.default_rng(0)
    assert run_table.compared is not None
    distance = run_table.compared.distance
    bootstrap = ResidualBootstrap.of(emulated, distance, run_table.discrepancies, rng)
    if bootstrap is None:
        return None

    probes = emulated.points[spaced(len(emulated.points), PROBES)]
    means = emulated.moments(probes)[0]
    discrepancies = bootstrap.discrepancies(probes, means)
    chances = bootstrap.chances(discrepancies)
    if chances.max() < RAREST / 4:  # no run need lie at the very best point
        return None
    smooth = SmoothChance.fit(means, chances)

    for _ in range(ROUNDS - 1):
        candidates = _candidates(probes, chances, task.box, rng)
        # The root spreads the probes over the flanks.
        weights = np.sqrt(smooth.chances(emulated.moments(candidates)[0]) + 1e-300)
        new_probes = candidates[resample(weights, PROBES, rng)]
        # Means that stray as far as the emulator may err teach the fit what such errors do.
        centres, gp_variances = emulated.moments(new_probes)
        new_means = rng.normal(centres, np.sqrt(gp_variances))
        discrepancies = np.hstack([discrepancies, bootstrap.discrepancies(new_probes, new_means)])
        probes, means = np.vstack([probes, new_probes]), np.vstack([means, new_means])
        chances = bootstrap.chances(discrepancies)
        smooth = SmoothChance.fit(means, chances)

    misfit = _total_variation(smooth.chances(means)[-PROBES:], chances[-PROBES:])
    if chances.max() < RAREST or misfit > LARGEST_MISFIT:
        return None
    others = [bootstrap.reweighted_chances(discrepancies, probes, rng) for _ in range(REWEIGHTINGS)]
    errors = smooth.coefficient_changes(means, chances, np.array(others)) / np.sqrt(REWEIGHTINGS)
    reason = f"{emulated.reason} Their noise is resampled, since the distance accepts no ellipsoid."
    fields = vars(replace(emulated, reason=reason))
    return BootstrapSurrogate(**fields, smooth_chance=smooth, coefficient_errors=errors)


def _total_variation(first: Array, second: Array) -> float:
    """Between two sets of chances, each scaled to sum to one."""
    gaps = normalise(np.log(first + 1e-300)) - normalise(np.log(second + 1e-300))
    return float(np.abs(gaps).sum() / 2)


def _candidates(probes: Array, chances: Array, box: Array, rng: np.random.Generator) -> Array:
    """Steps from the good probes, and points anywhere, in case there is mass there too."""
    good = rng.permutation(resample(np.sqrt(chances), 3 * CANDIDATES, rng))
    origin, towards, away = probes[good.reshape(3, -1)]
    stepped = origin + rng.uniform(0.1, 1, (CANDIDATES, 1)) * (towards - away)
    low, high = box.T
    inside = ((stepped >= low) & (stepped <= high)).all(axis=1)
    anywhere = rng.uniform(low, high, (CANDIDATES // 3, len(box)))
    return np.vstack([stepped[inside], anywhere])
