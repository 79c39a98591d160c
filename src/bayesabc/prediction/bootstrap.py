"""A local residual bootstrap: each draw takes the noise of one whole run near it.

A whole run's noise keeps its correlation over time, its skew and its tails.
"""

import numpy as np
from scipy.spatial import distance

from bayesabc._arrays import Array, Indices, Mask
from bayesabc.density.variance_function import VarianceFunction
from bayesabc.emulation.noisy.cells import CellRegression, Locality

# More donors give steadier tails, and fewer follow noise whose shape changes from place to place.
DONOR_SHARE, FEWEST_DONORS = 0.5, 40


def choose_donors(place: Locality, rng: np.random.Generator) -> Indices:
    """A run for each draw, the nearer the likelier."""
    count = len(place.runs)
    most = min(max(round(DONOR_SHARE * count), FEWEST_DONORS), count)
    nearest = np.argsort(distance.cdist(place.draws, place.runs, "sqeuclidean"), axis=1)
    ranks = (most * rng.triangular(0, 0, 1, len(nearest))).astype(int)
    return np.asarray(nearest[np.arange(len(nearest)), ranks])


def choose_sides(place: Locality, sides: Mask, rng: np.random.Generator) -> Mask:
    """Each draw takes the side of one of its k nearest runs.

    k is that of the least leave-one-out squared error: small if the inputs decide the side, and
    large if chance does.
    """
    others = np.argsort(distance.cdist(place.runs, place.runs, "sqeuclidean"), axis=1)[:, 1:]
    shares = np.cumsum(sides[others], axis=1) / np.arange(1, len(sides))
    weights = 1 / (1 + place.excess)
    count = 1 + int(np.argmin(weights @ (shares - sides[:, None]) ** 2))
    nearest = np.argsort(distance.cdist(place.draws, place.runs, "sqeuclidean"), axis=1)
    ranks = rng.integers(count, size=len(nearest))
    return np.asarray(sides[nearest[np.arange(len(nearest)), ranks]])


def noise_sds(place: Locality, noise: Array) -> tuple[Array, Array]:
    """At the runs (t, cells), and at the draws (n, cells)."""
    units = np.abs(noise).mean(axis=0) + 1e-300
    function = VarianceFunction.fit(place.runs, noise / units, degree=2)
    at_runs = function.variances(place.runs)
    at_draws = function.variances(place.draws).clip(at_runs.min(axis=0), at_runs.max(axis=0))
    return units * np.sqrt(at_runs), units * np.sqrt(at_draws)


def resample(
    place: Locality, fit: CellRegression, donors: Indices, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Draws (n, cells), and the variance (cells,) that the GP's doubt adds to them.

    z = m(x) + s(x) (eⱼ + √v(x) g), for the donor's standardised noise eⱼ, the GP's relative
    variance v, and a normal vector g with the same correlations as the noise.
    """
    noise = fit.errors / np.sqrt(1 + fit.doubt_at_runs)
    at_runs, at_draws = noise_sds(place, noise)
    standardised = noise / at_runs
    shares = np.bincount(donors, minlength=len(noise)) / len(donors)
    normal = (rng.standard_normal((len(donors), len(noise))) * np.sqrt(shares)) @ standardised
    doubt = at_draws * np.sqrt(fit.doubt_at_draws) * normal
    return fit.means + at_draws * standardised[donors] + doubt, (doubt**2).mean(axis=0)
