"""Predictions and integer parameters, in figures, in text and in ArviZ."""

import io

import arviz
import numpy as np
import pandas as pd
import pytest
from matplotlib import dates, pyplot
from matplotlib.figure import Figure
from scipy import stats
from support import SQUARE, bowl, space_filling

from bayesabc import plot
from bayesabc.reporting.pictures import data_against_fit
from bayesabc.result import fitted_posterior

pytestmark = pytest.mark.filterwarnings("ignore::bayesabc.ReliabilityWarning")
HERE = {"workers": 1, "progress": False}
DAYS = pd.date_range("2024-03-01", periods=8, name="date")
COST = r"cost/$\frac{$"
PRIOR = {"seeds": stats.randint(1, 7), "growth": (0.1, 0.4), "price": 2.5}


def simulate(params, rng):
    cases = rng.poisson(5 * params["seeds"] * np.exp(params["growth"] * np.arange(len(DAYS))))
    return {
        "cases": pd.Series(cases, DAYS),
        COST: pd.Series(rng.normal(params["price"] * cases, 3), DAYS),
        "by age": pd.Series(rng.poisson([10, 20]), ["young", "old"]),
        "deaths": rng.poisson(params["seeds"]),
    }


OBSERVED = {
    "cases": pd.Series([16, 18, np.nan, 33, 40], DAYS[:5]),
    COST: pd.Series([41.0, 44.0], DAYS[:2]),
    "deaths": 3,
}


@pytest.fixture(scope="module")
def result():
    return space_filling(simulate, PRIOR, 60, observed=OBSERVED)


@pytest.fixture(scope="module")
def prediction(result):
    return result.predict(300)


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    pyplot.close("all")


def edges(band):
    by_place = pd.DataFrame(band.get_paths()[0].vertices).groupby(0)[1]
    return np.column_stack([by_place.min(), by_place.max()])


def test_a_panel_for_each_output_shows_its_bands_and_data_against_the_dates(prediction):
    figure = plot.prediction(prediction, labels={"cases": "cases (day$^{-1}$)", "old": "65+"})
    figure.savefig(io.BytesIO(), format="png")
    cases, cost, deaths, ages = figure.axes
    assert (cases.get_ylabel(), cost.get_xlabel()) == ("cases (day$^{-1}$)", "date")
    summary = prediction.summary()
    outer, _, data = cases.collections
    assert np.allclose(edges(outer), summary.loc["cases"][["5%", "95%"]])
    assert np.allclose(cases.lines[0].get_ydata(), summary.loc["cases"]["50%"])
    present = OBSERVED["cases"].dropna()
    assert np.allclose(data.get_offsets().T, [dates.date2num(present.index), present])
    assert cases.lines[1].get_xdata()[0] == DAYS[4]
    assert np.allclose(deaths.lines[0].get_xdata(), summary.loc["deaths"][["5%", "50%", "95%"]])
    assert [label.get_text() for label in ages.get_xticklabels()] == ["young", "65+"]
    assert np.allclose([bar.get_y() for bar in ages.patches[:2]], summary.loc["by age"]["5%"])
    legend = {text.get_text() for text in figure.legends[0].get_texts()}
    assert legend >= {"90% band", "50% band", "median", "observed", "end of the data"}


def test_a_scenario_of_another_length_is_overlaid_in_the_users_axes(result):
    def longer(params, rng):
        return {"cases": pd.Series(rng.poisson(9, 12), pd.date_range(DAYS[0], periods=12))}

    scenario, panel = result.predict(20, simulate=longer, **HERE), Figure().subplots()
    plot.prediction({"fit": result, "closed": scenario}, outputs="cases", level=0.95, ax=panel)
    assert len(edges(panel.collections[0])) == 8
    assert np.allclose(edges(panel.collections[1]), scenario.summary()[["2.5%", "97.5%"]])
    legend = [text.get_text() for text in panel.get_legend().get_texts()]
    assert legend[:3] == ["fit", "closed", "95% band"]


