"""The evidence of a model whose outputs are emulated, and held against the data by `noise`.

Its likelihood is a normalised density of the data already, so only the integral is left.
"""

import numpy as np

from bayesabc._arrays import Array
from bayesabc.comparison.estimate import Estimate
from bayesabc.comparison.integration import Quadrature
from bayesabc.data.labels import listing
from bayesabc.posterior.fitted import FittedPosterior

JUDGED_DRAWS = 500  # the likeliest nodes, at which the error model is checked


def evidence(name: str, fitted: FittedPosterior, widths: Array) -> Estimate:
    """`widths` are those of the rivals' `Measure`, in this model's order."""
    surrogate, labels = fitted.belief.surrogate, fitted.record.outputs.labels
    density = surrogate.stated_density
    assert density is not None
    widths = np.where(density.errors.has_mass, 1, widths)
    if np.isnan(widths).any():
        raise unlike(name, [labels[k] for k in np.flatnonzero(np.isnan(widths))])
    rng = np.random.default_rng(0)
    quadrature = Quadrature.of(fitted, rng)
    logs = surrogate.pointwise(quadrature.points).log_mean()
    value = float(quadrature.log_integral(logs) + np.log(widths).sum())
    variance = quadrature.variance(logs) + quadrature.path_variance(surrogate, rng)
    variance += density.own_noise_variance(quadrature.points, quadrature.shares(logs))
    likeliest = quadrature.points[np.argsort(-logs)[:JUDGED_DRAWS]]
    return Estimate(value, variance, misses_data=density.misses_data(likeliest))


def unlike(name: str, labels: list[str]) -> ValueError:
    return ValueError(
        f"The results cannot be compared: under the `noise` of `{name}`, {listing(labels)} can "
        "take any value, while another model allows only some. Give every model a `noise`, or "
        "leave those values out of every study."
    )
