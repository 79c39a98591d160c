import io
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure
from scipy import stats
from support import bowl, space_filling

from bayesabc import ReliabilityWarning, plot
from bayesabc.reporting.text import _format_row

AWKWARD = r"cost in $ or \frac{$"


@pytest.fixture(scope="module")
def result():
    def simulate(params, rng):
        return bowl({"x": params[AWKWARD], "y": np.log10(params["rate"]) / 2}, rng)

    yield space_filling(simulate, {"rate": stats.loguniform(1e-5, 1e5), AWKWARD: (-3, 3)}, 40)
    pyplot.close("all")


def rendered(figure):
    assert isinstance(figure, Figure)
    figure.savefig(io.BytesIO(), format="png")
    return figure.axes


def test_corner_plot_shows_every_run_on_suitable_axes(result):
    top, pair, _ = rendered(plot.posterior(result, truth={"rate": 1.0}))
    assert (pair.get_xlabel(), pair.get_xscale(), pair.get_yscale()) == ("rate", "log", "linear")
    assert np.allclose(pair.collections[-1].get_offsets(), result.simulations[list(result.names)])
    assert top.lines[0].get_xdata()[0] == 1.0


def test_corner_plot_of_one_parameter():
    assert len(rendered(plot.posterior(space_filling(bowl, {"a": (-3, 3)}, 20)))) == 1


def test_marginals_draw_the_median_band(result):
    x, y = rendered(plot.marginals(result))[1].lines[0].get_data()
    assert np.allclose(y, result.uncertainty().marginal(AWKWARD)["median"][x])


def test_history_draws_the_course_of_each_mean(result):
    x, y = rendered(plot.history(result, at=[20, 40]))[1].lines[0].get_data()
    assert list(x) == [20, 40]
    assert y[-1] == pytest.approx(result.uncertainty().mean[AWKWARD].mean())


@pytest.mark.parametrize(
    ("dimension", "surrogate", "summaries"),
    [(1, "global", 1), (3, "focused", 3), (10, "summaries", 20)],
)
def test_figures_of_the_runs_and_the_fit(dimension, surrogate, summaries):
    def simulate(params, rng):
        values = np.resize(list(params.values()), summaries)
        return values * np.nan if values[0] > 2 else rng.normal(values, 0.5)

    prior, observed = {f"x{i}": (-3, 3) for i in range(dimension)}, np.linspace(0, 1, summaries)
    with pytest.warns(ReliabilityWarning, match="failed"):
        result = space_filling(simulate, prior, 60, observed=observed, surrogate=surrogate)
    runs = result.simulations
    done, failed = rendered(plot.simulations(result))[0].collections
    assert np.allclose(done.get_offsets()[:, 1], runs["x0"][runs["x0"] <= 2])
    assert np.allclose(failed.get_offsets()[:, 1], runs["x0"][runs["x0"] > 2])
    predicted, actual = rendered(plot.fit(result))[0].collections[0].get_offsets().T
    assert stats.spearmanr(predicted, actual).statistic > 0.4
    panels = rendered(plot.summaries(result))
    if summaries == 20:
        assert len(panels[0].collections[1].get_offsets()) == 20
    else:
        assert [panel.lines[0].get_xdata()[0] for panel in panels] == observed.tolist()


def test_marginals_draw_the_prior_and_a_discrepancy_has_no_summaries(result):
    assert np.allclose(plot.marginals(result).axes[1].lines[1].get_ydata(), 1 / 6)
    with pytest.raises(ValueError, match="no summaries"):
        plot.summaries(result)


def test_table_shows_enough_digits_on_any_scale():
    assert _format_row(pd.Series({"mean": 1000.001234, "sd": 0.00211}))["mean"] == "1000.00123"
    assert _format_row(pd.Series({"mean": 1.234567e-9, "sd": 3.2e-11}))["mean"] == "1.2346e-09"


def test_importing_the_package_loads_neither_matplotlib_nor_numba():
    code = "import sys; from bayesabc import *; print({'matplotlib', 'numba'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
