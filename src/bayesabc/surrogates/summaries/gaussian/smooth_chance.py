"""A smooth stand-in for the chance of acceptance, as a function of the components' means.

An affine map takes the means to gaps r, and the chance is that of r plus standard normal noise
landing in a sphere. That runs from a bell, when the noise is wide, to a plateau with a sharp edge,
when the threshold is.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg, optimize, stats

from bayesabc._arrays import Array
from bayesabc.surrogates.summaries.gaussian.region import AcceptanceRegion

MOST_AXES = 10  # the coefficients grow with the square, and a few hundred probes must fix them
EMPHASIS = 0.3  # the power of a probe's chance by which it shapes the start; 1 ignores the flanks
RIDGE = 0.01  # towards the start, which closes the region in directions that no probe tests
MOST_STEPS = 40  # of the least-squares solver
DIFFERENCE_STEP = 1e-3


@dataclass(frozen=True)
class SmoothChance:
    centre: Array
    whitening: Array
    coefficients: Array
    """The log of the squared radius, then the matrix that takes whitened means and a 1 to r."""

    @classmethod
    def fit(cls, means: Array, chances: Array) -> "SmoothChance":
        """By least squares on roots, which evens out the error of a share."""
        centre = chances @ means / chances.sum()
        whitening = _leading_whitening(means - centre, chances**EMPHASIS + 1e-12)
        size = whitening.shape[1]
        squared_radius = stats.chi2.ppf(min(chances.max(), 0.99), size)
        start = np.append(np.log(squared_radius), np.eye(size + 1, size))

        def residuals(coefficients: Array) -> Array:
            fitted = cls(centre, whitening, coefficients).chances(means)
            return np.append(np.sqrt(fitted) - np.sqrt(chances), RIDGE * (coefficients - start))

        def jacobian(coefficients: Array) -> Array:
            return cls(centre, whitening, coefficients).jacobian(means)

        found = optimize.least_squares(residuals, start, jacobian, ftol=1e-4, max_nfev=MOST_STEPS)
        return cls(centre, whitening, found.x)

    @property
    def axes(self) -> Array:
        """r is the means times this, less the region's centre."""
        return self.whitening @ self._matrix[:-1]

    @property
    def region(self) -> AcceptanceRegion:
        squared_radius = float(np.exp(np.clip(self.coefficients[0], -20, 20)))
        centre = self.centre @ self.axes - self._matrix[-1]
        return AcceptanceRegion.sphere(centre, squared_radius, explained=1.0)

    def chances(self, means: Array) -> Array:
        gaps = means @ self.axes - self.region.centre
        return np.asarray(np.exp(self.region.chance(gaps, np.ones_like(gaps)).log))

    def coefficient_changes(self, means: Array, chances: Array, others: Array) -> Array:
        """To first order, how the coefficients change (m, k) if the chances are `others` (k, n)."""
        changes = np.zeros((len(means) + len(self.coefficients), len(others)))
        changes[: len(means)] = (np.sqrt(others) - np.sqrt(chances)).T
        return np.asarray(linalg.lstsq(self.jacobian(means), changes)[0])

    def log_slopes(self, means: Array) -> Array:
        """The derivatives (n, m) of the log chances in the coefficients."""
        terms = np.column_stack([(means - self.centre) @ self.whitening, np.ones(len(means))])
        gaps, region = terms @ self._matrix, self.region
        chance = region.chance(gaps, np.ones_like(gaps))
        wider = replace(region, squared_radius=region.squared_radius * np.exp(DIFFERENCE_STEP))
        by_radius = (wider.chance(gaps, np.ones_like(gaps)).log - chance.log) / DIFFERENCE_STEP
        by_matrix = -terms[:, :, None] * (gaps / chance.matching_variances)[:, None]
        return np.column_stack([by_radius, by_matrix.reshape(len(means), -1)])

    def jacobian(self, means: Array) -> Array:
        """Of the least-squares problem."""
        slopes = np.sqrt(self.chances(means))[:, None] / 2 * self.log_slopes(means)
        return np.vstack([slopes, RIDGE * np.eye(len(self.coefficients))])

    @property
    def _matrix(self) -> Array:
        return self.coefficients[1:].reshape(self.whitening.shape[1] + 1, -1)


def _leading_whitening(centred: Array, weights: Array) -> Array:
    """Takes the weighted rows to their leading principal components, with unit variance."""
    covariance = (centred.T * weights) @ centred / weights.sum()
    variances, axes = np.linalg.eigh(covariance)
    variances, axes = variances[::-1][:MOST_AXES], axes[:, ::-1][:, :MOST_AXES]
    return np.asarray(axes / np.sqrt(np.maximum(variances, 1e-10 * variances[0] + 1e-300)))
