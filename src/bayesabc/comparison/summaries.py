"""The evidences of models that were fitted to summaries with no threshold."""

from dataclasses import replace

import numpy as np

from bayesabc._arrays import Array, Indices
from bayesabc.comparison.chained import FOLDS, ChainedDensity, RunsNearPosterior
from bayesabc.comparison.contrast import Rival, log_bayes_factor
from bayesabc.comparison.estimate import Estimate, Standing
from bayesabc.comparison.integration import Quadrature
from bayesabc.comparison.measure import Measure, measure
from bayesabc.data.labels import listing
from bayesabc.density.measured import Measured
from bayesabc.findings import Finding
from bayesabc.gp.additive import AdditiveBasis
from bayesabc.posterior.fitted import FittedPosterior
from bayesabc.problem.outputs import Outputs
from bayesabc.surrogates.summaries.neighbourhood import FAINTEST

FEWEST_RUNS = 30  # near the posterior; fewer leave each fold too few to weight the laws
MOST_SUMMARIES = 300  # the time grows in proportion, and so does the variance
UNSEEN_RUNS = 0.5  # what no run did is taken to happen in half a run (Jeffreys' prior)
UNSEEN_VARIANCE = 1.0  # so that the interval reaches the rule of three


def standings(
    fits: dict[str, FittedPosterior],
    orders: dict[str, Indices],
    outputs: Outputs,
) -> tuple[dict[str, Standing], Measure]:
    """`orders` put each model's summaries in the order of `outputs`."""
    observed, labels = outputs.observed, outputs.labels
    assert observed is not None
    assert outputs.observation is not None
    if len(observed) > MOST_SUMMARIES:
        raise ValueError(
            f"The results have {len(observed):,} summaries, and an evidence can be estimated for "
            f"at most {MOST_SUMMARIES}. Give a `summarise` that returns fewer, in a new `store` "
            "that takes the runs through `reuse`."
        )
    samples = {name: _sample(name, fit, orders[name], observed) for name, fit in fits.items()}
    common = measure([s.summaries for s in samples.values()], outputs.observation.lines)
    estimates, rivals = {}, {}
    for (name, sample), own in zip(samples.items(), common.models, strict=True):
        quadrature = Quadrature.of(fits[name], np.random.default_rng(0))
        if len(own.columns):
            density = ChainedDensity.fit(sample, own)
            estimate = density.evidence(quadrature)
            rivals[name] = Rival(density, quadrature, estimate)
        else:
            certain = np.zeros(len(quadrature.points))
            value = float(quadrature.log_integral(certain))
            estimate = Estimate(value, quadrature.variance(certain))
        estimates[name] = _with_missed(name, estimate, own, labels)
    return _against_the_best(estimates, rivals), common


def _sample(
    name: str, fitted: FittedPosterior, order: Indices, observed: Array
) -> RunsNearPosterior:
    surrogate, run_table = fitted.belief.surrogate, fitted.belief.run_table
    assert surrogate.near_runs is not None
    assert run_table.compared is not None
    regime, weights, near = surrogate.near_runs
    if len(near) < FEWEST_RUNS:
        raise ValueError(
            f"`{name}` has {len(near)} usable simulations near its posterior, and an evidence "
            f"needs at least {FEWEST_RUNS}. Raise its `budget`: a few hundred are usual."
        )
    given = run_table.compared.summaries[:, order]
    runs, others = regime[near], regime[weights <= FAINTEST]
    points, weights = run_table.points[runs], weights[near]
    basis = AdditiveBasis(fitted.method.kernel, points, weights)
    summaries = np.vstack([given[runs], observed])
    # Studies with one seed share each run's noise, so a run's fold goes by its place in the study.
    # The second term spreads over the folds what has a fixed place in each batch.
    places = np.flatnonzero(~np.isnan(run_table.all_discrepancies))[runs]
    folds = (places + places // (2 * FOLDS)) % FOLDS
    return RunsNearPosterior(basis, basis(points), summaries, weights, folds, given[others])


def _with_missed(name: str, estimate: Estimate, own: Measured, labels: list[str]) -> Estimate:
    if not (missed := [labels[k] for k in (*own.unseen, *own.impossible)]):
        return estimate
    finding = Finding(
        "never_simulated",
        f"No simulation of `{name}` near its posterior gave the observed {listing(missed)}, "
        "given the other summaries. Its evidence may be zero.",
        "If the model cannot produce that value and this should not count against it, leave the "
        "summary out of every study.",
    )
    unseen = len(own.unseen) * np.log(UNSEEN_RUNS / len(own.values))
    value = -np.inf if len(own.impossible) else estimate.value + unseen
    variance = estimate.variance + UNSEEN_VARIANCE * len(own.unseen)
    return Estimate(value, variance, (finding,), may_be_impossible=True, misses_data=True)


def _against_the_best(
    estimates: dict[str, Estimate], rivals: dict[str, Rival]
) -> dict[str, Standing]:
    """The best model keeps its value. Each other is placed by its Bayes factor against that one."""
    best = max(estimates, key=lambda name: estimates[name].value)
    leader, sound = estimates[best], {n for n in rivals if not estimates[n].may_be_impossible}
    variances, placed = {}, dict(estimates)
    for name, estimate in estimates.items():
        variances[name] = leader.variance + estimate.variance
        if name != best and {name, best} <= sound:
            factor, variance = log_bayes_factor(rivals[name], rivals[best])
            # The more the factor is sharpened, the more this value shares the leader's error.
            kept = min(variance / variances[name], 1.0)
            total = kept * estimate.variance + (1 - kept) * (leader.variance + variance)
            placed[name] = replace(estimate, value=leader.value + factor, variance=total)
            variances[name] = variance
    del variances[best]
    own = min([leader.variance, *(variance / 2 for variance in variances.values())])
    return {name: Standing(e, variances.get(name, 2 * own) - own) for name, e in placed.items()}
