"""Scenarios of a random walk, whose continuation is known exactly."""

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from support import quick, space_filling

import bayesabc

pytestmark = pytest.mark.filterwarnings("ignore::bayesabc.ReliabilityWarning")
HERE = {"workers": 1, "progress": False}
DAYS, SEEN = pd.RangeIndex(1, 11, name="day"), 5
DATA = pd.Series([1.5, 0.5, 3.0, 4.0, 7.5], DAYS[:SEEN])
AHEAD = np.arange(1, 6)
DRIFT, DRIFT_VARIANCE = 7.5 / 6, 1 / 6  # under a standard normal prior


def walk(params, rng, damped_from=99):
    steps = rng.normal(params["drift"], 1, 10)
    return pd.Series(np.cumsum(np.where(damped_from <= DAYS, 0.25, 1) * steps), DAYS)


def damped(params, rng):
    return walk(params, rng, SEEN + 1)


@pytest.fixture(scope="module")
def result():
    return space_filling(walk, {"drift": stats.norm()}, 150, observed=DATA)


def test_they_continue_the_data_and_part_from_there(result):
    plans = {"usual": walk, "damped": damped}
    found = [result.scenarios(plans, seed=seed, **HERE) for seed in range(4)]
    usual, other = (np.array([draw for both in found for draw in both[name]]) for name in plans)
    assert (usual[:, :SEEN] == DATA.to_numpy()).all()
    assert (other[:, :SEEN] == DATA.to_numpy()).all()
    means, sds = DRIFT * AHEAD, np.sqrt(AHEAD + DRIFT_VARIANCE * AHEAD**2)
    for draws, share in ((usual - 7.5, 1), (other - 7.5, 0.25), (usual - other, 0.75)):
        assert np.abs((draws[:, SEEN:].mean(axis=0) / share - means) / sds).max() < 0.4
        assert_allclose(draws[:, SEEN:].std(axis=0), share * sds, rtol=0.2)
    both = found[0]
    gaps = both.difference("usual", "damped")
    assert_array_equal(gaps[3], both["usual"][3] - both["damped"][3])
    assert gaps.total().loc["output", "mean"] == pytest.approx(gaps.summary()["mean"].sum())
    assert "usual - damped" in repr(both)
    assert "differ" not in repr(both)
    labels = [text.get_text() for text in bayesabc.plot.prediction(both).legends[0].get_texts()]
    assert {"usual", "damped", "observed"} <= set(labels)
    pyplot.close("all")


def test_it_says_when_they_differ_within_the_data(result):
    plans = {"usual": walk, "early": lambda params, rng: walk(params, rng, 3)}
    with pytest.warns(bayesabc.ReliabilityWarning, match="already differ .* 3 of 5 values"):
        early = result.scenarios(plans, **HERE)["early"].summary()
    assert early["mean"][5] == pytest.approx(0.5 + 7 / 4, abs=0.3)


def test_it_says_when_random_numbers_do_not_keep_the_pairs_alike(result):
    def shuffled(params, rng):
        return damped(params, rng.spawn(1)[0])

    plans = {"usual": walk, "other": shuffled}
    with pytest.warns(bayesabc.ReliabilityWarning) as caught:
        found = [result.scenarios(plans, seed=seed, **HERE)["other"] for seed in range(3)]
    assert sum("do not keep the pairs" in str(one.message) for one in caught) >= 2
    other = pd.concat([one.summary() for one in found]).groupby("day").median()
    assert_allclose(other["mean"][:SEEN], DATA)
    assert other["mean"][10] == pytest.approx(7.5 + 0.25 * 5 * DRIFT, abs=0.5)


def test_a_store_resumes_and_takes_more_runs_and_scenarios(result, tmp_path):
    calls, options = [], {"store": tmp_path / "plans.db", **HERE}

    def counted(params, rng):
        calls.append(params)
        return walk(params, rng)

    with pytest.warns(bayesabc.ReliabilityWarning, match="at least 15 pairs"):
        result.scenarios({"usual": counted}, 5, **options)
    plans = {"usual": counted, "damped": damped}
    first, again = (result.scenarios(plans, 20, **options) for _ in range(2))
    assert len(calls) == 20
    assert first["damped"].summary().equals(again["damped"].summary())
    assert "differ" not in repr(first)
    with pytest.raises(bayesabc.StoreError, match="runs of 'damped' were made by another"):
        result.scenarios(
            plans | {"damped": lambda params, rng: walk(params, rng, 8)}, 20, **options
        )
    with pytest.raises(bayesabc.StoreError, match="made by `scenarios`"):
        result.predict(5, simulate=walk, **options)


def test_a_failed_run_takes_its_pair_with_it_and_a_broken_scenario_shows_early(result):
    def fragile(params, rng):
        return damped(params, rng) if params["drift"] < 1.6 else 1 / 0

    with pytest.warns(bayesabc.ReliabilityWarning, match="of 80 runs failed"):
        both = result.scenarios({"usual": walk, "fragile": fragile}, 40, **HERE)
    assert "differ" not in repr(both)
    calls = []
    plans = {
        "usual": lambda p, rng: calls.append(p) or walk(p, rng),
        "broken": lambda p, rng: 1 / 0,
    }
    with pytest.raises(bayesabc.SimulationError, match="The scenario 'broken' failed"):
        result.scenarios(plans, **HERE)
    assert len(calls) == 10


def test_a_solvers_runs_serve_as_they_are():
    def line(params, rng, slowed=0.0):
        return pd.Series(params["drift"] * (DAYS - slowed * np.maximum(DAYS - SEEN, 0)), DAYS)

    noise = bayesabc.noise.Normal(1)
    result = quick(line, {"drift": stats.norm()}, 30, observed=DATA, noise=noise)
    both = result.scenarios({"usual": line, "half": lambda p, rng: line(p, rng, 0.5)}, 30, **HERE)
    gaps = both.difference("usual", "half")
    exact = np.outer(gaps.parameters["drift"], np.append(np.zeros(SEEN), AHEAD / 2))
    assert_allclose(list(gaps), exact, atol=1e-9)
    assert "no chance in it" in gaps.conditioning
