import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesabc
from bayesabc.data.layout import lay_out
from bayesabc.data.observation import Observation
from bayesabc.noise import LogNormal, NegativeBinomial, Normal, Poisson
from bayesabc.noise.extending import over_output
from bayesabc.noise.matching import error_model

DATES = pd.date_range("2024-03-01", periods=3)
TABLE = pd.DataFrame({"cases": [3, np.nan, 40], "deaths": [1, 2, 0]}, index=DATES)
PRIOR = {"rate": (0, 1), "sigma": (0.1, 1)}


def laid_over(noise, observed):
    data = Observation.of(observed)
    return error_model(noise, data).in_order(np.flatnonzero(data.present))


@pytest.mark.parametrize(
    ("noise", "law"),
    [
        (Normal("s"), lambda mean, s: stats.norm(mean, s)),
        (LogNormal("s"), lambda mean, s: stats.lognorm(s, scale=mean)),
        (Poisson(), lambda mean, s: stats.poisson(mean)),
        (NegativeBinomial("s"), lambda mean, s: stats.nbinom(s, s / (s + mean))),
    ],
)
def test_likelihoods_and_draws_agree_with_scipy(noise, law):
    rng = np.random.default_rng(0)
    observed = np.array([1.0 if isinstance(noise, LogNormal) else 0.0, 3, 17, 2500])
    means, scales = (observed + 0.3) * rng.uniform(0.5, 2, (5, 4)), rng.uniform(0.2, 30, 5)
    errors, exact = laid_over(noise, observed), law(means, scales[:, None])
    density = exact.logpmf if hasattr(exact.dist, "logpmf") else exact.logpdf
    expected = density(observed).sum(axis=1)
    np.testing.assert_allclose(errors.log_likelihood(means, {"s": scales}), expected, rtol=1e-9)
    draws = errors.draw(np.full((20_000, 4), 6.0), {"s": np.full(20_000, 1.5)}, rng)[:, 0]
    probes = np.array([2, 4, 6, 9])
    shares = (draws[:, None] <= probes).mean(axis=0)
    np.testing.assert_allclose(shares, law(6.0, 1.5).cdf(probes), atol=0.012)


def test_a_covariance_skips_gaps_and_follows_labels():
    observed = pd.Series({"a": 1.0, "b": np.nan, "c": 3.0, "d": 0.5})
    root = np.random.default_rng(0).normal(size=(4, 6))
    covariance = pd.DataFrame(root @ root.T, observed.index, observed.index)
    seen = covariance.drop(index="b", columns="b").to_numpy()
    exact = stats.multivariate_normal(np.zeros(3), seen).logpdf(observed.dropna())
    for given in (covariance.to_numpy(), seen, covariance.iloc[::-1, [1, 0, 3, 2]]):
        errors = laid_over(Normal(cov=given), observed)
        assert errors.log_likelihood(np.zeros((1, 3)), {}) == pytest.approx(exact)
    draws = errors.draw(np.zeros((40_000, 3)), {}, np.random.default_rng(1))
    np.testing.assert_allclose(np.cov(draws.T), seen, atol=0.03 * seen.max())


@pytest.mark.parametrize(
    "noise",
    [
        Normal({"deaths": 2, "cases": 5}),
        {"deaths": Normal(2), "cases": Normal("sigma")},
        Normal([5, 2]),
        Normal(["sigma", 2]),
        Normal(pd.Series({"deaths": 2, "cases": 5})),
        Normal(np.array([[5, 2], [np.nan, 2], [5, 2]])),
        Normal(pd.DataFrame({"deaths": 2, "cases": 5}, index=DATES[::-1])),
        {"cases": Normal(pd.Series(5, DATES)), "deaths": Normal(cov=4 * np.eye(3))},
    ],
)
def test_ways_to_give_each_column_its_scale(noise):
    errors = laid_over(noise, TABLE)
    sds = errors.spread(np.ones((1, 5)), {"sigma": np.array([5.0])})
    assert sds.tolist() == [[5, 2, 2, 5, 2]]


@pytest.mark.parametrize(
    ("noise", "options", "message"),
    [
        (0.3, {}, "bayesabc.noise.Normal"),
        (Normal, {}, "Pass an error model"),
        (Normal("sgima"), {}, "`prior` lacks.*Did you mean 'sigma'"),
        (Normal("sigma"), {"prior": {"rate": (0, 1), "sigma": stats.norm()}}, "positive prior"),
        (Normal("sigma"), {"prior": {"sigma": (0, 1), "rate": 1}}, "only the scales"),
        (Normal(1), {"observed": None}, "needs `observed`"),
        (Normal(1), {"distance": lambda a, b: 0}, "Drop `distance`"),
        (LogNormal(1), {}, r"above zero, but `deaths\[2024-03-03\]` is 0"),
        (Poisson(), {"observed": [1, 2.5]}, "whole numbers"),
        ({"cases": Poisson()}, {}, "says nothing of 'deaths'"),
        (Normal({"cases": 1, "deaths": 1, "ill": 1}), {}, "names 'ill', which `observed` lacks"),
        (Normal([1, 2, 3, 4]), {}, "shaped like `observed`"),
        (Normal([1, -2]), {}, r"is -2 at `deaths\[2024-03-01\]`"),
        (Normal(cov=np.eye(2)), {}, "6 by 6"),
        (Normal(cov=np.ones((6, 6))), {}, "positive definite"),
    ],
)
def test_mistakes_are_named(noise, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        bayesabc.Study(**{"prior": PRIOR, "observed": TABLE, "noise": noise} | options)


@pytest.mark.parametrize("arguments", [{}, {"sd": 0}, {"sd": True}, {"sd": 1, "cov": [[1]]}])
def test_a_bad_scale_is_refused_at_once(arguments):
    with pytest.raises((TypeError, ValueError), match="`Normal`"):
        Normal(**arguments)


def test_unobserved_dates_are_measured_like_their_column():
    output = pd.DataFrame(
        1.0, pd.date_range("2024-02-29", periods=6), ["deaths", "hidden", "cases"]
    )
    data = Observation.of(TABLE)
    noise = Normal({"cases": pd.Series([5, 6, 7], DATES), "deaths": "sigma"})
    errors = over_output(
        error_model(noise, data), data.match(output)[0].sources, lay_out(output)[0]
    )
    sds = errors.spread(np.ones((1, 18)), {"sigma": np.array([2.0])}).reshape(6, 3)
    assert sds.T.tolist() == [[2] * 6, [0] * 6, [5, 5, 5, 7, 7, 7]]


def test_a_store_knows_its_error_model(tmp_path):
    store, scales = tmp_path / "run.db", pd.Series([5, 6, 7], DATES)
    noise = {"cases": Normal(scales), "deaths": NegativeBinomial("sigma")}
    bayesabc.Study(PRIOR, observed=TABLE, noise=noise, store=store)
    assert list(bayesabc.load(store).ask()[0].params) == ["rate"]
    respelled = {"deaths": noise["deaths"], "cases": Normal([5, 1, 7])}
    bayesabc.Study(PRIOR, observed=TABLE[["deaths", "cases"]], noise=respelled, store=store)
    for other in (None, Poisson(), noise | {"cases": Normal(scales + 0.01)}):
        with pytest.raises(bayesabc.StoreError, match=r"`noise`.*reuse"):
            bayesabc.Study(PRIOR, observed=TABLE, noise=other, store=store)
