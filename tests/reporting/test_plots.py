import io
import pickle
import re
from functools import partial
from itertools import pairwise

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.backends.backend_pdf import PdfPages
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

    return space_filling(simulate, {"rate": stats.loguniform(1e-5, 1e5), AWKWARD: (-3, 3)}, 40)


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    pyplot.close("all")


def rendered(figure):
    assert isinstance(figure, Figure)
    figure.savefig(io.BytesIO(), format="png")
    return figure.axes


def legend_of(figure):
    [legend] = [*figure.legends, *filter(None, (panel.get_legend() for panel in figure.axes))]
    return [text.get_text() for text in legend.get_texts()]


def test_corner_plot_shows_every_run_on_suitable_axes(result):
    figure = plot.posterior(result, truth={"rate": 1.0, AWKWARD: 7})
    top, pair, _ = rendered(figure)
    assert (pair.get_xlabel(), pair.get_xscale(), pair.get_yscale()) == ("rate", "log", "linear")
    assert np.allclose(pair.lines[0].get_xydata(), result.simulations[list(result.names)])
    assert top.lines[-1].get_xdata()[0] == 1.0
    assert pair.get_ylim()[1] > 7
    assert legend_of(figure) == [
        "median and 95% interval",
        "50% of the posterior",
        "95% of the posterior",
        "simulation",
        "true value",
    ]
    assert not plot.posterior(result, simulations=False).axes[1].lines


def test_corner_plot_marks_the_tables_intervals_and_regions_that_hold_their_share(result):
    top, pair, bottom = plot.posterior(result).axes
    for panel, (_, row) in zip((top, bottom), result.summary().iterrows(), strict=True):
        assert np.allclose(panel.lines[1].get_xdata(), row[["2.5%", "50%", "97.5%"]])
    fresh = result.sample(4000, seed=5).to_numpy()
    shares = [patch.get_path().contains_points(fresh).mean() for patch in pair.patches]
    assert shares == pytest.approx([0.95, 0.5], abs=0.03)


def test_results_with_different_parameters_are_overlaid(result):
    other = space_filling(bowl, {AWKWARD: (-3, 3)}, 20)
    assert len(rendered(plot.posterior(other))) == 1
    figure = plot.posterior({"$two": result, "one": other, "again": result})
    top, pair, bottom = rendered(figure)
    assert legend_of(figure)[:3] == [r"\$two", "one", "again"]
    assert (len(top.lines), len(pair.patches), len(bottom.lines)) == (2 * 2, 2 * 2, 3 * 2)
    assert bottom.lines[2].get_color() == top.lines[1].get_color() != bottom.lines[1].get_color()


@pytest.mark.parametrize("draw", [plot.posterior, plot.marginals, plot.simulations])
def test_parameters_are_chosen_and_labelled_in_the_users_own_axes(result, draw):
    figure = Figure()
    axes = figure.subfigures(1, 2)[1].subplots(2)
    label = r"$\beta$ (m$^2$)"
    ax = axes[0] if draw is plot.posterior else axes
    assert draw(result, parameters="rate", labels={"rate": label}, ax=ax) is figure
    assert label in (axes[0].get_xlabel(), axes[0].get_ylabel())
    assert len(rendered(figure)) == 2
    assert axes[0].get_legend() is not None


def test_a_corner_or_one_pair_goes_into_the_users_axes(result):
    axes = Figure().subplots(2, 2)
    rendered(plot.posterior(result, parameters=[AWKWARD, "rate"], ax=axes))
    assert (axes[1, 0].get_ylabel(), axes[0, 1].axison) == ("rate", False)
    [pair] = rendered(plot.posterior(result, ax=Figure().subplots()))
    assert (pair.get_xlabel(), len(pair.patches)) == ("rate", 2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"parameters": ["rates"]}, "Did you mean 'rate'"),
        ({"parameters": []}, "is empty"),
        ({"labels": {"Rate": "r"}}, "`labels` names"),
        ({"labels": ["a", "b"]}, "Pass a dict"),
        ({"labels": {"rate": 1}}, "as a string"),
        ({"truth": {"rate": np.nan}}, "finite"),
        ({"ax": Figure()}, "not all axes"),
        ({"ax": Figure().subplots(3)}, "2 × 2 axes"),
        ({"result": {}}, "holds 0 results"),
        ({"result": [3]}, "Pass what `infer`"),
    ],
)
def test_bad_choices_are_explained_and_leave_no_figure_open(result, options, message):
    before = pyplot.get_fignums()
    with pytest.raises((TypeError, ValueError), match=message):
        plot.posterior(**{"result": result} | options)
    assert pyplot.get_fignums() == before


