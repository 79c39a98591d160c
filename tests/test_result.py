import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats
from support import bowl, ks_distance, quick, space_filling

from bayesabc import examples


@pytest.fixture(scope="module")
def result():
    return space_filling(bowl, {"b": (-3, 3), "a": stats.norm(0, 1)}, 40, threshold=7.0)


def mesh(low, high, size):
    line = low + (high - low) * (np.arange(size) + 0.5) / size
    return line, np.stack(np.meshgrid(line, line, indexing="ij"), axis=-1).reshape(-1, 2)


@pytest.mark.parametrize("estimator", ["mean", "median"])
def test_samples_follow_logpdf(result, estimator):
    line, points = mesh(-3, 3, 400)
    logs = result.logpdf(points, estimator=estimator).reshape(400, 400)
    draws = result.sample(20_000, estimator=estimator)
    for axis, name in ((1, "b"), (0, "a")):
        assert ks_distance(draws[name], line, special.logsumexp(logs, axis=axis)) < 0.025


def test_both_modes_are_sampled_in_the_proportion_of_logpdf():
    def wells(params, rng):
        return 6 + 3 * (params["a"] ** 2 - 4) ** 2 + params["b"] ** 2 + 0.3 * rng.normal()

    result = space_filling(wells, {"a": (-3, 3), "b": (-3, 3)}, 150, threshold=6.3)
    points = mesh(-3, 3, 400)[1]
    share = np.average(points[:, 0] > 0, weights=np.exp(result.logpdf(points)))
    assert 0.2 < share < 0.8
    assert (result.sample(5000)["a"] > 0).mean() == pytest.approx(share, abs=0.03)


def test_sampling_is_seeded(result):
    pd.testing.assert_frame_equal(result.sample(5, seed=3), result.sample(5, seed=3))
    assert not result.sample(5, seed=3).equals(result.sample(5, seed=4))
    assert not result.sample(5, seed=None).equals(result.sample(5, seed=None))
    assert result.sample(1).shape == (1, 2)


def test_a_large_sample_is_drawn_in_parts_that_differ(result, monkeypatch):
    monkeypatch.setattr("bayesabc.posterior.fitted.DRAWS_AT_ONCE", 40)
    draws = result.sample(100)
    assert (len(draws), draws[:40].equals(result.sample(40))) == (100, True)
    assert draws["a"].nunique() > 90


def test_logpdf_takes_points_in_any_usual_form(result):
    expected = result.logpdf(np.array([[0.5, -1.0]]))
    table = pd.DataFrame({"a": [-1.0], "other": ["x"], "b": [0.5]})
    for form in ([0.5, -1], {"a": -1, "b": 0.5}, [{"a": -1, "b": 0.5}], table, table.iloc[0]):
        assert_allclose(result.logpdf(form), expected)
    assert result.logpdf([[4, 0], [0, np.inf]]).tolist() == [-np.inf, -np.inf]


def test_pointwise_statistics_are_ordered_and_integrate_to_the_bayes_risks():
    result = space_filling(bowl, {"a": (-1, 1), "b": (-1, 1)}, 20, threshold=6.5)
    points = mesh(-1, 1, 150)[1]
    logs = result.pointwise(points)
    assert (logs["log_2.5%"] < logs["log_median"]).all()
    assert (logs["log_median"] < logs["log_97.5%"]).all()
    assert_allclose(logs["log_mean"], result.logpdf(points))
    for loss in ("variance", "mad"):
        integral = 4 * np.exp(logs[f"log_{loss}"]).mean()
        assert np.exp(result.log_bayes_risk(loss)) == pytest.approx(integral, rel=0.01)


def test_bayes_risk_by_importance_sampling_matches_plain_monte_carlo():
    result = space_filling(bowl, dict.fromkeys("abc", (-1, 1)), 30, threshold=7.0)
    logs = result.pointwise(np.random.default_rng(0).uniform(-1, 1, (40_000, 3)))
    integral = 8 * np.exp(logs["log_variance"]).mean()
    assert np.exp(result.log_bayes_risk()) == pytest.approx(integral, rel=0.06)


def test_summary_describes_the_samples(result):
    summary, draws = result.summary(), result.sample(20_000, seed=9)
    assert list(summary.index) == ["b", "a"]
    assert list(summary) == ["mean", "sd", "2.5%", "50%", "97.5%", "mean_low", "mean_high"]
    assert_allclose(summary[["mean", "sd"]].T, [draws.mean(), draws.std()], atol=0.025)
    assert_allclose(
        summary[["2.5%", "50%", "97.5%"]].T, draws.quantile([0.025, 0.5, 0.975]), atol=0.06
    )
    assert (summary["mean_low"] < summary["mean"]).all()
    assert (summary["mean"] < summary["mean_high"]).all()


def test_repr_gives_the_facts_of_the_run(result):
    for fact in ("40 simulations", "budget was spent", "Threshold 7 (given)", "mean_high"):
        assert fact in repr(result)


def test_a_higher_threshold_widens_the_posterior_with_no_new_simulation(result):
    wider = result.with_threshold(10.0)
    assert (wider.threshold, len(wider.simulations)) == (10, 40)
    ratios = wider.sample(2000).std() / result.sample(2000).std()
    assert ratios.min() > 1.05
    assert ratios.mean() > 1.15


def test_discrepancy_repeats_the_learned_distance():
    outputs = []

    def simulate(params, rng):
        outputs.append(rng.normal([params["a"], 50 * params["b"]], [0.2, 5]))
        return outputs[-1]

    result = quick(simulate, observed=[0, 0])
    assert_allclose([result.discrepancy(o) for o in outputs], result.simulations["discrepancy"])


def test_a_result_survives_pickling():
    result = examples.get("flu").infer(budget=30, workers=1, seed=1, progress=False)
    draws = result.sample(5)
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(result)).sample(5), draws)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda r: r.sample(0), "`n` is 0"),
        (lambda r: r.sample(10**9), "limit is 10,000,000"),
        (lambda r: r.to_arviz(10**9), "limit is 10,000,000"),
        (lambda r: r.uncertainty(10**9), "`paths` is 1,000,000,000, and the limit"),
        (lambda r: r.uncertainty(nodes=10**9), "`nodes` is 1,000,000,000, and the limit"),
        (lambda r: r.history(10**9), "`at` is 1,000,000,000, and the limit"),
        (lambda r: r.sample(5, estimator="mode"), "`estimator` is 'mode'"),
        (lambda r: r.logpdf([1, 2, 3]), "`points` has shape"),
        (lambda r: r.logpdf({"a": 1}), r"`points` lacks \['b'\]"),
        (lambda r: r.logpdf([np.nan, 0]), "`points` holds NaN"),
        (lambda r: r.pointwise([0, 0], quantiles=[95]), "`quantiles`"),
        (lambda r: r.uncertainty(hyperparameters="fixed"), "`hyperparameters` is 'fixed'"),
        (lambda r: r.uncertainty().marginal("c"), "`name` is 'c'"),
        (lambda r: r.uncertainty().interval(95), "`level` is 95"),
        (lambda r: r.history([500]), "`at` is"),
    ],
)
def test_bad_requests_name_the_argument(result, call, message):
    with pytest.raises(ValueError, match=message):
        call(result)
