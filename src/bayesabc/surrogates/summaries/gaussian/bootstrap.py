"""A residual bootstrap: the emulated mean at any parameters, plus the noise that real runs had.

This gives the chance of acceptance under any distance. It is the regression adjustment of Beaumont,
Zhang and Balding (2002), applied to the summaries instead of the parameters.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from bayesabc._arrays import Array, Indices
from bayesabc.surrogates.summaries.gaussian.surrogate import SummarySurrogate

# More donors show the noise's shape better, but come from further off, where it may differ.
FEWEST_DONORS, MOST_DONORS = 25, 100
RESAMPLES = 200  # each is one call of the distance at every point
# Two donors' noise is blended, or a lucky few would shape the posterior. The squares sum to one.
BLEND = np.array([0.8, 0.6])
MATCHED_SHARE = 0.6  # of the donors, best first, whose real discrepancies measure the bias
MATCHED_LEVELS = np.linspace(0.05, 0.5, 10)  # of their quantiles: acceptance is a lower tail
# In noise sds of the discrepancy:
SMOOTHING = 0.15  # of the threshold; more gives steadier chances, and a wider posterior
LARGEST_BIAS = 1.5  # beyond it, resamples are too unlike the runs for a shift to mend


@dataclass(frozen=True)
class ResidualBootstrap:
    """The donors, which lend their residuals, are the runs that are expected to come closest."""

    emulated: SummarySurrogate
    distance: Callable[[Array], Array]
    pairs: Indices
    """The two donors (2, resamples) of each resample."""
    scores: Array
    """The resamples' noise along the surrogate's axes, where the variance is the typical one."""
    unmodelled: Array
    """The part of their whitened noise that no component holds."""
    bias: float = 0.0
    """By how much resamples overstate the discrepancy, as they do when summaries are discrete."""
    sd: float = 1.0
    """Of the discrepancy at a good point."""

    @classmethod
    def of(
        cls,
        emulated: SummarySurrogate,
        distance: Callable[[Array], Array],
        discrepancies: Array,
        rng: np.random.Generator,
    ) -> "ResidualBootstrap | None":
        """None if there are too few runs, or if resamples do not resemble them."""
        emulator, points = emulated.emulator, emulated.points
        means = emulated.moments(points)[0]
        expected = distance(emulator.outputs(emulator.whitened(means), whole=True))
        ranking = np.argsort(expected, kind="stable")
        donors = ranking[~emulator.outliers[ranking]][: min(len(points) // 2, MOST_DONORS)]
        if len(donors) < FEWEST_DONORS:
            return None

        whitened = emulator.columns.values[donors] @ emulator.whitening.matrix
        unmodelled = whitened - emulator.whitened(whitened @ emulator.modelled)
        scores = emulator.process.noise_samples()[donors] @ emulated.axes
        scores /= np.sqrt(emulated.variance_function.factors(points[donors]))

        pairs = np.array([rng.permutation(RESAMPLES) % len(donors) for _ in BLEND])
        signs = np.array([np.ones(RESAMPLES), rng.choice([-1, 1], RESAMPLES)])

        def blended(residuals: Array) -> Array:
            return np.asarray(np.einsum("ij,ijk->jk", BLEND[:, None] * signs, residuals[pairs]))

        bootstrap = cls(emulated, distance, pairs, blended(scores), blended(unmodelled))
        matched = donors[: int(MATCHED_SHARE * len(donors))]
        return bootstrap.calibrated(points[matched], means[matched], discrepancies[matched])

    def calibrated(self, points: Array, means: Array, real: Array) -> "ResidualBootstrap | None":
        """With the bias that the `real` discrepancies at these points show, unless it is large."""
        resampled = self.discrepancies(points, means)
        if not np.isfinite(resampled).all():
            return None
        sd = float(np.median(resampled.std(axis=0)))
        gaps = np.quantile(resampled, MATCHED_LEVELS) - np.quantile(real, MATCHED_LEVELS)
        bias = float(gaps.mean())
        return replace(self, bias=bias, sd=sd) if abs(bias) < LARGEST_BIAS * sd else None

    def discrepancies(self, points: Array, means: Array) -> Array:
        """(resamples, n), given the components' means at the points. Failures are infinite."""
        emulator, axes = self.emulated.emulator, self.emulated.axes
        sds = np.sqrt(self.emulated.variance_function.factors(points))
        rows = []
        for scores, unmodelled in zip(self.scores, self.unmodelled, strict=True):
            whitened = emulator.whitened(means + (scores * sds) @ axes.T) + unmodelled
            rows.append(self.distance(emulator.outputs(whitened, whole=True)))
        return np.where(np.isnan(rows), np.inf, rows) - self.bias

    def chances(self, discrepancies: Array, weights: Array | None = None) -> Array:
        """Of acceptance, at each point."""
        accepted = special.ndtr((self.emulated.threshold - discrepancies) / (SMOOTHING * self.sd))
        return np.asarray(np.average(accepted, axis=0, weights=weights))

    def reweighted_chances(
        self, discrepancies: Array, points: Array, rng: np.random.Generator
    ) -> Array:
        """`chances` under a Bayesian bootstrap of the donors, and another draw of the bias."""
        donors = self.pairs.max() + 1
        weights = rng.standard_exponential(donors)[self.pairs].prod(axis=0)
        standard_error = self.sd / np.sqrt(MATCHED_SHARE * donors)
        # The bias is only known on average: half of it counts as uncertain, and it may slope.
        shift = np.hypot(standard_error, self.bias / 2) * rng.standard_normal()
        places = self.emulated.variance_function.standardised(points)
        dimension = places.shape[1]
        slopes = rng.normal(0, standard_error / np.sqrt(dimension), dimension)
        return self.chances(discrepancies - shift - places @ slopes, weights)
