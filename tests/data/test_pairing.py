"""Data and outputs as Python objects, from the pairs to the posterior and its figures."""

import json
import pickle
import sqlite3

import numpy as np
import pandas as pd
import polars as pl
import pytest
from support import play, quick

from bayesabc import ReliabilityWarning, StoreError, Study, compare, load, plot
from bayesabc.noise import LogNormal, Normal, Poisson
from bayesabc.reporting.canvas import detached

TIMES = np.array([0.5, 1, 2, 3, 4.5, 6, 8])
GRID = np.arange(0, 10.25, 0.5)
PRIOR = {"k": (0.05, 1)}
ERRORS = np.array([0.11, -0.2, 0.07, 0.16, -0.13, -0.02, 0.19])
MEASURED = 10 * np.exp(-0.3 * TIMES) + ERRORS
DATA = pd.DataFrame({"elapsed": TIMES, "c": MEASURED})
FORMS = {"frame": pd.DataFrame, "mapping": dict, "polars": pl.DataFrame}


def decay(times=GRID, form=pd.DataFrame, **more):
    return lambda p, rng: form({"elapsed": times, "c": 10 * np.exp(-p["k"] * times), **more})


def exact_means(times=TIMES, measured=MEASURED):
    """Of the rate and of the error's sd, on a grid."""
    k, sd = np.meshgrid(np.linspace(0.2, 0.4, 400), np.linspace(0.02, 1, 400))
    squares = ((10 * np.exp(-k[..., None] * times) - measured) ** 2).sum(axis=-1)
    weights = np.exp(-squares / 2 / sd**2) / sd ** len(times)
    return [(weights * each).sum() / weights.sum() for each in (k, sd)]


def with_unknown_error(simulate, observed, **options):
    prior = PRIOR | {"sd": (0.02, 1)}
    return quick(simulate, prior, 40, observed=observed, noise=Normal("sd"), **options)


def means(result):
    return result.sample(8000).mean().tolist()


def words(result):
    return " ".join(str(result).split())


@pytest.mark.slow
@pytest.mark.parametrize("times", [TIMES, GRID], ids=["same times", "more times"])
@pytest.mark.parametrize("form", FORMS)
def test_times_on_both_sides_are_no_evidence(form, times):
    observed = FORMS[form]({"c": MEASURED, "elapsed": TIMES})
    result = with_unknown_error(decay(times, FORMS[form]), observed)
    assert means(result) == pytest.approx(exact_means(), rel=0.04)
    assert "Compared: 7 values of `c`, paired by `elapsed`." in words(result)
    assert type(result.outputs[0]) is FORMS[form]
    assert result.predict(50).summary()["observed"].dropna().tolist() == MEASURED.tolist()


@pytest.mark.slow
def test_nor_is_any_other_column_that_no_run_moves():
    rain = np.array([0, 3, 0, 0, 1, 7, 2.0])
    result = with_unknown_error(decay(TIMES, rain=rain), DATA.assign(rain=rain))
    assert means(result) == pytest.approx(exact_means(), rel=0.04)
    assert "The same in every run, and left out: `rain`." in words(result)
    bare = with_unknown_error(decay(TIMES, lambda c: pd.DataFrame(c).to_numpy()), DATA.to_numpy())
    assert means(bare) == pytest.approx(exact_means(), rel=0.04)


def test_a_steady_column_that_misses_the_data_draws_a_warning_and_counts_in_a_comparison():
    options = {"observed": DATA.assign(heat=np.arange(7) % 3 + 1.0), "noise": Normal(1)}
    with pytest.warns(ReliabilityWarning, match="`heat` is the same in every run"):
        lacking = quick(decay(TIMES, heat=0.0), PRIOR, **options)
    assert "pairing_doubtful" in [finding.code for finding in lacking.diagnose()]
    whole = quick(lambda p, rng: decay(TIMES, heat=2 + p["k"] / 1e6)(p, rng), PRIOR, **options)
    evidence = compare({"lacking": lacking, "whole": whole})["log_evidence"]
    heat = options["observed"]["heat"]
    expected = ((heat**2).sum() - ((heat - 2) ** 2).sum()) / 2
    assert evidence["whole"] - evidence["lacking"] == pytest.approx(expected, abs=0.3)


def test_a_column_counts_again_once_a_run_moves_it():
    study = Study(PRIOR, observed=DATA.assign(spill=0.0), noise=Normal(0.2), seed=1)
    for k in np.linspace(0.1, 0.5, 12):
        study.add({"k": k}, decay(TIMES, spill=0.0)({"k": k}, None))
    play(study, decay(TIMES, spill=0.0), 5)
    assert "7 values" in words(study.result())
    study.add({"k": 0.9}, decay(TIMES, spill=4.0)({"k": 0.9}, None))
    play(study, decay(TIMES, spill=0.0), 5)
    assert "14 values" in words(study.result())


