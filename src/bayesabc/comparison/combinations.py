"""The few linear combinations t of the summaries along which either of two models' means moves.

They are the generalised least-squares coordinates of the summaries in the space of those means.
Each fold learns its own without the runs that it leaves out. Otherwise t would be tighter for the
runs than for the data, and its error would not show.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from bayesabc._arrays import Array, Indices, Mask
from bayesabc.comparison.chained import FOLDS, RunsNearPosterior
from bayesabc.density.chain import fit_means
from bayesabc.density.measured import Measured
from bayesabc.density.scaling import Scale
from bayesabc.gp.relevance import RelevancePrior
from bayesabc.problem.distance import signal_share

ABOVE_CHANCE = 2.0  # times the signal that fitted noise would give a direction


@dataclass(frozen=True)
class _Pooled:
    """Both models' runs, standardised. Summaries that others imply are kept, since counts with a
    fixed total are then nearly as simple as independent ones."""

    samples: tuple[RunsNearPosterior, RunsNearPosterior]
    runs: Array
    far: Array
    observed: Array
    units: Array
    weights: Array
    folds: Indices

    @classmethod
    def of(cls, first: RunsNearPosterior, second: RunsNearPosterior) -> "_Pooled":
        raw = np.vstack([first.summaries[:-1], second.summaries])
        varying = np.ptp(raw[:-1], axis=0) > 0
        scale = Scale.of(raw[:, varying], np.zeros(varying.sum()), 1.0, log_tails=True)
        values = scale(raw[:, varying])[0]
        far = (np.vstack([first.far, second.far])[:, varying] - scale.centres) / scale.sds
        return cls(
            samples=(first, second),
            runs=values[:-1],
            far=far.clip(-1e6, 1e6),
            observed=values[-1],
            units=scale.sds,
            weights=np.append(first.weights, second.weights),
            folds=np.append(first.folds, second.folds),
        )

    def scatters(self, kept: Mask, fold: int) -> tuple[Array, list[Array]]:
        """The noise's covariance, and two views of the signal's.

        The first is that of the fitted means. The second is that of all the runs, near and far,
        which gives the directions more exactly if the means do not bend.
        """
        fits, split = [], [len(self.samples[0].weights)]
        parts = zip(self.samples, np.split(self.runs, split), np.split(kept, split), strict=True)
        for sample, values, rows in parts:
            prior = RelevancePrior.of(sample.basis.terms(1.0, 0.05), values.shape[1])
            features, weights = sample.sites.features[rows], sample.weights[rows]
            fits.append(fit_means(prior, features, values[rows].T, weights))
        means = np.hstack([fit.fitted for fit, _ in fits])
        residuals = np.hstack([residuals for _, residuals in fits])
        far = self.far[np.arange(len(self.far)) % FOLDS != fold]
        signals = (
            np.cov(means, aweights=self.weights[kept]),
            np.cov(np.vstack([self.runs[kept], far]).T),
        )
        return _noise(residuals, self.weights[kept], self.units), list(map(np.atleast_2d, signals))


def combinations(
    first: RunsNearPosterior, second: RunsNearPosterior, size: int
) -> list[Measured] | None:
    """Each model's t. None if it would be no shorter than the `size` summaries themselves."""
    pooled = _Pooled.of(first, second)
    noise, signals = pooled.scatters(pooled.folds >= 0, -1)
    most = first.basis.dimension + second.basis.dimension + 1
    chance = (np.sqrt(len(noise)) + np.sqrt(most + 1)) ** 2 / pooled.weights.sum()
    strengths, directions = linalg.eigh(signals[0], noise)
    count = int(np.clip((strengths > ABOVE_CHANCE * chance).sum(), 1, most))
    if count >= size:
        return None
    axes = noise @ directions[:, -count:]
    centre = np.average(pooled.runs, axis=0, weights=pooled.weights)
    runs, observed = pooled.runs - centre, pooled.observed - centre
    combined, missed = np.zeros((len(signals), len(runs), count)), np.zeros(len(signals))
    data, variances = np.zeros((2, len(signals), FOLDS, count))
    for fold in range(FOLDS):
        left = pooled.folds == fold
        noise, signals = pooled.scatters(~left, fold)
        for view, signal in enumerate(signals):
            directions = linalg.eigh(signal, noise)[1]
            rest, leading = np.split(directions, [-count], axis=1)
            # All folds use the same axes within their spaces, so that their coordinates agree.
            to_axes = np.linalg.pinv(leading.T @ axes).T
            combined[view, left] = runs[left] @ leading @ to_axes
            data[view, fold] = observed @ leading @ to_axes
            variances[view, fold] = (to_axes**2).sum(axis=0)
            missed[view] += pooled.weights[left] @ ((runs[left] @ rest) ** 2).sum(axis=1)
    best = int(np.argmin(missed))
    parts = np.split(combined[best], [len(first.weights)])
    return [Measured.learned(part, data[best], variances[best]) for part in parts]


def _noise(residuals: Array, weights: Array, units: Array) -> Array:
    """The covariance of residuals (d, n). Their correlations, and the differences between their
    sizes in the user's units, are shrunk by the share that chance alone would give."""
    covariance = (residuals * weights) @ residuals.T / weights.sum()
    size, variances = len(covariance), covariance.diagonal() + 1e-8
    correlations = covariance / np.sqrt(np.outer(variances, variances))
    np.fill_diagonal(correlations, 0)
    correlations *= signal_share((correlations**2).sum(), size * (size - 1) / weights.sum())
    log_variances = np.log(variances) + 2 * np.log(units)
    log_variances -= log_variances.mean()
    expected = 2 * (size - 1) / weights.sum()
    by_chance = 1 - signal_share(log_variances @ log_variances, expected, most=1.0)
    sds = np.sqrt(variances * np.exp(-by_chance * log_variances))
    return np.asarray((np.eye(size) + correlations) * np.outer(sds, sds))
