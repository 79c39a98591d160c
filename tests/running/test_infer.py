"""Whole runs against posteriors that are known."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats
from support import bowl, codes, ks_distance, quick

from bayesabc import JointPrior, ReliabilityWarning
from bayesabc.acquisition import RULES

LINE = np.linspace(-6, 6, 4001)


def rejection(prior_draws, threshold):
    """Plain rejection ABC for `bowl`."""
    noise = np.random.default_rng(0).normal(size=len(prior_draws))
    return prior_draws[6 + (prior_draws**2).sum(axis=1) + noise <= threshold]


@pytest.mark.slow
@pytest.mark.parametrize("rule", RULES)
def test_every_rule_finds_a_known_posterior(rule):
    result = quick(budget=120, threshold=6.0, acquisition=rule)
    exact = special.logsumexp(special.log_ndtr(-(LINE[:, None] ** 2) - LINE[::20] ** 2), axis=1)
    for estimator in ("mean", "median"):
        assert ks_distance(result.sample(4000, estimator=estimator)["a"], LINE, exact) < 0.1


@pytest.mark.slow
def test_defaults_alone_recover_a_conjugate_posterior():
    def simulate(params, rng):
        return rng.normal([params["a"], params["a"], params["b"], params["b"]], [0.5, 0.5, 8, 8])

    prior = {"a": stats.norm(0, 2), "b": stats.norm(0, 30)}
    results = [
        quick(simulate, prior, 200, observed=[1.2, 0.8, -24, -16], seed=s) for s in (1, 2, 3)
    ]
    variance = 1 / (2 / np.array([0.5, 8]) ** 2 + 1 / np.array([2, 30]) ** 2)
    mean, sd = variance * [2 / 0.5**2, -40 / 8**2], np.sqrt(variance)
    draws, result = [each.sample(4000) for each in results], results[0]
    assert_allclose((np.mean([each.mean() for each in draws], axis=0) - mean) / sd, 0, atol=0.25)
    assert_allclose(np.mean([each.std() for each in draws], axis=0), sd, rtol=0.15)
    assert (result.surrogate, result.threshold) == ("summaries", 0)
    assert "Posterior given the summaries" in repr(result)

    result = result.with_surrogate("focused")
    assert_allclose(result.summary()["sd"], 1.15 * sd, rtol=0.4)  # a threshold widens it somewhat
    assert f"Threshold {result.threshold:.4g} (chosen adaptively)" in repr(result)


@pytest.mark.slow
@pytest.mark.parametrize("kernel", ["squared_exponential", "matern52"])
def test_log_scale_prior_in_one_dimension(kernel):
    def simulate(params, rng):
        return bowl({"x": np.log10(params["rate"]) + 3}, rng)

    def error(seed):
        prior = {"rate": stats.loguniform(1e-6, 1e2)}
        result = quick(simulate, prior, 80, threshold=6.0, kernel=kernel, seed=seed)
        logs = np.log10(result.sample(4000)["rate"]) + 3
        return ks_distance(logs, LINE, special.log_ndtr(-(LINE**2)))

    assert np.median([error(seed) for seed in range(9)]) < 0.08  # the prior's is 0.47


@pytest.mark.slow
def test_joint_prior_shapes_the_posterior():
    normal = stats.multivariate_normal([0.5, 0], [[1, 0.9], [0.9, 1]])
    prior = JointPrior(["v", "u"], normal.logpdf, lambda n, rng: normal.rvs(n, rng))
    draws = quick(prior=prior, budget=300, batch_size=30, threshold=6.0).sample(4000).to_numpy()
    exact = rejection(normal.rvs(100_000, 0), 6.0)
    assert_allclose(draws.mean(axis=0), exact.mean(axis=0), atol=0.1)
    assert_allclose(np.cov(draws.T), np.cov(exact.T), atol=0.05)


@pytest.mark.slow
@pytest.mark.parametrize(("dimension", "rule"), [(2, "eiv"), (2, "lcb"), (3, "eimad"), (3, "maxv")])
def test_nothing_is_simulated_or_sampled_outside_the_constraint(dimension, rule):
    prior = dict.fromkeys("abc"[:dimension], (-2, 2))
    options = {"constraint": lambda p: p["a"] > p["b"] + 0.5, "acquisition": rule}
    results = [quick(prior=prior, budget=150, threshold=6.5, seed=s, **options) for s in (1, 2)]
    draws = pd.concat([result.sample(2000) for result in results])
    for table in (*(result.simulations for result in results), draws):
        assert (table["a"] > table["b"] + 0.5).all()
    box = np.random.default_rng(1).uniform(-2, 2, (400_000, dimension))
    exact = rejection(box[box[:, 0] > box[:, 1] + 0.5], 6.5)
    assert_allclose(draws.mean(), exact.mean(axis=0), atol=0.12)
    assert results[0].logpdf(np.zeros(dimension))[0] == -np.inf


@pytest.mark.slow
def test_ten_parameters():
    prior = {f"x{i}": stats.norm(0.5, 1) for i in range(10)}
    draws = quick(prior=prior, budget=150, batch_size=25, threshold=9.0).sample(4000)
    exact = rejection(np.random.default_rng(1).normal(0.5, 1, (400_000, 10)), 9.0)
    # Over the ten. The prior is off by 0.35 in each mean, and by 0.6 in each log sd.
    assert np.mean(np.abs(draws.mean() - exact.mean(axis=0))) < 0.09
    assert np.mean(np.abs(np.log(draws.std() / exact.std(axis=0)))) < 0.12


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The intervals .* are rough")
@pytest.mark.parametrize(
    ("dimension", "rule", "threshold"),
    [(1, "maxmad", -1e300), (2, "eiv", -50.0), (2, "lcb", -1e6), (3, "eimad", -1e6)],
)
def test_an_unreachable_threshold_warns_and_the_runs_stay_useful(dimension, rule, threshold):
    prior = dict.fromkeys("abc"[:dimension], (-3, 3))
    with pytest.warns(ReliabilityWarning, match="unreachable") as caught:
        result = quick(prior=prior, budget=60, threshold=threshold, acquisition=rule)
    assert caught[0].filename.endswith("support.py")
    assert np.isfinite(result.summary().to_numpy()).all()
    assert np.abs(result.with_threshold(None).sample(1000).mean()).max() < 0.3


@pytest.mark.filterwarnings("ignore::bayesabc.ReliabilityWarning")
@pytest.mark.parametrize(
    ("simulate", "centre"),
    [
        (lambda p, rng: 3.0, 0),
        (lambda p, rng: abs(p["a"] - 1), 1),
        (lambda p, rng: 1e200 * bowl(p, rng), 0),
    ],
    ids=["constant", "noiseless", "huge"],
)
def test_degenerate_discrepancies_give_finite_answers(simulate, centre):
    summary = quick(simulate, {"a": (-3, 3)}, 40).summary()
    assert np.isfinite(summary.to_numpy()).all()
    assert summary["mean"]["a"] == pytest.approx(centre, abs=0.3)


@pytest.mark.usefixtures("rough_table")
@pytest.mark.slow
def test_a_region_that_always_fails_is_avoided_and_gets_no_mass():
    def simulate(params, rng):
        return np.nan if params["a"] > 0 else bowl(params, rng)

    with pytest.warns(ReliabilityWarning, match="gather in part of the prior"):
        result = quick(simulate, budget=150, threshold=6.0)
    assert (result.simulations["status"][50:] == "failed").mean() < 0.25
    assert (result.sample(2000)["a"] > 0.1).mean() < 0.03
    assert "failed_simulations" in codes(result)


def test_random_failures_leave_the_posterior_alone():
    def simulate(params, rng):
        return np.nan if rng.random() < 0.3 else bowl(params, rng)

    with pytest.warns(ReliabilityWarning, match="no pattern"):
        result = quick(simulate, budget=150, threshold=6.0)
    assert len(result.simulations) == 150
    assert np.abs(result.sample(2000).mean()).max() < 0.15


@pytest.mark.slow
def test_a_huge_penalty_in_one_corner_does_not_wreck_the_default_surrogate():
    def simulate(params, rng):
        return 1e9 if params["a"] < -2.3 else bowl(params, rng)

    results = [quick(simulate, budget=150, threshold=6.0, seed=seed) for seed in (1, 2, 3)]
    draws = np.array([result.sample(2000) for result in results])
    exact = rejection(np.random.default_rng(1).uniform(-3, 3, (200_000, 2)), 6.0)
    assert_allclose(np.median(draws.mean(axis=1), axis=0), 0, atol=0.15)
    assert_allclose(np.median(draws.std(axis=1), axis=0), exact.std(axis=0), rtol=0.25)