@pytest.mark.slow
@pytest.mark.parametrize(
    "noise",
    [
        {"c": Normal(0.2)},
        {"c": Normal(0.2), "elapsed": Normal(1)},
        Normal(np.full(7, 0.2)),
        Normal(np.full((7, 2), 0.2)),
        Normal(cov=0.04 * np.eye(7)),
    ],
)
def test_noise_may_describe_the_data_with_or_without_their_times(noise):
    draws = quick(decay(), PRIOR, observed=DATA, noise=noise).sample(4000)["k"]
    slopes = 10 * TIMES * np.exp(-0.3 * TIMES)
    assert draws.std() == pytest.approx(0.2 / np.linalg.norm(slopes), rel=0.1)


@pytest.mark.parametrize("noise", [Poisson(), LogNormal(0.1)])
def test_times_need_not_suit_the_error_model(noise):
    observed = pd.DataFrame({"elapsed": [0, 0.5, 4], "c": [10, 9, 3]})
    assert "3 values of `c`" in words(quick(decay(), PRIOR, observed=observed, noise=noise))


def test_counts_that_happen_to_equal_the_data_are_no_labels():
    observed = pd.DataFrame({"cases": [1, 2, 4], "deaths": [0, 1, 1]})
    study = Study(PRIOR, observed=observed, seed=1)
    study.add({"k": 0.5}, observed[::-1].reset_index(drop=True))
    play(study, lambda p, rng: observed + rng.poisson(5 * p["k"], (3, 2)), 12)
    result = study.result()
    assert "6 values of `cases` and `deaths`" in words(result)
    assert result.simulations["status"].eq("done").all()


@pytest.mark.slow
def test_a_study_resumes_exactly_and_its_runs_can_be_reused(tmp_path):
    options = {"observed": DATA, "noise": Normal(0.2)}
    whole = quick(decay(), PRIOR, 30, **options)
    quick(decay(), PRIOR, 10, store=tmp_path / "a.db", **options)
    resumed = quick(decay(), PRIOR, 30, store=tmp_path / "a.db", **options)
    assert resumed.simulations["k"].equals(whole.simulations["k"])
    reused = quick(decay(), PRIOR, 0, reuse=tmp_path / "a.db", **options)
    for result in (load(tmp_path / "a.db").result(), reused, pickle.loads(pickle.dumps(whole))):
        assert means(result) == pytest.approx(means(whole), rel=2e-3)


def test_runs_made_before_other_times_showed_are_kept_and_then_interpolated(tmp_path):
    times = np.linspace(0.25, 8.25, 7)
    options = {"observed": DATA, "noise": Normal(0.2), "store": tmp_path / "s.db"}
    with pytest.raises(ValueError, match="interpolate=True"):
        quick(decay(times), PRIOR, **options)
    assert "2 done" in str(load(tmp_path / "s.db"))
    quick(decay(times), PRIOR, interpolate=True, **options)
    result = load(tmp_path / "s.db").result()
    run = result.simulations.iloc[0]
    gaps = np.interp(TIMES, times, 10 * np.exp(-run["k"] * times)) - MEASURED
    assert run["discrepancy"] == pytest.approx(np.sqrt(np.mean(gaps**2)) / 0.2)
    with sqlite3.connect(tmp_path / "s.db") as store:
        rows = [json.loads(row) for (row,) in store.execute("SELECT record FROM outcomes")]
    assert [len(row["summaries"]) for row in rows[:3]] == [14, 14, 7]


@pytest.mark.slow
def test_a_solver_may_choose_its_own_times_in_each_run():
    def adaptive(params, rng):
        times = np.linspace(0, 1, 60 + int(100 * params["k"])) ** 2 * 9
        return decay(times)(params, rng)

    result = with_unknown_error(adaptive, DATA, interpolate=True)
    assert means(result) == pytest.approx(exact_means(), rel=0.04)
    for prediction in (result.predict(400), result.predict(40, simulate=adaptive, workers=1)):
        table = prediction.summary().dropna()
        assert table.index.tolist() == TIMES.tolist()
        assert table["50%"].to_numpy() == pytest.approx(MEASURED - ERRORS, abs=0.2)
        assert (table["sd"] > 0.12).all()
    with pytest.raises(ValueError, match="interpolate=True"):
        with_unknown_error(adaptive, DATA)


@pytest.mark.slow
def test_each_replicate_is_a_measurement_and_is_predicted():
    times, measured = np.tile(TIMES, 2), np.concatenate([MEASURED, MEASURED - 1.5 * ERRORS])
    result = with_unknown_error(decay(), pd.DataFrame({"elapsed": times, "c": measured}))
    assert means(result) == pytest.approx(exact_means(times, measured), rel=0.04)
    assert sorted(result.predict(50).summary()["observed"].dropna()) == sorted(measured)
    assert result.to_arviz(40)["posterior_predictive"]["c"].shape[-1] == 14


