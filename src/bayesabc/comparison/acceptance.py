"""The evidence at a threshold: the chance that a run from the prior comes that close."""

import numpy as np
from scipy import special

from bayesabc._arrays import Array
from bayesabc.comparison.estimate import Estimate
from bayesabc.comparison.integration import Quadrature
from bayesabc.posterior.fitted import FittedPosterior
from bayesabc.sampling.weights import normalise

# The sd of the error in the log chance, a + b·|log chance|, before the accepted runs are counted.
# It grows in the tail, where the form of the noise matters most.
LEVEL_SD = (0.2, 0.25)
SCORES = np.linspace(-4, 4, 81)
RARELY = 1e-3  # a chance at the best parameters, below which the model does not reach the data


def acceptance_evidence(fitted: FittedPosterior) -> Estimate:
    """The surrogate gives the chance its shape. The runs that were accepted correct its level."""
    rng, belief = np.random.default_rng(0), fitted.belief
    quadrature, surrogate = Quadrature.of(fitted, rng), belief.surrogate
    at_nodes = surrogate.pointwise(quadrature.points).log_mean()
    kept = ~surrogate.outliers
    at_runs = surrogate.pointwise(belief.run_table.points[kept]).log_mean()
    accepted = belief.run_table.discrepancies[kept] <= fitted.threshold
    shifts = (LEVEL_SD[0] - LEVEL_SD[1] * at_runs.max()) * SCORES[:, None]
    odds = _log_odds(at_runs) + shifts
    fits = special.log_expit(np.where(accepted, odds, -odds)).sum(axis=1)
    chances = normalise(fits - SCORES**2 / 2)
    values = quadrature.log_integral(special.log_expit(_log_odds(at_nodes) + shifts))
    value = float(chances @ values)
    variance = chances @ (values - value) ** 2 + quadrature.path_variance(surrogate, rng)
    misses = not accepted.any() and at_runs.max() < np.log(RARELY)
    return Estimate(
        value, float(variance) + quadrature.variance(at_nodes), misses_data=bool(misses)
    )


def _log_odds(log_chances: Array) -> Array:
    return np.asarray(log_chances - np.log(-np.expm1(np.minimum(log_chances, -1e-6))))
