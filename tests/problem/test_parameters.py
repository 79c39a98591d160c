"""Integer and fixed parameters, from end to end."""

import re

import numpy as np
import pytest
from scipy import stats
from support import codes, play, quick

import bayesabc

PRIOR = {"n": stats.randint(1, 8), "shift": 2, "x": (-3, 3), "gain": 1.5}
OBSERVED = np.array([8.4, 0.5])


def simulate(params, rng):
    assert {name: type(value) for name, value in params.items()} == {
        "n": int,
        "x": float,
        "shift": int,
        "gain": float,
    }
    means = [params["gain"] * params["n"] + params["shift"], params["x"]]
    return means + rng.normal(0, [1.2, 0.5])


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    return tmp_path_factory.mktemp("parameters") / "run.db"


@pytest.fixture(scope="module")
def result(store):
    return quick(simulate, PRIOR, 150, observed=OBSERVED, store=store)


def test_the_posterior_is_over_the_integers(result):
    draws = result.sample(4000)
    assert dict(draws.dtypes) == {"n": np.int64, "x": np.float64}
    exact = stats.norm.pdf(OBSERVED[0], 1.5 * np.arange(1, 8) + 2, 1.2)
    shares = np.bincount(draws["n"], minlength=8)[1:] / len(draws)
    assert np.abs(shares - exact / exact.sum()).sum() / 2 < 0.1
    band = result.uncertainty().marginal("n")["mean"]
    np.testing.assert_allclose(band, shares[band.index - 1], atol=0.04)
    assert result.summary().loc["n", "50%"] == 4
    assert result.simulations["n"].dtype == np.int64
    assert result.logpdf({"n": [4.5], "x": [0.0]})[0] == -np.inf


@pytest.mark.slow
def test_a_certain_integer_is_certain():
    result = quick(
        lambda params, rng: [params["n"] + rng.normal(0, 0.05)],
        {"n": stats.randint(1, 8)},
        200,
        observed=[3.02],
        tolerance=0.3,
    )
    assert result.stop_reason == "tolerance"
    assert (result.sample(1000)["n"] == 3).all()
    assert not codes(result)
    assert re.search(r"(?m)^n +3 +0 +3 +3 +3 ", repr(result))


@pytest.mark.parametrize("surrogate", ["global", "focused"])
def test_an_integer_with_a_discrepancy(surrogate):
    def bowl(params, rng):
        return 6 + (params["n"] - 4) ** 2 + params["x"] ** 2 + rng.normal()

    prior = {"n": stats.poisson(5), "x": (-3, 3)}
    result = quick(bowl, prior, 100, threshold=5.5, surrogate=surrogate)
    n, x = np.arange(20)[:, None], np.linspace(-3, 3, 200)
    exact = (stats.poisson.pmf(n, 5) * stats.norm.cdf(-0.5 - (n - 4) ** 2 - x**2)).sum(axis=1)
    shares = np.bincount(result.sample(4000)["n"], minlength=20) / 4000
    assert np.abs(shares - exact / exact.sum()).sum() / 2 < 0.15


def test_a_store_keeps_both_kinds(result, store):
    study = bayesabc.load(store)
    assert study.names == ("n", "x")
    assert study.simulations.equals(result.simulations)
    for change in ({"shift": 3}, {"n": stats.randint(1, 9)}, {"n": (1, 7)}):
        with pytest.raises(bayesabc.StoreError, match="has changed"):
            bayesabc.Study(PRIOR | change, observed=OBSERVED, store=store)


def test_runs_are_reused_when_a_parameter_is_fixed_or_freed(result, store):
    fixed = bayesabc.Study(PRIOR | {"n": 4}, observed=OBSERVED, reuse=store)
    assert fixed.successes == (result.simulations["n"] == 4).sum() > 0
    freed = bayesabc.Study(PRIOR | {"gain": (1, 2)}, observed=OBSERVED, reuse=store)
    assert freed.simulations["gain"].tolist() == [1.5] * 150


def test_ask_and_add():
    allowed = lambda params: params["n"] > params["shift"]  # noqa: E731
    study = bayesabc.Study(PRIOR, observed=OBSERVED, constraint=allowed, seed=1)
    play(study, simulate, 10)
    assert study.simulations["n"].min() == 3
    study.add({"n": 5, "x": 0.0}, OBSERVED)
    study.add({"n": 5, "x": 0.1, "shift": 2}, OBSERVED)
    with pytest.raises(ValueError, match="fixes at 2"):
        study.add({"n": 5, "x": 0.0, "shift": 3}, OBSERVED)
    with pytest.raises(ValueError, match="outside the prior"):
        study.add({"n": 4.5, "x": 0.0}, OBSERVED)