def test_unrelated_numbers_get_a_panel_each_and_too_many_get_a_warning(result):
    def predicted(output):
        return result.predict(10, simulate=lambda _, rng: output(rng), **HERE)

    figure = plot.prediction(predicted(lambda rng: rng.normal([0, 0, 0, 0, 1000])))
    assert [panel.get_xlabel() for panel in figure.axes] == [f"output[{i}]" for i in range(5)]
    assert len(plot.prediction(predicted(lambda rng: rng.normal(size=5))).axes) == 1
    with pytest.warns(UserWarning, match="60 of 61 outputs"):
        figure = plot.prediction(predicted(lambda rng: {f"n{i}": 0.5 for i in range(61)}))
    assert len(figure.axes) == 60


def test_what_cannot_be_predicted_is_explained(prediction):
    with pytest.raises(ValueError, match="Did you mean 'cases'"):
        plot.prediction(prediction, outputs=["case"])
    with pytest.raises(ValueError, match="between 0 and 1"):
        plot.prediction(prediction, level=90)
    with pytest.raises(ValueError, match="has 4 panels"):
        plot.prediction(prediction, ax=Figure().subplots())
    with pytest.raises(TypeError, match=r"result\.predict"):
        plot.prediction(prediction.summary())
    bare = space_filling(bowl, SQUARE, 15)
    with pytest.raises(ValueError, match="only a discrepancy"):
        plot.prediction(bare)
    assert data_against_fit(fitted_posterior(bare)) is None
    assert list(bare.to_arviz(40)) == ["posterior"]


def test_an_integer_is_drawn_as_bars_of_its_probabilities(result):
    shares = result.sample(4000)["seeds"].value_counts(normalize=True)
    top, pair, _ = plot.posterior(result, truth={"seeds": 3, "price": 2.5}).axes
    drawn = {round(bar.get_center()[0], 9): bar.get_height() for bar in top.patches}
    assert [drawn.get(k, 0) for k in shares.index] == pytest.approx(list(shares), abs=0.04)
    for region in pair.patches:
        sides = np.concatenate(region.get_path().to_polygons())[:, 0]
        assert np.allclose(np.abs(sides - np.rint(sides)), 0.4)
    assert np.array_equal(pair.get_xticks(), np.rint(pair.get_xticks()))
    band = result.uncertainty().marginal("seeds")
    bars = plot.marginals(result).axes[0].containers[1]
    drawn = {round(bar.get_center()[0], 9): bar.get_height() for bar in bars}
    assert drawn[shares.index[0]] == pytest.approx(band["mean"][shares.index[0]])


def test_the_text_states_fixed_values_and_whole_quantiles(result):
    for text in (repr(result), result._repr_html_()):
        assert "Fixed: price = 2.5." in text
    row = next(line for line in repr(result).splitlines() if line.startswith("seeds")).split()
    assert [cell.isdigit() for cell in row[1:]] == [False, False, True, True, True, False, False]


def test_arviz_gets_predictions_that_its_own_plots_draw(result, tmp_path):
    result.to_arviz(200, seed=None).to_netcdf(str(tmp_path / "run.nc"))
    data = arviz.from_netcdf(tmp_path / "run.nc")
    observed, repeats = data["observed_data"], data["posterior_predictive"]
    assert (
        list(observed) == list(repeats) == ["summaries", "cases", COST.replace("/", "_"), "deaths"]
    )
    assert observed["cases"].to_series().to_dict() == OBSERVED["cases"].dropna().to_dict()
    assert all(repeats[name].dims[2:] == observed[name].dims for name in observed)
    assert data["posterior"]["seeds"].dtype.kind == repeats["cases"].dtype.kind == "i"
    assert data["constant_data"]["price"] == 2.5
    forecast = data["predictions"]
    assert list(forecast["cases"].indexes["date"]) == list(DAYS)
    assert list(forecast["by age"].indexes["index"]) == ["young", "old"]
    # Each predictive draw belongs to the posterior draw beside it.
    growth = data["posterior"]["growth"].values.ravel()
    assert np.corrcoef(growth, forecast["cases"][..., -1].values.ravel())[0, 1] > 0.3
    if arviz.__version__.startswith("0."):
        assert len(arviz.plot_ppc(data, num_pp_samples=5).ravel()) == 4
        arviz.plot_ts(data, y="cases", y_hat="cases", num_samples=5)
    else:
        arviz.plot_ppc_dist(data, num_samples=5, backend="matplotlib")
        arviz.plot_ppc_interval(data, var_names=["cases"], backend="matplotlib")
