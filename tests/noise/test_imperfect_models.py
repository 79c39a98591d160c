"""Errors that are not plain: found, chosen, refitted, forecast and stored."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy import signal, special, stats
from support import codes, marginal_error, play, quick

import bayesabc
from bayesabc import ReliabilityWarning
from bayesabc.noise import Binomial, Custom, LogNormal, Normal, StudentT
from bayesabc.result import fitted_posterior

pytestmark = pytest.mark.filterwarnings("ignore::bayesabc.ReliabilityWarning")

TIMES = pd.Index(np.arange(220) * 0.05, name="t")
SEEN = 200
PRIOR = {"a": (1, 10), "k": (0.05, 1)}
TAU = -0.05 / np.log(0.9)


def decay(params, rng=None):
    return pd.Series(params["a"] * np.exp(-params["k"] * TIMES), TIMES)


def curves(draws, times):
    return draws["a"].to_numpy()[:, None] * np.exp(-np.outer(draws["k"], times))


def lasting(rng, count=SEEN):
    shocks = rng.normal(size=count + 100) * np.sqrt(1 - 0.9**2)
    return signal.lfilter([1], [1, -0.9], shocks)[100:]


TRUE = decay({"a": 5, "k": 0.3})[: TIMES[SEEN - 1]]
DATA = TRUE + 0.2 * lasting(np.random.default_rng(3))
DATA.iloc[-3:] += [0.1, 0.2, 0.3]


def exact_draws(log_likelihood, box):
    """By importance sampling from a box that holds the posterior of a uniform prior."""
    rng = np.random.default_rng(0)
    draws = pd.DataFrame({name: rng.uniform(*ends, 40_000) for name, ends in box.items()})
    weights = special.softmax(log_likelihood(draws))
    return draws.sample(10_000, weights=weights, replace=True, random_state=0)


@pytest.fixture(scope="module")
def plain():
    return quick(decay, PRIOR | {"s": (0.01, 2)}, 60, observed=DATA, noise=Normal("s"))


@pytest.fixture(scope="module")
def correlated(plain):
    return plain.with_noise(Normal(0.2, correlation_time=TAU))


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    return tmp_path_factory.mktemp("auto") / "run.db"


@pytest.fixture(scope="module")
def auto(store):
    return quick(decay, PRIOR, 50, observed=DATA, noise="auto", store=store)


def line_in(text):
    """The `noise` and the priors that a message gives, as Python reads them."""
    noise, priors = re.search(r"`noise=(.*?)`, with `(.*?)`", " ".join(text.split())).groups()
    names = vars(bayesabc.noise) | {"stats": stats}
    return eval(noise, names), eval(priors, names)


def test_a_refit_with_correlation_is_the_exact_posterior(plain, correlated):
    times = TIMES[:SEEN].to_numpy()
    law = stats.multivariate_normal(cov=0.04 * 0.9 ** (np.abs(times[:, None] - times) / 0.05))
    exact = exact_draws(
        lambda draws: law.logpdf(curves(draws, times) - DATA.to_numpy()),
        {"a": (4, 6), "k": (0.2, 0.4)},
    )
    assert correlated.names == ("a", "k")
    assert marginal_error(correlated.sample(5000), exact) < 0.05
    assert correlated.sample()["k"].std() > 3 * plain.sample()["k"].std()
    assert correlated.simulations["a"].equals(plain.simulations["a"])


@pytest.mark.slow
def test_correlated_residuals_are_found_and_the_advised_line_mends_them(plain):
    [finding] = [each for each in plain.diagnose() if each.code == "residuals_correlated"]
    mended = plain.with_noise(*line_in(finding.advice))
    assert mended.names == ("a", "k", "s", "error_time")
    assert not codes(mended) & {"residuals_correlated", "posterior_unconfirmed"}

    rng, count = np.random.default_rng(0), 300_000
    draws = pd.DataFrame(rng.uniform([3.5, 0.15], [6.5, 0.5], (count, 2)), columns=[*PRIOR])
    times = line_in(finding.advice)[1]["error_time"].rvs(count, rng)
    memories, sds = np.exp(-0.05 / times), np.exp(rng.uniform(np.log(0.1), np.log(2), count))
    squares, before = np.zeros(count), None
    for time, datum in DATA.items():
        errors = datum - curves(draws, [time])[:, 0]
        is_first = before is None
        squares += errors**2 if is_first else (errors - memories * before) ** 2 / (1 - memories**2)
        before = errors
    # One factor of the sd turns its draws, which are even in logs, into its uniform prior.
    logs = -squares / sds**2 / 2 - (SEEN - 1) * np.log(sds * np.sqrt(1 - memories**2))
    exact = draws.sample(10_000, weights=special.softmax(logs), replace=True, random_state=0)
    widths = [np.ptp(each["k"].quantile([0.25, 0.75])) for each in (mended.sample(4000), exact)]
    assert widths[0] == pytest.approx(widths[1], rel=0.25)


def test_a_forecast_carries_the_last_error_on(correlated):
    prediction = correlated.predict(2000)
    errors = np.array(list(prediction)) - curves(prediction.parameters, TIMES)
    last = DATA.iloc[-1] - curves(prediction.parameters, TIMES[[SEEN - 1]]).mean()
    memories = 0.9 ** np.arange(1, 21)
    assert abs(last) > 0.1
    assert errors[:, SEEN:].mean(axis=0) == pytest.approx(last * memories, abs=0.02)
    assert errors[:, SEEN:].std(axis=0) == pytest.approx(0.2 * np.sqrt(1 - memories**2), rel=0.15)
    fresh = correlated.predict(2000, conditional=False)
    assert np.std(np.array(list(fresh))[:, SEEN]) > 0.18


def test_real_runs_carry_it_on_too(correlated):
    draws = np.array(list(correlated.predict(60, simulate=decay, workers=1, progress=False)))
    assert draws[:, SEEN].mean() == pytest.approx(
        correlated.predict().summary()["mean"].iloc[SEEN], abs=0.04
    )
    assert draws[:, SEEN].std() < 0.13


def test_residuals_are_those_of_the_best_real_run(plain, correlated):
    table = plain.residuals()
    assert table.index.equals(DATA.index)
    assert table["observed"].tolist() == DATA.tolist()
    best = min(plain.outputs.values(), key=lambda output: ((output - DATA) ** 2).sum())
    assert table["fitted"].tolist() == best.iloc[:SEEN].tolist()
    gaps = table["observed"] - table["fitted"]
    assert table["standardised"].to_numpy() == pytest.approx(gaps / np.sqrt((gaps**2).mean()), 0.02)
    assert abs(correlated.residuals()["standardised"].autocorr()) < 0.2


def test_the_figure_gives_the_skill_of_that_run(plain):
    table, figure = plain.residuals(), bayesabc.plot.residuals(plain)
    square = ((table["observed"] - table["fitted"]) ** 2).mean()
    explained = 1 - square / table["observed"].var(ddof=0)
    assert figure.axes[0].get_title() == f"RMSE {square**0.5:.3g}, NSE {explained:.4g}"
    assert figure.axes[2].patches[1].get_height() == pytest.approx(
        table["standardised"].autocorr(), abs=0.03
    )


def test_other_data_are_fitted_from_the_same_runs(plain):
    data = (TRUE + np.random.default_rng(0).normal(0, 0.3, SEEN)).iloc[::5]
    refit = plain.with_data(data.rename_axis("t").reset_index(name="level").set_index("t")["level"])

    def log_likelihood(draws):
        sds = draws["s"].to_numpy()[:, None]
        return stats.norm.logpdf(data, curves(draws, data.index), sds).sum(axis=1)

    exact = exact_draws(log_likelihood, {"a": (4.3, 5.7), "k": (0.23, 0.38), "s": (0.15, 0.5)})
    assert marginal_error(refit.sample(5000), exact) < 0.07
    assert "posterior_unconfirmed" not in codes(refit)


@pytest.mark.slow
def test_a_refit_that_the_runs_do_not_cover_says_how_to_add_some(plain):
    with pytest.warns(ReliabilityWarning, match="do not\\s+cover this posterior.*`reuse`"):
        refit = plain.with_data(decay({"a": 9.5, "k": 0.9}) + np.resize([0.02, -0.02], len(TIMES)))
    assert refit.diagnose()[0].code == "posterior_unconfirmed"


@pytest.mark.parametrize(
    ("refit", "message"),
    [
        (lambda result: result.with_noise(Normal("sd")), "'sd', which `prior` lacks"),
        (lambda result: result.with_noise(Normal("k")), "parameter of the simulator"),
        (lambda result: result.with_noise(Normal(1), {"x": (0, 1)}), "does not name"),
        (lambda result: result.with_noise(None), "Pass an error model"),
        (lambda result: result.with_data(DATA.set_axis(DATA.index + 100)), "cannot be held"),
    ],
)
def test_mistakes_in_a_refit_are_named(plain, refit, message):
    with pytest.raises((TypeError, ValueError), match=message):
        refit(plain)


def test_auto_prints_the_line_that_states_its_choice(auto, correlated):
    noise, priors = line_in(str(auto))
    assert "correlation_time" in noise.sizes
    assert auto.names == ("a", "k", *priors)
    assert list(auto.simulations.columns[:4]) == ["id", "a", "k", "discrepancy"]
    widths = [np.ptp(each.sample()["k"].quantile([0.25, 0.75])) for each in (auto, correlated)]
    assert 0.7 < widths[0] / widths[1] < 3  # doubt about the correlation time widens it
    assert not codes(auto)


@pytest.mark.slow
def test_auto_is_stored_resumed_exported_and_reported(auto, store, tmp_path):
    assert bayesabc.load(store).result().summary().equals(auto.summary())
    options = {"observed": DATA, "noise": "auto", "store": tmp_path / "run.db"}
    study = bayesabc.Study(PRIOR, seed=1, **options)
    for _ in range(3):
        play(study, decay, 10)
    unbroken = bayesabc.Study(PRIOR, observed=DATA, noise="auto", seed=1)
    for _ in range(3):
        play(unbroken, decay, 10)
    assert bayesabc.load(options["store"]).ask(5) == unbroken.ask(5)
    with pytest.raises(bayesabc.StoreError, match="`noise` has changed"):
        bayesabc.Study(PRIOR, **options | {"noise": Normal(0.1)})
    assert set(auto.to_arviz(400).posterior.data_vars) == set(auto.names)
    assert 'alt="Residuals"' in auto.report(tmp_path / "run.html").read_text()


ERRORS = {
    "Normal": lambda rng: TRUE + rng.normal(0, 0.05, SEEN),
    "LogNormal|relative": lambda rng: TRUE * rng.lognormal(0, 0.15, SEEN),
    "StudentT": lambda rng: TRUE + 0.05 * rng.standard_t(2, SEEN),
    "correlation_time": lambda rng: TRUE + 0.05 * lasting(rng),
    r"\+": lambda rng: TRUE + 0.2 * np.sin(3 * TRUE.index) + rng.normal(0, 0.1, SEEN),
}


@pytest.mark.parametrize("expected", ERRORS)
def test_auto_finds_each_kind_of_error(plain, expected):
    prior, record = fitted_posterior(plain).as_stated
    found = 0
    for seed in range(5):
        outputs = record.outputs.against(ERRORS[expected](np.random.default_rng(seed)), None)
        runs = [run.read_again(outputs) for run in record.simulations]
        other = type(record)(tuple(runs), outputs, None)
        other = bayesabc.problem.restating.restated(other, outputs.under("auto"), prior, prior)
        chosen = bayesabc.surrogates.errors.with_chosen_errors(prior, other)
        line = bayesabc.noise.describing.as_written(chosen.record.outputs.noise, {})
        is_plain = line == '`noise=Normal("error_sd")`'
        found += is_plain if expected == "Normal" else bool(re.search(expected, line))
    assert found >= 4


@pytest.mark.slow
def test_auto_gives_each_column_its_own_error_beside_a_stated_one_under_a_joint_prior():
    def both(params, rng):
        curve = decay(params).iloc[::4]
        return pd.DataFrame({"fine": curve, "rough one": 100 * curve, "counted": 10 * curve})

    rng, true = np.random.default_rng(0), both({"a": 5, "k": 0.3}, None)
    data = (true + rng.normal(0, [0.05, 40, 0], true.shape)).assign(
        counted=rng.poisson(true["counted"])
    )
    law = stats.multivariate_normal([5, 0.35], [[1, 0.03], [0.03, 0.005]])
    prior = bayesabc.JointPrior(["a", "k"], law.logpdf, lambda n, rng: law.rvs(n, rng))
    noise = {"fine": "auto", "rough one": "auto", "counted": bayesabc.noise.Poisson()}
    result = quick(both, prior, 50, observed=data, noise=noise)
    means = result.summary()["mean"]
    assert means[["a", "k"]].tolist() == pytest.approx([5, 0.3], rel=0.03)
    assert means[["error_sd_fine", "error_sd_rough_one"]].tolist() == pytest.approx([0.05, 40], 0.3)


@pytest.mark.slow
def test_a_solver_fitted_without_noise_is_told_of_auto_and_can_take_it():
    result = quick(decay, PRIOR, 50, observed=DATA.iloc[::20])
    [finding] = [each for each in result.diagnose() if each.code == "simulator_has_no_noise"]
    assert '`with_noise("auto")`' in finding.advice
    assert "simulator_has_no_noise" not in codes(result.with_noise(Normal(0.2)))


def test_values_below_a_limit_inform_the_fit_and_survive_the_store(tmp_path):
    times = TIMES[::18][:12]
    values = (decay({"a": 3, "k": 0.3})[times] + np.random.default_rng(0).normal(0, 0.2, 12)).round(
        2
    )
    data = values.astype(object).mask(values < 0.5, "<0.5")

    def log_likelihood(draws):
        law = stats.norm(curves(draws, times), 0.2)
        return np.where(values < 0.5, law.logcdf(0.5), law.logpdf(values)).sum(axis=1)

    result = quick(decay, PRIOR, 50, observed=data, noise=Normal(0.2), store=tmp_path / "run.db")
    exact = exact_draws(log_likelihood, {"a": (2, 4), "k": (0.15, 0.5)})
    assert (values < 0.5).sum() >= 4
    assert marginal_error(result.sample(5000), exact) < 0.05
    assert bayesabc.load(tmp_path / "run.db").result().sample().equals(result.sample())
    with pytest.raises(bayesabc.StoreError):
        bayesabc.Study(
            PRIOR, observed=values.clip(0.5), noise=Normal(0.2), store=tmp_path / "run.db"
        )


def laplace(simulated, observed, params):
    return -np.abs(observed - simulated) / params["b"] - np.log(2 * params["b"])


FEW = (TRUE + np.random.default_rng(1).laplace(0, 0.2, SEEN)).iloc[::10].abs()
COUNTS = pd.Series(np.random.default_rng(1).binomial(30, TRUE.iloc[::10] / 10), FEW.index)
LAWS = {
    "custom": (Custom(laplace, ["b"]), lambda f: stats.laplace.logpdf(FEW, f, 0.2)),
    "heavy": (StudentT("b", 3), lambda f: stats.t.logpdf(FEW, 3, f, 0.2)),
    "growing": (
        Normal("b", relative=0.05),
        lambda f: stats.norm.logpdf(FEW, f, np.hypot(0.2, 0.05 * f)),
    ),
    "sum": (
        LogNormal(0.3) + LogNormal("b", correlation_time=2),
        lambda f: (
            stats.multivariate_normal(
                cov=0.09 * np.eye(20)
                + 0.04 * np.exp(-np.abs(np.subtract.outer(*[[*FEW.index]] * 2)) / 2)
            ).logpdf(np.log(f / FEW.to_numpy()))[:, None]
            - np.log(FEW).sum()
        ),
    ),
}


@pytest.mark.slow
def test_each_error_model_is_searched_stored_predicted_exported_and_compared(tmp_path):
    results, evidences = {}, {}
    grid = pd.DataFrame(
        np.random.default_rng(0).uniform([1, 0.05], [10, 1], (400_000, 2)), None, [*PRIOR]
    )
    for name, (noise, logs) in LAWS.items():
        store = tmp_path / f"{name}.db"
        result = quick(decay, PRIOR | {"b": 0.2}, 60, observed=FEW, noise=noise, store=store)
        heights = logs(curves(grid, FEW.index)).sum(axis=1)
        exact = grid.sample(10_000, weights=special.softmax(heights), replace=True, random_state=0)
        assert marginal_error(result.sample(5000), exact) < 0.07
        again = bayesabc.load(store, **({"noise": noise} if name == "custom" else {})).result()
        assert again.sample().equals(result.sample())
        assert np.isfinite(result.predict(100).summary()["mean"]).all()
        assert result.to_arviz(400).posterior_predictive
        results[name], evidences[name] = result, special.logsumexp(heights) - np.log(len(grid))
    found = bayesabc.compare(results)["log_evidence"]
    assert found[list(LAWS)].to_dict() == pytest.approx(evidences, abs=0.3)
    with pytest.raises(ValueError, match=r"Pass it again.*noise="):
        bayesabc.load(tmp_path / "custom.db").result()


def test_binomial_counts_are_fitted_and_predicted_as_counts():
    result = quick(lambda p, rng: decay(p) / 10, PRIOR, 50, observed=COUNTS, noise=Binomial(30))
    exact = exact_draws(
        lambda draws: stats.binom.logpmf(COUNTS, 30, curves(draws, COUNTS.index) / 10).sum(axis=1),
        {"a": (2.5, 8), "k": (0.12, 0.55)},
    )
    assert marginal_error(result.sample(5000), exact) < 0.05
    assert result.predict().summary()["mean"].iloc[0] == pytest.approx(3 * exact["a"].mean(), 0.05)
    assert result.residuals()["fitted"].iloc[0] == pytest.approx(3 * exact["a"].mean(), 0.15)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"summarise": np.mean}, "Drop `summarise`"),
        ({"surrogate": "summaries"}, 'Choose "outputs"'),
        ({"noise": Custom(lambda simulated, observed, params: params["c"])}, "raised KeyError"),
    ],
)
def test_mistakes_with_a_custom_likelihood_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        quick(decay, PRIOR | {"b": 1}, **{"observed": FEW, "noise": LAWS["custom"][0]} | options)
