"""A normalised density of all the summaries: p(s | θ) = Πₖ p(sₖ | θ, s₁, …, sₖ₋₁).

The posterior's pool of laws will not do. It leaves out whatever says nothing about the parameters,
and each of its laws sees the summaries on a scale of its own. Here every law includes its Jacobian,
so the runs that a fold leaves out can choose among them for each summary.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from bayesabc._arrays import Array, Indices
from bayesabc.comparison.estimate import Estimate
from bayesabc.comparison.integration import Quadrature
from bayesabc.density.conditionals import Conditionals, Fold
from bayesabc.density.continuous import (
    fit_constant_noise,
    fit_heteroscedastic_noise,
    fit_independent_noise,
)
from bayesabc.density.counts import are_counts, fit_counts
from bayesabc.density.measured import Measured
from bayesabc.density.regressors import Regressors
from bayesabc.density.scaling import Scale
from bayesabc.gp.additive import AdditiveBasis, FeatureSites
from bayesabc.sampling.weights import normalise

FOLDS = 5  # more would train each fit on more of the runs, at as many times the cost
WORST_LOSS = 8.0  # of one run against the best law, so that a lone outlier cannot decide
POOLING = 2.0  # summaries are mostly of a kind, so each leans this much on the others' mean score
TEMPERATURE = 2.0  # held-out scores are noisier than marginal likelihoods
NEGLIGIBLE = 0.02  # a law's weight, below which it is not worth evaluating
RARE = 0.005  # the share of runs that are less likely than data which the runs still vouch for
MISFIT = 1.0  # nats beyond those runs, from which a model is said to miss the data
TAIL_SD = 0.3  # the sd of a log density beyond those runs, as a share of the distance
SHAPE_VARIANCE = 0.2  # left for each nat that the best laws gain over those of fixed form
BIAS_VARIANCE = 1.0  # the variance, times the runs, of a summary's bias that all laws share


@dataclass(frozen=True)
class RunsNearPosterior:
    """A model's runs near its posterior."""

    basis: AdditiveBasis
    sites: FeatureSites
    summaries: Array
    """(n + 1, d), with the data last."""
    weights: Array
    folds: Indices
    far: Array
    """The summaries of the other runs."""


@dataclass(frozen=True)
class ChainedDensity:
    sample: RunsNearPosterior
    measured: Measured
    laws: list[list[Conditionals]]
    """For each fold, the same families."""
    weights: Array
    """Of each law for each summary (laws, k)."""
    held_out: Array
    """Each run's log densities (n, k) at its own parameters, from the fold that left it out."""
    gain: float
    """In nats a run, over the best law whose noise has a fixed form."""

    @classmethod
    def fit(cls, sample: RunsNearPosterior, measured: Measured) -> "ChainedDensity":
        regressors = Regressors.over(sample.basis, len(measured.columns))
        families, laws, scores = _families(measured), [], []
        for fold in range(FOLDS):
            rows, left = np.flatnonzero(sample.folds != fold), np.flatnonzero(sample.folds == fold)
            sites, weights = sample.sites[rows], sample.weights[rows]
            training = Fold(measured, regressors, rows, sites, weights, fold)
            fits = [(family, law) for family in families for law in family(training)]
            is_rigid = [family.func is not fit_heteroscedastic_noise for family, _ in fits]
            laws.append([law for _, law in fits])
            given = measured.values[left], measured.trials[left], sample.sites[left]
            scores.append([law(*given) for law in laws[-1]])
        order = np.argsort(np.argsort(sample.folds, kind="stable"))
        logs = np.concatenate(scores, axis=1)[:, order]
        logs = np.maximum(logs, np.nanmax(logs, axis=0) - WORST_LOSS)
        totals = sample.weights @ logs
        weights = _law_weights(totals)
        held_out = np.einsum("lk,lnk->nk", weights, np.nan_to_num(logs))
        gains = sample.weights @ held_out - np.nanmax(totals[is_rigid], axis=0)
        gain = max(float(gains.sum() / sample.weights.sum()), 0.0)
        used = np.flatnonzero(weights.any(axis=1))
        kept = [[fold[law] for law in used] for fold in laws]
        return cls(sample, measured, kept, weights[used], held_out, gain)

    def log_density(self, fold: int, values: Array, trials: Array, at: FeatureSites) -> Array:
        """(rows, points), by one fold."""
        by_law = self._by_law(fold, values[:, None], trials[:, None], at)
        return np.asarray(np.einsum("lk,lrnk->rn", self.weights, by_law))

    def evidence(self, quadrature: Quadrature) -> Estimate:
        """The folds' average gives the value. Errors are to first order, under the posterior."""
        at = self.sample.basis(quadrature.points)
        logs = np.array(
            [self._by_law(fold, *self.measured.data(fold), at) for fold in range(FOLDS)]
        )
        pooled = np.einsum("lk,flnk->n", self.weights, logs) / FOLDS
        expected = quadrature.shares(pooled) @ logs
        by_fold, by_law = (self.weights * expected).sum(axis=1), expected.mean(axis=0)
        by_summary = by_fold.mean(axis=0)
        # The summaries' errors are independent, which gives the jackknife many degrees of freedom.
        from_runs = (FOLDS - 1) * by_fold.var(axis=0).sum()
        from_choice = (self.weights * (by_law - by_summary) ** 2).sum()
        from_shape = SHAPE_VARIANCE * self.gain
        from_shape += BIAS_VARIANCE * len(by_summary) / self.sample.weights.sum()
        surprise, misses = self._surprise(by_summary)
        variance = from_runs + from_choice + from_shape + (TAIL_SD * surprise) ** 2
        value = float(quadrature.log_integral(pooled))
        return Estimate(value, variance + quadrature.variance(pooled), misses_data=misses)

    def _by_law(self, fold: int, values: Array, trials: Array, at: FeatureSites) -> Array:
        return np.nan_to_num([law(values, trials, at) for law in self.laws[fold]])

    def _surprise(self, by_summary: Array) -> tuple[float, bool]:
        """How far the data's log density lies below nearly all runs', in all or summary by
        summary; and whether that is more than chance, given how many summaries could stray."""
        overall = np.quantile(self.held_out.sum(axis=1), RARE) - by_summary.sum()
        singly = (np.quantile(self.held_out, RARE, axis=0) - by_summary).clip(0)
        misses = max(overall, singly.max() - np.log(len(singly))) > MISFIT
        return float(max(overall, np.linalg.norm(singly))), bool(misses)


def _families(measured: Measured) -> list[partial[list[Conditionals]]]:
    can_bend = (Scale.of(measured.values, measured.steps, 0.0, False).power.powers == 0).any()
    powers = (1.0, 0.5, 0.0) if can_bend else (1.0,)
    normal = (fit_independent_noise, fit_constant_noise)
    families = [partial(fit, power=power) for fit in normal for power in powers]
    if (are_counts(measured.values) & (measured.steps == 1)).any():
        families += [partial(fit_counts, linked=linked) for linked in (False, True)]
    return families + [partial(fit_heteroscedastic_noise, power=power) for power in powers]


def _law_weights(totals: Array) -> Array:
    """From the held-out scores (laws, k), which are NaN where a law does not apply."""
    losses = totals - np.nanmax(totals, axis=0)
    # The median, since one summary of another kind can cost a law any amount.
    usual = np.nanmedian(losses, axis=1, keepdims=True)
    weights = normalise(np.nan_to_num(losses + POOLING * usual, nan=-np.inf).T / TEMPERATURE).T
    weights[weights < NEGLIGIBLE] = 0
    return np.asarray(weights / weights.sum(axis=0))
