"""Labels and gaps, from `observed` to the posterior and to what the user reads."""

import io
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_equal
from support import SQUARE, play, quick, space_filling

from bayesabc import StoreError, Study, load, plot
from bayesabc.problem import outputs
from bayesabc.reporting.canvas import detached

pytestmark = pytest.mark.filterwarnings("ignore::bayesabc.ReliabilityWarning")
DATES = pd.date_range("2024-03-01", periods=8, name="date")
DATA = pd.DataFrame({"cases": 1.0, "deaths": -2.0}, DATES[:5])


def table(params, rng):
    """In another order than the data, with later dates and a column that they lack."""
    columns = {"beds": np.nan, "deaths": rng.normal(params["b"], 0.5, 8)}
    return pd.DataFrame(columns | {"cases": rng.normal(params["a"], 0.5, 8)}, DATES)[::-1]


def means(result):
    return result.sample(2000).mean().tolist()


def test_counts_in_whichever_order_they_come():
    def toss(params, rng):
        return pd.Series(np.where(rng.random(200) < params["p"], "H", "T")).value_counts()

    draws = quick(toss, {"p": (0, 1)}, 60, observed=pd.Series({"T": 160, "H": 40})).sample(4000)
    assert draws["p"].mean() == pytest.approx(0.20, abs=0.02)
    assert draws["p"].std() == pytest.approx(0.03, abs=0.012)


@pytest.mark.slow
@pytest.mark.parametrize("form", [pd.DataFrame, xr.DataArray, xr.Dataset])
def test_columns_in_another_order_do_not_swap_the_parameters(form):
    result = space_filling(lambda p, rng: form(table(p, rng)), SQUARE, 40, observed=form(DATA))
    assert means(result) == pytest.approx([1, -2], abs=0.25)


def test_a_masked_value_is_not_fitted_and_a_masked_result_is_a_failure():
    def simulate(params, rng):
        return rng.normal(params["a"], 0.3, 3)

    observed = np.ma.masked_greater([1.0, 999, 1.0], 100)
    result = space_filling(simulate, {"a": (-3, 3)}, 30, observed=observed)
    assert means(result) == pytest.approx([1], abs=0.2)
    for data, value in ((None, np.ma.masked), ([0, 0], np.ma.masked_equal([1, 2], 2))):
        study = Study(SQUARE, observed=data)
        study.tell(study.ask(1)[0].id, value)
        assert study.simulations["status"].tolist() == ["failed"]


def discrepancy(observed, distance, output):
    study = Study(SQUARE, observed=observed, distance=distance)
    study.add({"a": 0, "b": 0}, output)
    return study.simulations["discrepancy"].item()


def test_a_distance_gets_bare_arrays_without_the_gaps_or_else_the_labels():
    def bare(simulated, observed):
        assert type(simulated) is type(observed) is np.ndarray
        return np.abs(simulated - observed).sum()

    observed, output = (
        pd.Series({"T": 1, "x": np.nan, "H": 2}),
        pd.Series({"H": 12, "x": 9, "T": 2}),
    )
    assert discrepancy(observed, bare, output) == 11
    assert discrepancy(observed, lambda s, o: s[1] - o[1], output) == 10
    assert discrepancy(observed, lambda s, o: s["T"] - o["T"], output) == 1
    assert discrepancy(DATA, lambda s, o: (s - o)[:, 1].sum(), DATA.iloc[:, ::-1] * 2) == -10
    assert discrepancy(dict(observed), lambda s, o: sum(s[k] - o[k] for k in o), output) == 11


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    data, store = DATA.copy(), tmp_path_factory.mktemp("labels") / "run.db"
    data.loc["2024-03-02", "cases"] = np.nan
    return space_filling(table, SQUARE, 40, observed=data, store=store), store


def test_whole_outputs_come_back_from_a_result_a_store_and_a_pickle(fitted):
    result, store = fitted
    trial = Study(SQUARE, seed=1).ask(8)[7]
    expected = table(trial.params, np.random.default_rng(trial.seed))
    for holder in (result, load(store), pickle.loads(pickle.dumps(result))):
        assert list(holder.outputs) == list(range(40))
        pd.testing.assert_frame_equal(holder.outputs[7], expected, check_freq=False)
    assert list(space_filling(lambda p, rng: 2 + p["a"], SQUARE, 10).outputs) == list(range(10))


