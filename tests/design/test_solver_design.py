"""The search, the spread and the confirming runs, in every way that a study can be run."""

import warnings

import numpy as np
import pytest
from scipy import stats
from solvers import (
    CATCHMENT,
    FILLING,
    FLOWS,
    HOURS,
    LEVELS,
    WIDE,
    assert_is_the_filling_posterior,
    filling,
    river,
    river_least_squares,
)
from support import codes, play, quick

import bayesabc
from bayesabc.noise import Normal

pytestmark = pytest.mark.filterwarnings("ignore:.*simulations failed")


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2])
def test_an_imperfect_model_of_a_river(seed):
    prior = CATCHMENT | {"sigma": (0.01, 2)}
    result = quick(river, prior, 150, observed=FLOWS, noise=Normal("sigma"), seed=seed)
    (best, sds), summary = river_least_squares(), result.summary().iloc[:5]
    assert (np.abs(summary["50%"] - best) < 0.6 * sds).all()
    assert (summary["sd"] / sds).between(0.6, 1.5).all()  # the posterior is a little skewed
    assert summary.loc["kq", "mean"] == pytest.approx(0.49, abs=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_priors_that_span_twenty_decades(seed):
    prior = dict.fromkeys("sd", stats.loguniform(1e-10, 1e10))
    result = quick(filling, prior, 150, seed=seed, **FILLING)
    assert_is_the_filling_posterior(result)
    assert not codes(result)


@pytest.mark.slow
@pytest.mark.parametrize("dry", [-1e10, 1e30, -1e30])
def test_a_code_for_a_dry_cell_in_part_of_the_prior(dry):
    def simulate(params, rng):
        return np.where((HOURS > 20) & (params["d"] > 0.3), dry, filling(params))

    with warnings.catch_warnings(action="error"):
        result = quick(simulate, WIDE, 120, **FILLING)
        summary = result.summary()
    assert summary["mean"].between(summary["mean_low"], summary["mean_high"]).all()
    assert_is_the_filling_posterior(result)


def test_a_study_resumes_exactly(tmp_path):
    whole, calls = quick(filling, WIDE, 80, **FILLING), []

    def simulate(params, rng):
        calls.append(params)
        if len(calls) in (24, 47, 77):
            raise KeyboardInterrupt
        return filling(params)

    for _ in range(4):
        try:
            with warnings.catch_warnings(action="ignore"):
                resumed = quick(simulate, WIDE, 80, store=tmp_path / "run.db", **FILLING)
        except KeyboardInterrupt:
            continue
    assert len(calls) == 83
    assert resumed.simulations[["s", "d"]].equals(whole.simulations[["s", "d"]])


@pytest.mark.slow
@pytest.mark.parametrize("size", [1, 7, 40])
def test_ask_and_tell_in_batches_of_any_size(size):
    study = bayesabc.Study(WIDE, seed=1, **FILLING)
    for _ in range({1: 70, 7: 14, 40: 6}[size]):
        play(study, filling, size)
    result = study.result()
    assert_is_the_filling_posterior(result)
    assert not codes(result)


@pytest.mark.slow
def test_runs_that_come_back_late_or_never():
    study, rng = bayesabc.Study(WIDE, seed=1, **FILLING), np.random.default_rng(0)
    running = study.ask(8)
    for turn in range(110):
        trial = running.pop(rng.integers(len(running)))
        if turn % 15:
            study.tell(trial.id, filling(trial.params))
        running += study.ask(1)
    assert_is_the_filling_posterior(study.result())


@pytest.mark.slow
def test_most_of_the_prior_fails_up_to_the_edge_of_the_posterior():
    def simulate(params, rng):
        if params["s"] > 45 * params["d"] or params["d"] > 1:
            raise RuntimeError("did not converge")
        return filling(params)

    result = quick(simulate, WIDE, 150, **FILLING)
    assert_is_the_filling_posterior(result)
    assert (result.simulations["status"][-50:] == "done").mean() > 0.6


@pytest.mark.slow
def test_a_constraint_through_the_posterior_is_never_broken():
    result = quick(filling, WIDE, 120, constraint=lambda p: p["s"] < 2.95, **FILLING)
    assert (result.simulations["s"] < 2.95).all()
    assert_is_the_filling_posterior(result, lambda s, d: s < 2.95)


@pytest.mark.slow
def test_an_integer_is_searched_too():
    def simulate(params, rng):
        return filling({"s": params["pumps"] / 10, "d": params["d"]})

    result = quick(simulate, {"pumps": stats.randint(1, 500), "d": WIDE["d"]}, 120, **FILLING)
    pumps, d = np.meshgrid(np.arange(15, 50), np.geomspace(0.05, 0.16, 300))
    weights = stats.norm.pdf(filling({"s": pumps / 10, "d": d}) - LEVELS).prod(axis=-1).sum(axis=0)
    shares = result.sample(4000)["pumps"].value_counts(normalize=True).reindex(pumps[0]).fillna(0)
    assert np.abs(shares - weights / weights.sum()).sum() / 2 < 0.06


@pytest.mark.slow
def test_a_prior_of_integers_alone_can_be_exhausted():
    def simulate(params, rng):
        return filling({"s": params["pumps"], "d": params["drains"] / 20})

    prior = {"pumps": stats.randint(1, 6), "drains": stats.randint(1, 5)}
    result = quick(simulate, prior, 60, **FILLING)
    assert result.sample(500).drop_duplicates().to_numpy().tolist() == [[3, 2]]
    assert "posterior_unconfirmed" not in codes(result)


@pytest.mark.slow
def test_reused_runs_spare_the_search(tmp_path):
    quick(filling, WIDE, 100, observed=1.3 * LEVELS, noise=Normal(1), store=tmp_path / "old.db")
    assert_is_the_filling_posterior(quick(filling, WIDE, 30, reuse=tmp_path / "old.db", **FILLING))


@pytest.mark.slow
def test_more_observations_than_summaries_may_be():
    times = np.linspace(0, 1, 20_001)
    observed = 1 + 2 * times + np.random.default_rng(0).normal(0, 0.5, len(times))

    def line(params, rng):
        return params["level"] + params["slope"] * times

    prior = {"slope": (-10, 10), "level": (-10, 10)}
    summary = quick(line, prior, 50, observed=observed, noise=Normal(0.5)).summary()
    best, unscaled = np.polyfit(times, observed, 1, cov="unscaled")
    sds = 0.5 * np.sqrt(np.diag(unscaled))
    assert (np.abs(summary["mean"] - best) < 0.1 * sds).all()
    assert summary["sd"].tolist() == pytest.approx(sds, rel=0.06)
    with pytest.raises(ValueError, match="limit with `noise` is 100,000"):
        bayesabc.Study(prior, observed=np.ones(100_001), noise=Normal(1))


@pytest.mark.slow
@pytest.mark.parametrize("first_is_short", [True, False])
def test_runs_that_stop_early_fail_whichever_comes_first(first_is_short):
    first = bayesabc.Study(WIDE, seed=1, **FILLING).ask(1)[0].params

    def is_short(params):
        return params["d"] > 30 if params["d"] != first["d"] else first_is_short

    result = quick(lambda p, rng: filling(p)[: 5 if is_short(p) else 8], WIDE, 100, **FILLING)
    runs = result.simulations
    assert (runs["status"] == "failed").tolist() == [is_short(run) for _, run in runs.iterrows()]
    assert_is_the_filling_posterior(result)


def test_output_that_is_always_short_is_a_mistake_and_spends_no_budget(tmp_path):
    with pytest.raises(ValueError, match=r"shape \(5,\)"):
        quick(lambda p, rng: filling(p)[:5], WIDE, 100, store=tmp_path / "run.db", **FILLING)
    assert "0 done, 0 failed" in str(bayesabc.load(tmp_path / "run.db"))
