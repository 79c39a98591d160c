"""Draws have the form and the range of the simulator's outputs, however untidy those are."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats
from support import space_filling

import bayesabc
from bayesabc.prediction import emulate_summaries
from bayesabc.prediction.front import draws_of
from bayesabc.prediction.template import tabulate
from bayesabc.result import fitted_posterior

pytestmark = pytest.mark.filterwarnings("ignore::bayesabc.ReliabilityWarning")

PRIOR = {"rate": (0.5, 4)}
DATES = pd.date_range("2024-03-01", periods=8, name="date")


def fitted(simulate, observed, size=30, **options):
    return space_filling(simulate, PRIOR, size, observed=observed, **options)


def ward(params, rng):
    cases = rng.poisson(params["rate"], 8)
    columns = {
        "cases": cases,
        "total": cases.cumsum(),
        "free": np.maximum(20 - cases.cumsum(), 0),
        "positive": rng.binomial(10, params["rate"] / 4, 8) / 10,
        "share": rng.beta(params["rate"], 0.3, 8),
        "alarm": cases > 2,
        "beds": 20,
        "ward": "east",
    }
    return pd.DataFrame(columns, DATES)


@pytest.fixture(scope="module")
def result():
    return fitted(ward, pd.DataFrame({"total": [2, 5, 6, 9, 12]}, DATES[:5]), 38)


def test_a_table_keeps_its_labels_types_and_ranges(result):
    prediction = result.predict(200)
    assert len(prediction) == len(prediction.parameters) == 200
    assert prediction[-1].dtypes.equals(result.outputs[0].dtypes)
    assert prediction[0].index.equals(DATES)
    draws = pd.concat(prediction[:], keys=range(200))
    assert (draws[["beds", "ward"]] == [20, "east"]).all(axis=None)
    assert draws["cases"].min() == draws["free"].min() == 0
    assert draws["free"].max() <= 20
    assert draws["share"].between(0, 1).all()
    assert set(draws["positive"]) <= {tenths / 10 for tenths in range(11)}
    assert draws["total"].groupby(level=0).diff().min() == 0
    assert draws["free"].groupby(level=0).diff().max() == 0
    assert draws["total"].xs(DATES[5], level=1).min() >= 12


def test_the_summary_is_by_column_and_date(result):
    prediction = result.predict(50)
    table, totals = prediction.summary().loc["total"], [draw["total"] for draw in prediction]
    assert table.index.equals(DATES)
    assert table["mean"].to_numpy() == pytest.approx(np.mean(totals, axis=0))
    assert table["95%"].to_numpy() == pytest.approx(np.quantile(totals, 0.95, axis=0))
    assert table["observed"].dropna().tolist() == [2, 5, 6, 9, 12]
    assert "conditioned on the data" in " ".join(repr(prediction).split())
    with pytest.raises(TypeError, match="list of draws"):
        prediction["total"]


def test_a_seed_repeats_the_draws(result):
    first, again, other = (draws_of(result.predict(5, seed)).values for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_too_many_draws_are_refused_before_any_is_made(result):
    with pytest.raises(ValueError, match="Ask for"):
        result.predict(10**7)


def test_ragged_outputs_with_text_and_gaps():
    def ragged(params, rng):
        return {
            "mean": params["rate"] + rng.normal(0, 0.3),
            "sizes": 5 + rng.normal(size=rng.integers(2, 5)),
            "events": pd.Series(1.0, rng.random(3)),
            "peak": np.nan if rng.random() < 0.5 else 7.0,
            "log": f"run {rng.integers(10**6)}",
            "unit": "kg",
        }

    prediction = fitted(ragged, {"mean": 2.0}).predict(300)
    sizes = np.array([draw["sizes"] for draw in prediction])
    assert np.isnan(sizes).mean(axis=0) == pytest.approx([0, 0, 1 / 3, 2 / 3], abs=0.25)
    assert np.nanmean(sizes) == pytest.approx(5, abs=0.5)
    assert {str(draw["peak"]) for draw in prediction} == {"nan", "7.0"}
    assert (prediction[0]["log"], prediction[0]["unit"]) == (None, "kg")
    assert prediction[0]["events"].isna().all()
    assert prediction.summary().loc["peak", "mean"].item() == 7
    assert "too few runs" in prediction.conditioning


def test_a_bare_output_is_summarised_under_the_labels_of_the_data():
    def pair(params, rng):
        return params["rate"] * np.array([1, 100]) + rng.normal(0, 0.2, 2)

    prediction = fitted(pair, {"small": 2.0, "large": 200.0}).predict(100)
    assert prediction[0].shape == (2,)
    assert prediction.summary()["mean"].to_dict() == pytest.approx(
        {"small": 2, "large": 200}, abs=0.5
    )


def test_raw_data_of_another_size_inform_only_the_parameters():
    def sample(params, rng):
        return rng.normal(params["rate"], 1, 40)

    prediction = fitted(sample, np.full(25, 2.0), summarise=np.mean).predict(300)
    assert np.mean(list(prediction)) == pytest.approx(2, abs=0.2)
    assert np.std(list(prediction)) == pytest.approx(1, abs=0.2)
    assert "cannot be matched" in prediction.conditioning


def test_outputs_that_share_no_labels_are_refused():
    def events(params, rng):
        return pd.Series(params["rate"] + rng.normal(size=5), np.sort(rng.random(5)))

    result = fitted(events, pd.Series([2.0, 2.5], [0.1, 0.2]), summarise=np.mean)
    with pytest.raises(ValueError, match="same dates or labels"):
        result.predict()


def test_the_fewest_runs_and_a_distance_of_ones_own():
    def noisy(params, rng):
        return params["rate"] + rng.normal(size=3)

    def distance(simulated, observed):
        return np.abs(simulated - observed).max()

    result = fitted(noisy, [2, 2, np.nan], 3, distance=distance, threshold=1.5)
    assert np.isfinite(list(result.predict(20))).all()


def test_a_store_of_format_1_predicts_its_summaries(tmp_path):
    store = shutil.copy(Path(__file__).parents[1] / "storage/samples/v1_series.db", tmp_path)
    result = bayesabc.load(store).result()
    draw = result.predict(5)[0]
    assert np.shape(draw) == np.shape(next(iter(result.outputs.values())))
    assert np.isfinite(draw).all()


GRID = xr.DataArray([[1.0, 2], [3, 4], [5, 6]], {"day": [1, 2, 3], "site": ["x", "y"]}, name="n")


@pytest.mark.parametrize(
    ("output", "reordered"),
    [
        (GRID, GRID.isel(site=[1, 0])),
        (GRID.to_dataset().assign(m=-GRID), (-GRID).to_dataset(name="m").assign(n=GRID)),
        (table := GRID.to_pandas(), table.iloc[::-1, ::-1]),
        (dated := pd.DataFrame({"n": [1, 2], "date": DATES[:2]}), dated[::-1]),
        (counts := pd.Series({"H": 3, "T": 5}), counts[::-1]),
    ],
)
def test_runs_are_aligned_by_label_and_given_back_in_their_form(output, reordered):
    template, rows = tabulate([output, reordered], None)
    assert np.array_equal(rows[0], rows[1])
    assert template.filled(rows[1]).equals(output)


def test_integer_and_fixed_parameters_are_given_as_they_are():
    def herd(params, rng):
        assert type(params["size"]) is int
        return {
            "count": params["size"] + rng.normal(0, 0.7),
            "legs": params["each"] * params["size"],
        }

    prior = {"size": stats.randint(1, 9), "each": 4}
    result = space_filling(herd, prior, 38, observed={"count": 4.4})
    for source in ({}, {"simulate": herd, "workers": 1, "progress": False}):
        prediction = result.predict(50, **source)
        assert prediction.parameters["size"].dtype.kind == "i"
        assert [draw["legs"] for draw in prediction] == (4 * prediction.parameters["size"]).tolist()


def test_summaries_are_emulated_in_the_order_of_the_data():
    def sample(params, rng):
        return rng.normal(params["rate"], 1, 25)

    def summarise(values):
        return {"sum": values.sum(), "lost": np.nan, "mean": values.mean()}

    with pytest.warns(UserWarning, match="gives NaN"):
        posterior = fitted_posterior(fitted(sample, np.full(25, 2.0), 38, summarise=summarise))
    summaries = emulate_summaries(posterior, 500)
    assert summaries.mean(axis=0) == pytest.approx(posterior.record.outputs.observed, rel=0.1)
    assert summaries.std(axis=0) == pytest.approx(np.array([1, 25]) * 0.08**0.5, rel=0.35)
