"""Each error model against its textbook density, with dense matrices where it is correlated."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import bayesabc
from bayesabc.data.layout import lay_out
from bayesabc.data.observation import Observation
from bayesabc.noise import Binomial, Custom, LogNormal, Normal, Poisson, StudentT
from bayesabc.noise.choices import Choices
from bayesabc.noise.extending import over_output
from bayesabc.noise.matching import error_model
from bayesabc.problem.outputs import Outputs

TIMES = np.array([3.0, 0.0, 0.4, 7.5, 1.1, 7.6, 12.0])  # uneven, and out of order
DATA = pd.Series([2.0, 5.5, 4.1, 0.7, 3.6, 1.2, 0.4], pd.Index(TIMES, name="hour"))
SIMULATED = DATA.to_numpy() * np.random.default_rng(0).uniform(0.6, 1.6, (4, 7))
SCALES = {"s": np.array([0.2, 0.5, 1, 3]), "t": np.array([0.3, 1, 4, 50])}


def over(noise, observed=DATA):
    return error_model(noise, Observation.of(observed))


def fading(time, times=TIMES):
    return np.exp(-np.abs(times[:, None] - times) / time)


def scaled(matrix, sds):
    return matrix * np.outer(sds, sds)


COVARIANCES = {
    Normal("s", relative=0.2): lambda f, s, t: np.diag(s**2 + (0.2 * f) ** 2),
    Normal(relative="s"): lambda f, s, t: np.diag((s * f) ** 2),
    Normal("s", correlation_time="t"): lambda f, s, t: s**2 * fading(t),
    Normal(0.3, relative="s", correlation_time=2): lambda f, s, t: scaled(
        fading(2), np.hypot(0.3, s * f)
    ),
    Normal(0.1) + Normal("s", correlation_time="t"): lambda f, s, t: (
        0.01 * np.eye(7) + s**2 * fading(t)
    ),
    Normal("s", correlation_time="t") + Normal(0.1, relative=0.1) + Normal(0.2): lambda f, s, t: (
        np.diag(0.05 + (0.1 * f) ** 2) + s**2 * fading(t)
    ),
    Normal("s") + Normal("t"): lambda f, s, t: (s**2 + t**2) * np.eye(7),
    Normal("s", cov=3 * fading(2)): lambda f, s, t: 3 * s**2 * fading(2),
}


@pytest.mark.parametrize("noise", COVARIANCES)
def test_normal_errors_have_the_stated_covariance(noise):
    errors, covariance = over(noise), COVARIANCES[noise]
    exact = [
        stats.multivariate_normal(f, covariance(f, s, t)).logpdf(DATA)
        for f, s, t in zip(SIMULATED, *SCALES.values(), strict=True)
    ]
    np.testing.assert_allclose(errors.log_likelihood(SIMULATED, SCALES), exact, rtol=1e-7)
    one = {"s": np.array([0.5]), "t": np.array([3.0])}
    draws = errors.draw(np.tile(SIMULATED[0], (40_000, 1)), one, np.random.default_rng(0))
    expected = covariance(SIMULATED[0], 0.5, 3.0)
    np.testing.assert_allclose(np.cov(draws.T), expected, atol=0.04 * expected.max())
    ideal = errors.log_likelihood(np.tile(DATA, (4, 1)), SCALES)
    np.testing.assert_allclose(errors.log_peak(SCALES), ideal, rtol=1e-9)


def test_correlated_logs():
    noise = LogNormal(0.1) + LogNormal("s", correlation_time="t")
    exact = [
        stats.multivariate_normal(np.log(f), 0.01 * np.eye(7) + s**2 * fading(t)).logpdf(
            np.log(DATA)
        )
        for f, s, t in zip(SIMULATED, *SCALES.values(), strict=True)
    ] - np.log(DATA).sum()
    np.testing.assert_allclose(over(noise).log_likelihood(SIMULATED, SCALES), exact, rtol=1e-7)


def test_heavy_tails_alone_and_in_time():
    s, t = (scale[:, None] for scale in SCALES.values())
    exact = stats.t.logpdf(DATA, t, SIMULATED, s).sum(axis=1)
    np.testing.assert_allclose(over(StudentT("s", "t")).log_likelihood(SIMULATED, SCALES), exact)
    errors = (DATA.to_numpy() - SIMULATED)[:, TIMES.argsort()]
    memories = np.exp(-np.append(np.inf, np.diff(np.sort(TIMES))) / t)
    means, sds = memories * np.roll(errors, 1, axis=1), s * np.sqrt(1 - memories**2)
    found = over(StudentT("s", 3, correlation_time="t")).log_likelihood(SIMULATED, SCALES)
    np.testing.assert_allclose(found, stats.t.logpdf(errors, 3, means, sds).sum(axis=1), rtol=1e-7)


@pytest.mark.parametrize(
    ("noise", "law"),
    [
        (Normal("s", limits=(0.7, 5)), stats.norm),
        (StudentT("s", 3, limits=(0.7, 5)), lambda f, s: stats.t(3, f, s)),
        (LogNormal("s", limits=(0.7, 5)), lambda f, s: stats.lognorm(s, scale=f)),
    ],
)
def test_a_datum_at_or_beyond_a_limit_says_only_that(noise, law):
    exact, data = law(SIMULATED, SCALES["s"][:, None]), DATA.to_numpy()
    logs = np.select(
        [data <= 0.7, data >= 5], [exact.logcdf(0.7), exact.logsf(5)], exact.logpdf(data)
    )
    np.testing.assert_allclose(over(noise).log_likelihood(SIMULATED, SCALES), logs.sum(axis=1))


@pytest.mark.parametrize(
    "form",
    [
        list,
        np.array,
        pd.Series,
        lambda cells: {"c": cells},
        lambda cells: pd.DataFrame({"c": cells}),
    ],
)
def test_a_bound_among_the_data_sets_its_own_limit(form):
    errors = Outputs(form([3.0, "<0.5", ">= 9", "< 1e-1", 0.05]), noise=Normal(1)).errors
    simulated = np.array([2.5, 0.3, 8, 1, 0])
    exact = special.log_ndtr([0.2, -1, -0.9]).sum() + stats.norm.logpdf([0.5, 0.05]).sum()
    assert errors.log_likelihood(simulated[None], {}) == pytest.approx(exact)


def test_classes_of_age_are_no_bounds():
    table = pd.DataFrame({"age": ["<1", "1-4", ">4"], "cases": [3, 8, 5]})
    outputs = Outputs(table, noise=Poisson())
    assert outputs.data.sides is None
    assert outputs.labels == ["cases[<1]", "cases[1-4]", "cases[>4]"]


def test_a_dry_river_is_offered_no_relative_error_that_lasts():
    def offered(flows):
        choices = Choices("auto", Observation.of(flows), [])
        return {each.form for each in choices.candidates(choices.divisions[0][0][0])}

    wet = np.linspace(0.5, 9.5, 50)
    lost = offered(wet) - offered(np.where(wet < 2, 0, wet))
    assert {"growing lasting", "growing heavy lasting", "lognormal"} <= lost
    assert not lost & {"growing", "lasting", "growing drifting"}


def test_binomial_counts():
    trials, counts = np.array([10, 1, 250, 40, 0]), np.array([0, 1, 31, 40, 0])
    chances = np.random.default_rng(0).uniform(0.02, 0.98, (6, 5))
    errors, exact = over(Binomial(trials), counts), stats.binom.logpmf(counts, trials, chances)
    np.testing.assert_allclose(errors.log_likelihood(chances, {}), exact.sum(axis=1))
    draws = errors.draw(np.full((20_000, 5), 0.3), {}, np.random.default_rng(0))
    assert draws.mean(axis=0) == pytest.approx(0.3 * trials, rel=0.04)


@pytest.mark.parametrize("pick", [lambda table: table[:, 1], lambda table: table["b"].to_numpy()])
def test_a_custom_function_gets_arrays_or_the_datas_own_form(pick):
    def function(simulated, observed, params):
        assert list(params) == ["s"]
        return -np.abs(pick(simulated) - pick(observed)) / params["s"]

    errors = over(Custom(function, ["s"]), pd.DataFrame({"a": [1.0, 2], "b": [3.0, 4]}))
    found = errors.log_likelihood(np.array([[0, 4.0, 0, 7]]), {"s": np.array([2.0])})
    assert found == pytest.approx(-2)


@pytest.mark.parametrize(
    ("labels", "gap"),
    [
        (pd.to_datetime(["2024-01-01", "2024-01-03 12:00"], format="mixed"), 2.5),
        (pd.to_timedelta(["0h", "36h"]), 1.5),
        (pd.Index([10, 14], name="year"), 4),
        (None, 1),
    ],
)
def test_gaps_are_in_days_or_the_labels_unit_and_series_are_independent(labels, gap):
    table = pd.DataFrame({"a": [1.0, 2.0], "b": [0.5, -1.0]}, labels)
    law = stats.multivariate_normal([0, 0], fading(3, np.array([0, gap])))
    found = over(Normal(1, correlation_time=3), table).log_likelihood(np.zeros((1, 4)), {})
    assert found == pytest.approx(law.logpdf(table["a"]) + law.logpdf(table["b"]))


def test_a_long_table_correlates_within_each_subject_along_a_column_of_times():
    table = pd.DataFrame({"who": list("abab"), "hour": [0, 0, 2, 5.0], "level": [1, 0.5, 2, -1]})
    stated = bayesabc.data.pairing.stated.StatedLayout.of({"labels": ["who", "hour"]})
    errors = Outputs(table, noise=Normal(1, correlation_time=3), stated=stated).compared_errors
    first, second = (stats.multivariate_normal([0, 0], fading(3, np.array([0, g]))) for g in (2, 5))
    exact = first.logpdf([1, 2]) + second.logpdf([0.5, -1])
    assert errors.log_likelihood(np.zeros((1, 4)), {}) == pytest.approx(exact)


@pytest.mark.parametrize("nugget", [0, 0.3])
def test_a_forecast_continues_the_error_as_a_dense_conditional_normal_does(nugget):
    noise = Normal(1, correlation_time=4)
    noise, times = noise + Normal(nugget) if nugget else noise, np.arange(8.0)
    seen = np.array([0, 1, 3])
    errors = over(noise, pd.Series([0.5, 1.0, 2.0], times[seen]))
    whole = over_output(errors, seen, lay_out(pd.Series(0.0, times))[0])
    zeros, unseen = np.zeros((40_000, 8)), np.setdiff1d(np.arange(8), seen)
    draws = whole.draw(zeros, {}, np.random.default_rng(0), zeros)[:, unseen]
    covariance = fading(4, times) + nugget**2 * np.eye(8)
    gain = np.linalg.solve(covariance[np.ix_(seen, seen)], covariance[np.ix_(seen, unseen)]).T
    left = covariance[np.ix_(unseen, unseen)] - gain @ covariance[np.ix_(seen, unseen)]
    np.testing.assert_allclose(draws.mean(axis=0), gain @ [0.5, 1, 2], atol=0.03)
    np.testing.assert_allclose(np.cov(draws.T), left, atol=0.04)


def test_a_hundred_thousand_correlated_values_need_no_matrix():
    errors = over(Normal(0.1) + Normal(1, correlation_time=20), np.zeros(100_000))
    draws = errors.draw(np.zeros((2, 100_000)), {}, np.random.default_rng(0))
    residuals = errors.residuals(draws, {})
    assert residuals.std() == pytest.approx(1, abs=0.01)
    assert abs(np.mean(residuals[:, 1:] * residuals[:, :-1])) < 0.01


@pytest.mark.parametrize(
    ("make", "observed", "message"),
    [
        (lambda: Normal(1) + LogNormal(1), DATA, "cannot be added"),
        (lambda: Normal(1, correlation_time=1) + Normal(1, correlation_time=2), DATA, "Only one"),
        (lambda: Normal(1, correlation_time=-1), DATA, "`correlation_time` of `Normal` is -1"),
        (lambda: Normal(1, limits=0.5), DATA, r"\(low, high\)"),
        (lambda: Normal(1, limits=(2, 1)), DATA, "lower first"),
        (lambda: Normal(1, limits=(1, None), correlation_time=1), DATA, "detection limit"),
        (lambda: Normal(1, correlation_time=1), DATA.iloc[[0, 0, 1]], "more than once"),
        (lambda: Normal(relative=0.1), [0.0, 1], "no error at all"),
        (lambda: StudentT(1, None), DATA, "needs `dof`"),
        (lambda: Binomial(5), [2, 6], "from zero to `trials`"),
        (lambda: Custom(3), DATA, "Pass a function"),
        (lambda: Poisson(), [2, "<1", 4], "only a bound"),
        (lambda: None, [2, "<1", 4], "needs `noise`"),
        (lambda: "automatic", DATA, '"auto"'),
    ],
)
def test_mistakes_are_named(make, observed, message):
    with pytest.raises((TypeError, ValueError), match=message):
        Outputs(observed, noise=make())
