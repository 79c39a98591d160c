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

from bayesabc import plot
from bayesabc.posterior.findings import Diagnosis
from bayesabc.reporting.text import describe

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


def test_table_shows_enough_digits_on_any_scale():
    summary = pd.DataFrame({"mean": [1000.001234, 1.234567e-9], "sd": [0.00211, 3.2e-11]})
    text = describe(pd.DataFrame({"discrepancy": [1.0]}), 1.0, False, None, summary, Diagnosis())
    assert "1000.00123" in text
    assert "1.2346e-09" in text


def test_importing_the_package_loads_neither_matplotlib_nor_numba():
    code = "import sys, bayesabc; print({'matplotlib', 'numba'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