@pytest.mark.slow
@pytest.mark.parametrize(("count", "is_wide"), [(3, False), (3, True), (50, False)])
def test_each_series_of_a_long_table_has_its_panel(count, is_wide):
    def simulate(params, rng):
        doses = pd.Index(np.arange(101, 101 + count), name="patient")
        wide = pd.DataFrame(np.outer(np.exp(-params["k"] * GRID), doses), GRID, doses)
        wide = wide.rename_axis("hours")
        return wide if is_wide else wide.stack().rename("c").reset_index()

    rows = [
        (p, t, p * np.exp(-0.3 * t)) for p in range(101, 101 + count) for t in TIMES[p % 2 :: 2]
    ]
    observed = pd.DataFrame(rows, columns=["patient", "hours", "c"])
    result = quick(simulate, PRIOR, observed=observed, noise=Normal(1))
    assert means(result) == pytest.approx([0.3], abs=0.002)
    with detached():
        figures = [plot.summaries(result), plot.prediction(result)]
    for figure in figures:
        panels = [panel for panel in figure.axes if panel.lines]
        assert len(panels) == count
        assert "102" in panels[1].get_ylabel()
        assert panels[1].collections[-1].get_offsets()[:, 0].tolist() == TIMES[::2].tolist()


def test_each_observable_of_a_long_table_may_have_its_own_error():
    observed = pd.DataFrame({"what": ["c", "c", "d"], "elapsed": [1, 2, 1], "y": [7.41, 5.49, 9]})
    noise = {"c": Normal(0.05), "d": Normal(100)}
    simulate = lambda p, rng: decay(d=p["k"])(p, rng)  # noqa: E731
    assert means(quick(simulate, PRIOR, observed=observed, noise=noise)) == pytest.approx(
        [0.3], abs=0.003
    )


def test_a_stated_layout_also_serves_functions_of_the_users(tmp_path):
    observed = DATA.assign(who="A. N.", batch="first", c=[*MEASURED[:-1], -99])
    layout = {"labels": "elapsed", "values": ["c"], "missing": [-99], "outputs": {"c": "y"}}

    def simulate(params, rng):
        return {"elapsed": GRID, "y": rng.normal(10 * np.exp(-params["k"] * GRID), 0.1)}

    options = {"observed": observed, "layout": layout, "store": tmp_path / "s.db"}
    options["summarise"] = lambda table: table["c"].sum()
    assert means(quick(simulate, PRIOR, 40, **options)) == pytest.approx([0.3], abs=0.01)
    assert "1 summary of 6 values of `c`" in words(load(tmp_path / "s.db").result())
    with pytest.raises(StoreError, match="`interpolate` has changed"):
        quick(simulate, PRIOR, 40, interpolate=True, **options)


@pytest.mark.slow
@pytest.mark.parametrize(
    "summarise", [lambda array: array[:, 1].mean(axis=0), lambda frame: frame["c"].mean()]
)
def test_summarise_gets_a_polars_frame_or_the_array_that_it_was_written_for(summarise):
    def simulate(params, rng):
        return decay(TIMES, pl.DataFrame)({"k": rng.normal(params["k"], 0.01)}, rng)

    result = quick(simulate, PRIOR, 40, observed=pl.DataFrame(dict(DATA)), summarise=summarise)
    assert means(result) == pytest.approx([0.3], abs=0.015)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"layout": ["c"]}, "Pass a dict"),
        ({"layout": {"label": "c"}}, "not a known key"),
        ({"layout": {"labels": "time"}}, "names 'time'.*'elapsed', 'c'"),
        ({"layout": {"outputs": {"d": "c"}}}, "`layout.outputs` names 'd'"),
        ({"layout": {"labels": "c", "values": "c"}}, "both"),
        ({"interpolate": "linear"}, "True or False"),
        ({"interpolate": True, "observed": None}, "needs `observed`"),
    ],
)
def test_a_mistaken_layout_is_refused_before_any_run(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        Study(PRIOR, **{"observed": DATA} | options)


def test_a_row_without_its_time_is_refused_unless_it_is_empty():
    blank = pd.concat([DATA, pd.DataFrame({"elapsed": [np.nan], "c": [np.nan]})], ignore_index=True)
    assert "7 values of `c`" in words(quick(decay(), PRIOR, observed=blank, noise=Normal(0.2)))
    with pytest.raises(ValueError, match="has no `elapsed`"):
        quick(decay(), PRIOR, observed=blank.fillna({"c": 1.0}), noise=Normal(0.2))
