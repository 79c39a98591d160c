"""The figure of the best real run against the data, and of what it leaves."""

from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from bayesabc.data.labels import Axis, show
from bayesabc.data.series import Series
from bayesabc.posterior.residuals import BestRun, autocorrelation
from bayesabc.reporting import outputs
from bayesabc.reporting.canvas import Canvas
from bayesabc.reporting.style import FAINT, GUIDE, INK, UPRIGHT, View, set_ticks

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_SERIES = 6
MOST_LAGS, MOST_QUANTILES = 30, 2000
SKEWED = 5.0  # a top value over the median, beyond which a linear axis hides most of the data
CAPTION = (
    "Run {id} fits best. Its standardised residuals should scatter evenly about zero, mostly "
    "within ±2, with no long stretch on one side. Their autocorrelation should stay near the grey "
    "band, and their quantiles near the diagonal. NSE is the share of the data's variance that the "
    "run explains (Nash–Sutcliffe)."
)


def panels(run: BestRun) -> dict[str, Series]:
    """By name, with the worst fit first if there are too many. Lone numbers share one panel."""
    found = {one.name: one for one in run.series if one.axis is not None}
    if lone := [one for one in run.series if one.axis is None]:
        names, cells = [one.name for one in lone], np.concatenate([s.positions for s in lone])
        found["values"] = Series("values", Axis.of_keys(names), cells)
    if len(found) <= MOST_SERIES:
        return found
    misfits = {n: np.nanmean(run.standardised[one.positions] ** 2) for n, one in found.items()}
    return {name: found[name] for name in sorted(found, key=lambda name: -misfits[name])}


def figure(run: BestRun, view: View) -> "Figure":
    """A row for each series, and a last row for them all."""
    canvas = Canvas.of(2 * len(view.names) + 2, 2, (3.9, 2.1), view.axes)
    by_name, rows = panels(run), zip(canvas.panels[::2], canvas.panels[1::2], strict=True)
    for name, (left, right) in zip(view.names, rows, strict=False):
        _draw_series(left, right, run, by_name[name], view)
    _draw_autocorrelation(canvas.panels[-2], run)
    _draw_quantiles(canvas.panels[-1], run)
    return canvas.finish()


def _draw_series(fit: Any, scatter: Any, run: BestRun, series: Series, view: View) -> None:
    assert series.axis is not None
    axis, is_curve = series.axis, series.is_curve
    places = outputs.places_along(axis) if is_curve else np.arange(axis.size)
    order = np.argsort(places, kind="stable")
    order = order[run.data.present[series.positions[order]]]
    places, cells = places[order], series.positions[order]
    observed, fitted = run.data.values[cells], run.fitted[cells]
    line = {"linewidth": 1} if is_curve else {"linestyle": "", "marker": "_", "markersize": 12}
    fit.plot(places, fitted, color=INK, label="best run", zorder=5, **line)
    outputs.draw_data(fit, places, observed)
    skill = run.skill(cells)
    explained = "" if np.isnan(skill.explained) else f", NSE {skill.explained:.4g}"
    fit.set_title(f"RMSE {skill.rmse:.3g}{explained}".replace("-", "−"), fontsize="medium")
    fit.set_ylabel(view.label(series.name, UPRIGHT))
    is_skewed = min(observed.min(), fitted.min()) > 0 and observed.max() > SKEWED * np.median(
        observed
    )
    set_ticks(fit.yaxis, logged=bool(is_skewed))

    scatter.axhspan(-2, 2, color=FAINT, linewidth=0, label="within chance (95%)")
    scatter.axhline(0, **GUIDE)
    scatter.scatter(
        places, run.standardised[cells], color=INK, linewidths=0, s=outputs.dot_size(len(cells))
    )
    scatter.set_ylabel("standardised residual")
    set_ticks(scatter.yaxis)
    for panel in (fit, scatter):
        if not is_curve:
            outputs.mark_names(panel, [show(item) for item in axis.items], view)
            continue
        outputs.mark_scale(panel, axis, view)
        if _are_spaced_in_logs(places):
            set_ticks(panel.xaxis, logged=True)


def _are_spaced_in_logs(places: Any) -> bool:
    """As the readings of a pumping test are."""
    return bool(places.dtype == float and places[0] > 0 and places[-1] > SKEWED * np.median(places))


def _draw_autocorrelation(panel: Any, run: BestRun) -> None:
    longest = max(map(len, run.lines), default=0)
    if longest < 3:
        panel.set_axis_off()
        return
    lags = np.arange(1, min(max(longest // 3, 2), MOST_LAGS) + 1)
    margin = 1.96 / np.sqrt(sum(map(len, run.lines)))
    panel.axhspan(-margin, margin, color=FAINT, linewidth=0)
    heights = [autocorrelation(run.standardised, run.lines, lag) for lag in lags.tolist()]
    panel.bar(lags, heights, 0.5, color=INK)
    panel.set(xlabel="measurements apart", ylabel="autocorrelation")
    panel.set_ylim(min(-0.5, 1.1 * min(*heights, -margin)), 1)
    set_ticks(panel.xaxis, whole=True)
    set_ticks(panel.yaxis)


def _draw_quantiles(panel: Any, run: BestRun) -> None:
    scores = np.sort(run.standardised[run.data.present])
    quantiles = special.ndtri((np.arange(len(scores)) + 0.5) / len(scores))
    kept = np.unique((quantiles * MOST_QUANTILES / 8).round(), return_index=True)[1]
    panel.scatter(
        quantiles[kept], scores[kept], color=INK, linewidths=0, s=outputs.dot_size(len(kept))
    )
    panel.plot(quantiles[[0, -1]], quantiles[[0, -1]], label="expected", **GUIDE)
    panel.set(xlabel="normal quantile", ylabel="standardised residual")
    set_ticks(panel.xaxis)
    set_ticks(panel.yaxis)
