"""Simulators with little or no noise of their own, against exact posteriors."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats
from support import codes, marginal_error, play, quick

import bayesabc
from bayesabc.noise import NegativeBinomial, Normal
from bayesabc.result import fitted_posterior

pytestmark = pytest.mark.filterwarnings("ignore::bayesabc.ReliabilityWarning")

TIMES = np.arange(12.0)
PRIOR = {"rate": (0.1, 2), "capacity": (20, 200)}


def logistic(params, rng=None):
    rate, capacity = (np.asarray(params[name])[..., None] for name in PRIOR)
    return capacity / (1 + (capacity / 5 - 1) * np.exp(-rate * TIMES))


TRUE = logistic({"rate": 0.6, "capacity": 100})
DATA = TRUE + np.random.default_rng(0).normal(0, 5, len(TIMES))


def error(result, log_likelihood, box):
    """Against importance sampling from a box that holds the posterior of a uniform prior."""
    rng = np.random.default_rng(0)
    draws = pd.DataFrame({name: rng.uniform(*bounds, 200_000) for name, bounds in box.items()})
    exact = draws.sample(
        10_000, weights=special.softmax(log_likelihood(draws)), replace=True, random_state=0
    )
    return marginal_error(result.sample(5000)[list(box)], exact)


def normal(sd):
    return lambda params: stats.norm.logpdf(DATA, logistic(params), sd).sum(axis=1)


NEAR = {"rate": (0.4, 0.9), "capacity": (70, 140)}


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    return tmp_path_factory.mktemp("noise") / "run.db"


@pytest.fixture(scope="module")
def unknown_scale(store):
    def simulate(params, rng):
        assert list(params) == list(PRIOR)
        return logistic(params)

    prior = PRIOR | {"sigma": (1, 15)}
    return quick(simulate, prior, 50, observed=DATA, noise=Normal("sigma"), store=store)


def test_a_scale_is_estimated_with_no_run_of_its_own(unknown_scale):
    def log_likelihood(params):
        return normal(params["sigma"].to_numpy()[:, None])(params)

    assert error(unknown_scale, log_likelihood, NEAR | {"sigma": (1, 15)}) < 0.05
    assert unknown_scale.surrogate == "outputs"
    assert "sigma" not in unknown_scale.simulations
    assert not codes(unknown_scale)
    summary = unknown_scale.summary()
    assert summary["mean"].between(summary["mean_low"], summary["mean_high"]).all()


def test_the_likelihood_is_normalised(unknown_scale):
    at = pd.DataFrame({"rate": [0.6], "capacity": [100.0], "sigma": [4.0]})
    log_prior = -np.log(1.9 * 180 * 14)
    assert unknown_scale.logpdf(at) == pytest.approx(normal(4)(at) + log_prior, abs=0.1)


@pytest.mark.slow
def test_a_store_gives_the_same_result_and_goes_on(unknown_scale, store, tmp_path):
    assert bayesabc.load(store).result().sample(50).equals(unknown_scale.sample(50))
    study = bayesabc.Study(PRIOR, observed=DATA, noise=Normal(5), reuse=store, seed=1)
    play(study, logistic, 3)
    study.add({"rate": 0.6, "capacity": 99}, logistic({"rate": 0.6, "capacity": 99}))
    assert study.successes == 54
    assert error(study.result(), normal(5), NEAR) < 0.05


@pytest.mark.slow
def test_history_and_report(unknown_scale, tmp_path):
    widths = unknown_scale.history([10, 50]).eval("mean_high - mean_low")
    assert widths[0] > 2 * widths[3]
    assert "sigma" in unknown_scale.report(tmp_path / "page.html").read_text()


def test_what_would_ignore_the_error_model_is_refused(unknown_scale):
    with pytest.raises(ValueError, match="Drop `threshold`"):
        unknown_scale.with_threshold(1.0)
    with pytest.raises(ValueError, match="cannot use `noise`"):
        unknown_scale.with_surrogate("global")


@pytest.mark.slow
def test_counts_of_unknown_dispersion():
    counts = np.random.default_rng(1).negative_binomial(20, 20 / (20 + TRUE))
    prior = PRIOR | {"k": (1, 50)}
    result = quick(logistic, prior, 50, observed=counts, noise=NegativeBinomial("k"))

    def log_likelihood(params):
        k = params["k"].to_numpy()[:, None]
        return stats.nbinom.logpmf(counts, k, k / (k + logistic(params))).sum(axis=1)

    assert error(result, log_likelihood, prior) < 0.05


def test_correlated_errors():
    covariance = 36 * 0.6 ** np.abs(TIMES[:, None] - TIMES)
    result = quick(logistic, PRIOR, 40, observed=DATA, noise=Normal(cov=covariance))
    errors = stats.multivariate_normal(cov=covariance)
    assert error(result, lambda params: errors.logpdf(logistic(params) - DATA), NEAR) < 0.05


@pytest.mark.slow
@pytest.mark.parametrize(
    ("own", "surrogate", "bound"), [(3, "outputs", 0.08), (20, "summaries", 0.22)]
)
def test_the_simulators_own_noise_adds_to_the_error(own, surrogate, bound):
    """Single seeds range from 0.03 to 0.09, or from 0.06 to 0.21. The prior scores over 0.9."""

    def simulate(params, rng):
        return logistic(params) + own * rng.standard_normal(len(TIMES))

    results = [
        quick(simulate, PRIOR, 100, observed=DATA, noise=Normal(5), seed=s) for s in (1, 2, 3)
    ]
    assert {result.surrogate for result in results} == {surrogate}
    exact, box = normal(np.hypot(5, own)), NEAR if own < 5 else PRIOR
    assert np.mean([error(result, exact, box) for result in results]) < bound


def test_the_error_is_of_the_data_before_they_are_summarised():
    def thirds(curve):
        return curve.reshape(*curve.shape[:-1], 3, 4).mean(axis=-1)

    def log_likelihood(params):
        return stats.norm.logpdf(thirds(DATA), thirds(logistic(params)), 2.5).sum(axis=1)

    result = quick(logistic, PRIOR, 100, observed=DATA, noise=Normal(5), summarise=thirds)
    assert error(result, log_likelihood, NEAR) < 0.15


def test_an_error_far_too_tight_is_named():
    result = quick(logistic, PRIOR, 50, observed=DATA, noise=Normal(0.5))
    [finding] = result.diagnose()
    assert finding.code == "noise_too_tight"
    assert f"observed[{np.argmax(np.abs(DATA - logistic(result.summary()['mean'])))}]" in str(
        finding
    )


@pytest.mark.slow
def test_very_precise_data():
    """In about one study of ten, the search ends too late for the last runs to confirm it."""
    options = {"observed": TRUE, "noise": Normal(1e-3)}
    results = [quick(logistic, PRIOR, 80, seed=seed, **options) for seed in range(5)]
    box = {"rate": (0.59997, 0.60003), "capacity": (99.995, 100.005)}
    exact = lambda params: stats.norm.logpdf(TRUE, logistic(params), 1e-3).sum(axis=1)  # noqa: E731
    wrong = [result for result in results if error(result, exact, box) >= 0.05]
    assert len(wrong) <= 2
    assert all("posterior_unconfirmed" in codes(result) for result in wrong)


@pytest.mark.slow
def test_a_second_mode_is_found_after_the_first_is_settled():
    def pulses(params, rng):
        times = np.linspace(0, 10, 30)
        return sum(np.exp(-(((times - params[name]) / 0.7) ** 2) / 2) for name in "ab")

    observed = pulses({"a": 3, "b": 6.5}, None)
    result = quick(pulses, dict.fromkeys("ab", (0, 10)), 100, observed=observed, noise=Normal(0.1))
    assert result.sample(4000).eval("a < b").mean() == pytest.approx(0.5, abs=0.06)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("simulate", "options"),
    [
        (logistic, {"observed": DATA}),
        (lambda params, _: np.random.default_rng(1).poisson(logistic(params)), {"observed": DATA}),
        (lambda params, _: np.linalg.norm(logistic(params) - DATA), {}),
    ],
    ids=["solver", "fixed seed", "discrepancy"],
)
def test_without_noise_the_best_fit_is_found_and_noise_is_advised(simulate, options):
    with pytest.warns(bayesabc.ReliabilityWarning, match="`noise`"):
        results = [quick(simulate, PRIOR, 70, seed=seed, **options) for seed in range(3)]
    for result in results:
        assert codes(result) - {"budget_too_small"} == {"simulator_has_no_noise"}
    grid = pd.DataFrame(product(*(np.linspace(*NEAR[name], 60) for name in NEAR)), columns=[*NEAR])
    outputs = np.array([simulate(params, None) for params in grid.to_dict("records")])
    gaps = np.linalg.norm(outputs - DATA, axis=1) if options else outputs
    best = grid.iloc[np.argsort(gaps)[:20]].mean()
    means = np.median([result.summary()["mean"] for result in results], axis=0)
    assert means == pytest.approx(best.to_numpy(), rel=0.1)


@pytest.mark.parametrize(
    "simulate",
    [
        lambda params, rng: [params["rate"] + 1e-3 * rng.normal()],
        lambda params, rng: [rng.random() < params["rate"] / 2],
        lambda params, rng: [params["rate"], params["capacity"], rng.poisson(30)],
    ],
    ids=["faint", "a coin", "one output of three"],
)
def test_noise_is_not_taken_for_none(simulate):
    observed = np.ones(len(simulate({"rate": 1, "capacity": 1}, np.random.default_rng(0))))
    result = quick(simulate, PRIOR, 50, observed=observed)
    replication = fitted_posterior(result).belief.run_table.replication
    assert len(replication.pairs)
    assert not replication.is_noiseless


@pytest.mark.slow
def test_the_outputs_that_inform_each_of_many_parameters():
    def simulate(params, rng):
        return {"height": np.exp(params["x3"]), "width": params["x7"] * params["x3"], "age": 1.0}

    prior = {f"x{index}": (0, 1) for index in range(10)}
    observed = {"height": 2.0, "width": 0.3, "age": 1.0}
    result = quick(simulate, prior, 70, observed=observed, noise=Normal(0.02))
    table = result.sensitivity()
    assert table[["x3", "x7"]].idxmax().tolist() == ["height", "width"]
    assert table.drop(columns=["x3", "x7"]).max(axis=None) < 0.1
    idle = [finding for finding in result.diagnose() if finding.code == "uninformed_parameter"]
    assert len(idle) == 8
    assert repr(result.diagnose()).count("Fix") == 1


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(1, 7))
def test_a_noiseless_discrepancy_gives_only_draws_that_really_fit(seed):
    def gap(params, rng=None):
        return np.linalg.norm(logistic(params) - DATA, axis=-1)

    draws = quick(gap, PRIOR, 70, seed=seed).sample(300)
    assert np.median(gap(draws)) < 14  # the best is 10.4, and the prior's median about 130
