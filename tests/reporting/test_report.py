import csv
import gc
import io

import arviz
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from support import space_filling

from bayesabc import noise, plot
from bayesabc.reporting import pictures, runs
from bayesabc.reporting.canvas import detached
from bayesabc.reporting.raster import DPI, RasterFigure, as_png
from bayesabc.reporting.spreadsheet import write_rows
from bayesabc.reporting.style import View
from bayesabc.result import fitted_posterior

pytestmark = pytest.mark.filterwarnings("ignore::bayesabc.ReliabilityWarning")
NAME = '<img src=x onerror="document.title=1">$\\frac{$/a'
MESSAGE = "</pre><script>document.title=1</script>" + "x" * 300


@pytest.fixture(scope="module")
def result():
    def simulate(params, rng):
        if params["draw"] > 2.4:
            raise ValueError(MESSAGE)
        return {"<b>$x^$": rng.normal(params[NAME], 0.4), "y": rng.normal(params["draw"], 0.4)}

    prior = {NAME: (-3, 3), "draw": (-3, 3)}
    return space_filling(simulate, prior, 40, observed={"<b>$x^$": 1, "y": 0})


def test_the_report_in_a_browser_wide_and_narrow(result, browser, tmp_path):
    browser.get(result.report(tmp_path / "run.html").as_uri())
    ask = browser.execute_script
    for width in (1400, 360):
        metrics = {"width": width, "height": 800, "deviceScaleFactor": 1, "mobile": False}
        browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
        assert ask("return document.documentElement.scrollWidth") <= width
        assert ask("return document.getElementById('answer').offsetTop") < 400
    assert ask("return [...document.images].map(i => i.naturalWidth > 300)") == [True] * 8
    assert ask("return document.images[0].alt") == "Data and fit"
    assert ask("return performance.getEntriesByType('resource').length") == 0
    assert ask("return document.querySelectorAll('script, b, [onerror]').length") == 0
    assert ask("return document.querySelector('#answer tbody th').textContent") == NAME
    assert MESSAGE in ask("return document.querySelector('.failure pre').textContent")
    assert "simulations failed" in ask("return document.getElementById('findings').textContent")
    headings = ask("return [...document.querySelectorAll('h2')].map(h => h.textContent)")
    assert headings == ["Findings", "Plots", "Failures", "To repeat this run"]


def test_a_notebook_gets_a_table_of_text(result):
    html = result._repr_html_()
    assert "<th>mean_high</th>" in html
    assert "&lt;img" in html
    assert "<img" not in html


def test_arviz_gets_the_draws_under_names_that_netcdf_allows(result, tmp_path):
    result.to_arviz().to_netcdf(str(tmp_path / "run.nc"))
    data = arviz.from_netcdf(tmp_path / "run.nc")
    summary = arviz.summary(data, kind="stats", round_to="none")
    assert list(summary.index) == [NAME.replace("/", "_"), "draw_"]
    assert summary["mean"].tolist() == pytest.approx(result.summary()["mean"].tolist(), abs=0.03)
    assert data["observed_data"]["summaries"].values.tolist() == [1, 0]


def test_text_that_a_spreadsheet_would_run_is_made_inert():
    file = io.StringIO()
    write_rows(file, ["=a", "b"], [["-2+3", -2.5], [' @x,"y"', None], ["x\n+1", float("nan")]])
    rows = [["'=a", "b"], ["'-2+3", "-2.5"], ['\' @x,"y"', ""], ["x\n'+1", ""]]
    assert list(csv.reader(io.StringIO(file.getvalue()))) == rows


@pytest.mark.slow
def test_a_fit_with_noise_and_many_parameters_says_what_informs_each(
    browser, tmp_path, monkeypatch
):
    days = np.arange(1, 7)

    def solve(params, rng):
        outputs = {"flow": params["a"] * days, "<b>salt": params["b"] - days}
        return pd.DataFrame(outputs, index=days)

    prior = dict.fromkeys(["c", "a", "d", "b"], (0, 2)) | {"sigma": (0.05, 1), "area": 3}
    observed = solve({"a": 1, "b": 1}, None) + np.random.default_rng(0).normal(0, 0.2, (6, 2))
    result = space_filling(solve, prior, 40, observed=observed, noise=noise.Normal("sigma"))
    printed = repr(result)
    assert "Measurement error: Normal (sd: sigma). Fixed: area = 3." in printed
    assert "  a  flow (100%); most at flow[6]\n  b  <b>salt (100%)" in printed
    assert "hardly change with c, d." in printed
    assert "b: &lt;b&gt;salt (100%)" in result._repr_html_()
    assert [panel.get_ylabel() for panel in plot.simulations(result).axes] == [
        *"cadb",
        "gap (error sds)",
    ]
    pair = plot.posterior(result, parameters=["a", "sigma"]).axes[1]
    assert (len(pair.patches), len(pair.lines)) == (2, 0)
    pyplot.close("all")

    monkeypatch.setattr(pictures, "MOST_IN_CORNER", 3)
    assert fitted_posterior(result).most_narrowed(3) == ["a", "b", "sigma"]
    browser.get(result.report(tmp_path / "run.html").as_uri())
    page = browser.execute_script("return document.body.innerText")
    for words in ("<b>salt (100%)", "fixed at 3", "the 3 that the data narrow most"):
        assert words in page
    assert (page.count("say next to nothing"), page.count("For each:")) == (2, 1)
    titles = browser.execute_script("return [...document.images].map(i => i.alt)")
    assert (titles[0], titles[-1]) == ("Data and fit", "Outputs that inform each parameter")


def test_a_figure_measured_once_is_laid_out_as_any_other(result):
    fitted, boxes = fitted_posterior(result), []
    for figure_type in (RasterFigure, None):
        with detached(figure_type):
            figure = runs.simulations(fitted, View(["draw"]))
        figure.set_dpi(DPI)
        figure.draw_without_rendering()
        parts = [part for ax in figure.axes for part in (ax, ax.xaxis.label, ax.yaxis.label)]
        boxes.append([part.get_window_extent().extents for part in parts])
    np.testing.assert_allclose(*boxes, atol=6)


def test_a_png_holds_the_pixels_that_were_drawn():
    figure = RasterFigure(figsize=(1.3, 0.7))
    figure.add_subplot().plot([0, 1], color="red")
    read = pyplot.imread(io.BytesIO(as_png(figure)))
    np.testing.assert_array_equal((255 * read).round(), figure.canvas.buffer_rgba())


def test_garbage_is_collected_again_after_a_figure_fails():
    with pytest.raises(ZeroDivisionError), pictures.rasterised():
        _ = 1 / gc.isenabled()
    assert gc.isenabled()
