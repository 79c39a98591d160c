"""A local residual bootstrap: each draw takes the noise of one whole run near it.

A whole run's noise keeps its correlation over time, its skew and its tails.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import distance

from bayesabc._arrays import Array, Indices, Mask
from bayesabc.density.variance_function import VarianceFunction
from bayesabc.emulation.noisy.cells import Locality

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


@dataclass(frozen=True)
class Resampling:
    """The chance in a set of draws, which is the same for all their cells.

    z = m(x) + s(x) (eⱼ + √v(x) g), for the donor's standardised noise eⱼ, the GP's relative
    variance v, and a normal vector g with the same correlations as the noise.
    """

    place: Locality
    noise: Array
    """Of the runs (t, cells), in `units`."""
    units: Array
    function: VarianceFunction
    donors: Indices
    weights: Array
    """(n, t), which make g of the runs' standardised noise."""

    @classmethod
    def of(cls, place: Locality, noise: Array, rng: np.random.Generator) -> "Resampling":
        donors, units = choose_donors(place, rng), np.abs(noise).mean(axis=0) + 1e-300
        shares = np.bincount(donors, minlength=len(noise)) / len(donors)
        weights = rng.standard_normal((len(donors), len(noise))) * np.sqrt(shares)
        noise = noise / units
        function = VarianceFunction.fit(place.runs, noise, degree=2)
        return cls(place, noise, units, function, donors, weights)

    def departures(self, cells: slice, doubt_at_draws: Array) -> tuple[Array, Array]:
        """Of the draws (n, cells) from their means, and the variance (cells,) that is doubt."""
        at_runs, at_draws = self._sds(cells)
        standardised = self.noise[:, cells] / at_runs
        at_draws *= self.units[cells]
        doubt = at_draws * np.sqrt(doubt_at_draws) * (self.weights @ standardised)
        return at_draws * standardised[self.donors] + doubt, (doubt**2).mean(axis=0)

    def _sds(self, cells: slice) -> tuple[Array, Array]:
        """At the runs (t, cells), and at the draws (n, cells)."""
        whole = self.function
        function = replace(whole, typical=whole.typical[cells], slopes=whole.slopes[:, cells])
        at_runs = function.variances(self.place.runs)
        limits = at_runs.min(axis=0), at_runs.max(axis=0)
        return np.sqrt(at_runs), np.sqrt(function.variances(self.place.draws).clip(*limits))
