"""Integrals of a likelihood over the normalised prior, by importance sampling."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from bayesabc._arrays import Array
from bayesabc.posterior.fitted import FittedPosterior
from bayesabc.problem.joint import JointPrior
from bayesabc.problem.prior import Prior
from bayesabc.sampling.mixture import fit_mixture
from bayesabc.sampling.weights import log_sum, normalise
from bayesabc.surrogates.pointwise import quick_log_ndtr
from bayesabc.surrogates.protocol import Surrogate

# More of these would take longer. The sampling error that the nodes leave is part of the interval.
NODES = 3000
PRIOR_NODES = 20_000  # for the mass of a constrained or joint prior
SUCCESS_DRAWS = 200  # of the chance that a run succeeds
PATHS = [20] * 10  # for each draw of the hyperparameters
# Nodes further below the least likely posterior draw are left out. They hold next to nothing, and
# a density that was fitted elsewhere could still give them weight.
BEYOND_DRAWS = 2.0
LEFT_OUT = 0.01  # a bound on their share of the integral


@dataclass(frozen=True)
class Quadrature:
    """∫ π(θ) P(success | θ) L(θ) dθ ≈ Σ exp(log_weights) L(points), for L near the fitted one."""

    points: Array
    log_weights: Array
    weight_variance: float
    """Of the log of such an integral, from the prior's mass and the chance of success."""

    @classmethod
    def of(cls, fitted: FittedPosterior, rng: np.random.Generator) -> "Quadrature":
        belief, draws = fitted.belief, fitted.draw(NODES, 0, "mean")
        proposal = fit_mixture(draws, rng)
        points = proposal.draw(NODES, rng)
        log_posterior = belief.density(lambda at: at.log_mean())
        heights = log_posterior(points)
        kept = heights > log_posterior(draws).min() - BEYOND_DRAWS
        points, log_volumes = points[kept], -proposal.log_density(points[kept]) - np.log(NODES)
        log_mass, mass_variance = prior_mass(fitted.prior, rng)
        shares, centred = normalise(heights[kept] + log_volumes), fitted.prior.centred(points)
        log_share, success_variance = _success(fitted, centred, shares, rng)
        log_weights = log_volumes + belief.log_weight(points) + log_share - log_mass
        return cls(centred, log_weights, mass_variance + success_variance)

    def log_integral(self, log_likelihoods: Array) -> Array:
        """Over the last axis."""
        return log_sum(self.log_weights + log_likelihoods)

    def path_variance(self, surrogate: Surrogate, rng: np.random.Generator) -> float:
        """Of the log integral, over draws of the likelihood. A few wild ones do not count."""
        paths = np.vstack(list(surrogate.log_likelihoods(self.points, PATHS, True, rng)))
        low, high = np.quantile(self.log_integral(paths), special.ndtr([-2, 2]))
        return float((high - low) / 4) ** 2

    def shares(self, log_likelihoods: Array) -> Array:
        """The posterior mass of each node."""
        return normalise(self.log_weights + log_likelihoods)

    def variance(self, log_likelihoods: Array) -> float:
        """Of `log_integral`, if the likelihood were exact."""
        sampling = _sampling_variance(self.shares(log_likelihoods), NODES)
        return self.weight_variance + sampling + LEFT_OUT**2


def prior_mass(prior: Prior, rng: np.random.Generator) -> tuple[float, float]:
    """The log of the integral of `prior.log_density`, and the variance of that estimate."""
    if isinstance(prior.spec, JointPrior):
        proposal = fit_mixture(prior.draw(NODES, rng), rng)
        points = proposal.draw(PRIOR_NODES, rng)
        logs = prior.log_density(points) - proposal.log_density(points)
    elif prior.constraint is not None:
        points = prior.space.draw(PRIOR_NODES, rng)
        # A tight constraint needs more draws. The design has shown that it can be met.
        while (allowed := prior.allows(points)).sum() < 100 and len(points) < 50 * PRIOR_NODES:
            points = prior.space.draw(4 * len(points), rng)
        logs = np.where(allowed, 0.0, -np.inf)
    else:
        return 0.0, 0.0
    log_mass = float(log_sum(logs) - np.log(len(logs)))
    return log_mass, _sampling_variance(normalise(logs), len(logs))


def _sampling_variance(shares: Array, draws: int) -> float:
    return max(float(shares @ shares) - 1 / draws, 0.0)


def _success(
    fitted: FittedPosterior, points: Array, shares: Array, rng: np.random.Generator
) -> tuple[float, float]:
    """The log of the chance of success that the posterior could ignore, since it is the same
    everywhere; and the variance that the whole chance gives the log evidence."""
    belief = fitted.belief
    if belief.success is not None:
        draws = quick_log_ndtr(belief.success.scores(points, SUCCESS_DRAWS, rng))
        ratios = np.exp(draws - belief.log_success(points)) @ shares
        return 0.0, float(np.log(ratios).var())
    runs, usable = len(belief.run_table.all_points), int((~belief.surrogate.outliers).sum())
    return float(np.log(usable / runs)), 1 / usable - 1 / runs