@pytest.mark.usefixtures("rough_posterior")
def test_a_finding_names_the_column_and_the_date():
    data = DATA.assign(beds=[7, 7, 7, 40, 7])
    result = space_filling(lambda p, rng: table(p, rng).assign(beds=7), SQUARE, 40, observed=data)
    assert any("`beds[2024-03-04]` is observed at 40" in f.message for f in result.diagnose())


def test_plots_and_exports_speak_of_the_users_dates(fitted):
    result = fitted[0]
    with detached():
        figure = plot.summaries(result)
    figure.savefig(io.BytesIO(), format="png")
    assert [(a.get_xlabel(), a.get_ylabel()) for a in figure.axes] == [
        ("date", "cases"),
        ("date", "deaths"),
    ]
    days = figure.axes[0].collections[0].get_offsets()[:, 0]
    assert_equal(days.astype("datetime64[D]").data, DATES[[0, 2, 3, 4]].to_numpy("datetime64[D]"))
    exported = result.to_arviz(40)["observed_data"]["summaries"].to_series()
    assert (len(exported), exported["deaths[2024-03-04]"]) == (9, -2)


def test_a_study_resumes_exactly_with_its_data_in_another_order(tmp_path):
    options = {"simulate": table, "store": tmp_path / "run.db"}
    quick(budget=10, observed=DATA, **options)
    resumed = quick(budget=20, observed=DATA.iloc[::-1, ::-1], **options)
    whole = quick(table, budget=20, observed=DATA)
    columns = ["a", "b", "discrepancy"]
    assert resumed.simulations[columns].equals(whole.simulations[columns])
    with pytest.raises(StoreError, match="`observed` has changed"):
        quick(observed=DATA.set_axis(["deaths", "cases"], axis=1), **options)


def test_bare_numbers_are_refused_once_the_order_of_the_data_is_in_doubt(tmp_path):
    options = {"prior": SQUARE, "store": tmp_path / "run.db"}
    play(Study(observed=pd.Series({"x": 1, "y": 2}), **options), lambda p, rng: [10, 20], 1)
    study = Study(observed=pd.Series({"y": 2, "x": 1}), **options)
    [trial] = study.ask(1)
    with pytest.raises(StoreError, match=r"another order.*first order"):
        study.tell(trial.id, [20, 10])
    assert study.pending == [trial]
    study.tell(trial.id, {"y": 20, "x": 10})
    assert study.simulations["discrepancy"].nunique() == 1


def test_keys_must_keep_their_order_against_data_without_labels():
    study = Study(SQUARE, observed=[1, 2])
    study.add({"a": 0, "b": 0}, {"T": 1, "H": 2})
    with pytest.raises(ValueError, match=r"\['H', 'T'\], but earlier \['T', 'H'\]"):
        study.add({"a": 0, "b": 0}, {"H": 2, "T": 1})


def test_an_output_has_a_stated_limit_which_long_series_do_not_reach(tmp_path):
    study = Study(SQUARE, observed={"mean": 0}, store=tmp_path / "run.db")
    series = np.random.default_rng(0).random(100_000)
    study.add({"a": 0, "b": 0}, {"mean": 1, "series": series})
    assert_equal(load(tmp_path / "run.db").outputs[0]["series"], series)
    with pytest.raises(ValueError, match=r"2,000,001 values, and the limit .* is 2,000,000"):
        study.add({"a": 0, "b": 0}, {"mean": 1, "series": np.zeros(outputs.MOST_OUTPUT_VALUES)})


def test_a_lone_surrogate_in_an_error_is_shown_as_a_replacement_character():
    def simulate(params, rng):
        if params["a"] > 2:
            raise OSError("no file caf\udce9")
        return rng.normal()

    errors = space_filling(simulate, SQUARE, 12).simulations["error"].dropna()
    assert {error.splitlines()[0] for error in errors} == {"OSError: no file caf\ufffd"}


@pytest.mark.slow
def test_no_library_for_plots_compiling_or_other_forms_of_data_is_loaded_unasked():
    script = """import sys, bayesabc.cli.study_file
from bayesabc import *
bayesabc.Study({"a": (0, 1)}, observed={"x": [1, 2]}).add({"a": 0.5}, {"x": [3, 4]})
print({"matplotlib", "numba", "openpyxl", "xarray"} & set(sys.modules))"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"
