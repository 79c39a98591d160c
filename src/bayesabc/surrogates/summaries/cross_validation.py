"""Every candidate is fitted five times, each without a fifth of the runs.

Those fits serve three ends. The runs left out weight the candidates, and check the result. Their
average is the estimate. Their differences, by the jackknife, measure its error.
"""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from bayesabc._arrays import Array, Indices
from bayesabc.sampling.weights import normalise
from bayesabc.surrogates import recovery
from bayesabc.surrogates.summaries.candidates import CANDIDATES, GAUSSIAN, SURVEY
from bayesabc.surrogates.summaries.training import OBSERVED, CandidateDensity, Training

FOLDS = 5
NEGLIGIBLE = 0.09  # of the total weight: not worth the time that evaluating a candidate takes
ALIKE_SHARE = 0.6  # of the runs, on which calibration is checked; fewer would be too noisy


@dataclass(frozen=True)
class Member:
    """A candidate in the pool."""

    weight: float
    folds: list[CandidateDensity]


@dataclass(frozen=True)
class Calibration:
    """From the left-out runs whose outputs are most like the data."""

    ranks: Array
    """The share (n, p) of each run's posterior that lies below its true parameters."""
    rows: Indices
    """Of those runs, among the neighbourhood's."""
    means: Array
    """Of each run's posterior (n, p)."""
    gain_over_gaussian: float
    """By how many nats a run the pool recovers them better than Gaussian noise alone does."""

    @property
    def resolution(self) -> float:
        """The standard error, in posterior sds, with which these runs measure a bias."""
        return float(1 / np.sqrt(len(self.ranks)))


def cross_validate(
    folds: list[Training], scored: Indices, tried: Collection[str] = CANDIDATES
) -> tuple[dict[str, Member], Calibration]:
    """Each of the `scored` runs must be missing from one fold."""
    fits, sites = _fits(folds, tried), folds[0].runs.sites[scored]
    tables = np.empty((len(fits), len(scored), len(scored)))
    observed = np.zeros((len(fits), len(scored)))
    for number, training in enumerate(folds):
        left_out = ~np.isin(scored, training.rows)
        for index, densities in enumerate(fits.values()):
            logs = densities[number](np.append(scored[left_out], OBSERVED), sites)
            tables[index, left_out] = logs[:-1]
            observed[index] += logs[-1] / len(folds)
    weights = recovery.best_weights(tables)
    kept = np.flatnonzero(weights >= NEGLIGIBLE * weights.sum())
    if len(kept) < len(weights):
        weights = recovery.best_weights(tables[kept])
    names = [list(fits)[index] for index in kept]
    members = {n: Member(float(w), fits[n]) for n, w in zip(names, weights, strict=True)}
    table = recovery.pooled(tables[kept], weights)
    ranks = recovery.ranks(table, sites.points, np.random.default_rng(0))
    overlaps = np.sqrt(normalise(table)) @ np.sqrt(normalise(weights @ observed[kept]))
    alike = np.argsort(-overlaps, kind="stable")[: int(ALIKE_SHARE * len(scored))]
    gaussians = (own for name, own in zip(fits, tables, strict=True) if name in (GAUSSIAN, SURVEY))
    plain = max((recovery.tempered_scores(own)[alike].mean() for own in gaussians), default=0.0)
    means = normalise(table[alike]) @ sites.points
    gain = float(recovery.scores(table)[alike].mean() - plain)
    return members, Calibration(ranks[alike], scored[alike], means, gain)


def _fits(folds: list[Training], names: Collection[str]) -> dict[str, list[CandidateDensity]]:
    """Of the candidates that apply in every fold."""
    fits = {}
    for name in names:
        candidate = CANDIDATES[name]
        densities = [density for fold in folds if (density := candidate(fold)) is not None]
        if len(densities) == len(folds):
            fits[name] = densities
    return fits