@pytest.mark.parametrize("own_axes", [False, True])
def test_pdf_embeds_truetype_and_the_settings_stay(result, own_axes):
    settings = matplotlib.rcParams.copy()
    ax = Figure().subplots(2, 2) if own_axes else None
    figure = pickle.loads(pickle.dumps(plot.posterior(result, labels={"rate": r"$\beta$"}, ax=ax)))
    figure.savefig(pdf := io.BytesIO(), format="pdf")
    assert b"/FontFile2" in pdf.getvalue()
    assert b"/Type3" not in pdf.getvalue()
    assert matplotlib.rcParams == settings


def test_eps_embeds_truetype_and_loses_no_transparency(result, caplog):
    plot.posterior(result).savefig(eps := io.BytesIO(), format="eps")
    # Each font's own type comes first. Matplotlib 3.9 adds a fallback for very old printers.
    start = rb"!PS-TrueType|!PS-Adobe-3.0 Resource-Font"
    assert set(re.findall(rb"(?s)(?:%s).*?/FontType (\d+)" % start, eps.getvalue())) == {b"42"}
    assert "transparency" not in caplog.text


def test_pages_of_a_pdf_keep_the_fonts_that_it_will_embed(result):
    """Text written for one kind of font is garbage in the other."""
    figure, files = plot.marginals(result, parameters="rate"), []
    figure.draw_without_rendering()
    figure.set_layout_engine(None)
    for save in (figure.savefig, partial(Figure.savefig, figure)):
        with PdfPages(file := io.BytesIO(), metadata={"CreationDate": None}) as pages:
            save(pages, format="pdf")
        files.append(file.getvalue())
    assert files[0] == files[1]


def test_marginals_draw_the_band_of_the_uncertainty(result):
    panel = rendered(plot.marginals(result))[1]
    band = result.uncertainty().marginal(AWKWARD)
    x, y = panel.lines[0].get_data()
    edge = pd.DataFrame(panel.collections[0].get_paths()[0].vertices).groupby(0)[1]
    exact = {name: np.interp(x, band.index, band[name]) for name in ("low", "median", "high")}
    for name, drawn in {"low": edge.min(), "median": y, "high": edge.max()}.items():
        gaps = {other: np.abs(drawn - curve).mean() for other, curve in exact.items()}
        assert gaps[name] == min(gaps.values()) < 0.05 * y.max()  # what is drawn is smoothed


def test_history_draws_the_course_of_each_mean(result):
    x, y = rendered(plot.history(result, at=[20, 40]))[1].lines[0].get_data()
    assert list(x) == [20, 40]
    assert y[-1] == pytest.approx(result.uncertainty().mean[AWKWARD].mean())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("dimension", "surrogate", "summaries"),
    [(1, "global", 1), (3, "focused", 3), (10, "summaries", 20)],
)
@pytest.mark.usefixtures("rough_posterior")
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
    assert _format_row(pd.Series({"sd": 0.2, "2.5%": 0.00028, "50%": 0.012}))["2.5%"] == "0.0003"


@pytest.mark.usefixtures("rough_posterior")
def test_a_constrained_prior_is_drawn_and_tiny_ticks_do_not_touch():
    def simulate(params, rng):
        return bowl({name: 1e12 * value - 1 for name, value in params.items()}, rng)

    prior = {"a": (0, 2e-12), "b": (0, 2e-12)}
    result = space_filling(simulate, prior, 20, constraint=lambda p: p["a"] < p["b"])
    panel = rendered(plot.marginals(result))[1]
    x, y = panel.lines[1].get_data()
    assert np.allclose(y / 1e12, x / 2e-12, atol=0.12)
    boxes = [label.get_window_extent() for label in panel.get_xticklabels()]
    assert all(left.x1 < right.x0 for left, right in pairwise(boxes))
