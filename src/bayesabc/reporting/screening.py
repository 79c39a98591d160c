"""Figures of an emulator: its left-out predictions, and its Sobol indices."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesabc.data.series import Series
from bayesabc.gp.low_rank import spaced
from bayesabc.reporting import outputs
from bayesabc.reporting.canvas import Canvas
from bayesabc.reporting.style import GUIDE, INK, OVERLAYS, SHADE, View, lighter, set_ticks
from bayesabc.screening.model import WholeModel

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_PANELS, MOST_BARS, MOST_DOTS = 12, 20, 1500
SHORTEST_CURVE = 5


def panels(model: WholeModel) -> dict[str, Series]:
    """Each curve that varies, and each other number that does."""
    found, is_varying = {}, np.isin(np.arange(len(model.runs.names)), model.varying)
    for series in model.runs.series:
        if series.is_curve and is_varying[series.positions].sum() >= SHORTEST_CURVE:
            found[series.name] = series
            continue
        for cell in series.positions[is_varying[series.positions]]:
            found[model.runs.names[cell]] = Series(model.runs.names[cell], None, np.array([cell]))
    return found


def validation(model: WholeModel, table: pd.DataFrame, view: View) -> "Figure":
    canvas, by_name = Canvas.strip(len(view.names), view.axes), panels(model)
    means, doubts, noises = model.left_out
    for name, panel in zip(view.names, canvas.panels, strict=True):
        cells = np.intersect1d(by_name[name].positions, model.varying)
        actual, predicted, sds = (
            part[:, cells].ravel()[spaced(len(means) * len(cells), MOST_DOTS)]
            for part in (model.runs.table, means, np.hypot(doubts, noises))
        )
        low, high = predicted - 1.645 * sds, predicted + 1.645 * sds
        panel.vlines(predicted, low, high, color=SHADE, linewidth=0.5, label="90% interval")
        panel.scatter(
            predicted, actual, s=5, color=INK, linewidths=0, zorder=3, label="left-out run"
        )
        panel.axline((predicted[0], predicted[0]), slope=1, **GUIDE)
        explained = table["explained"].iloc[cells].median()
        panel.set_title(f"{view.label(name)}\n{explained:.0%} explained", fontsize="medium")
        panel.set(xlabel="predicted", ylabel="simulated")
        set_ticks(panel.xaxis)
        set_ticks(panel.yaxis)
    return canvas.finish()


def sobol(model: WholeModel, table: pd.DataFrame, view: View) -> "Figure":
    by_name, canvas = panels(model), outputs.wide_panels(len(view.names), view.axes)
    names = list(table.index.get_level_values("parameter").unique())
    columns = {str(key): table[key].to_numpy().reshape(-1, len(names)) for key in table}
    shown = np.concatenate([by_name[name].positions for name in view.names])
    ranking = np.argsort(-np.nanmean(columns["total"][shown], axis=0), kind="stable")
    for name, panel in zip(view.names, canvas.panels, strict=True):
        series = by_name[name]
        own = {key: column[series.positions] for key, column in columns.items()}
        if series.axis is None:
            _bars(panel, own, names, np.sort(ranking[:MOST_BARS]), view)
        else:
            _curves(panel, own, names, np.sort(ranking[: len(OVERLAYS)]), series, view)
        panel.set_title(view.label(name, 40), fontsize="medium")
    outputs.drop_repeated_labels(canvas)
    return canvas.finish()


def _bars(panel: Any, own: dict[str, Any], names: list[str], kept: Any, view: View) -> None:
    for kind, offset, colour in (("first", -0.2, INK), ("total", 0.2, SHADE)):
        places, label = np.arange(len(kept)) + offset, {"first": "alone", "total": "in all"}[kind]
        panel.bar(places, own[kind][0, kept], 0.4, color=colour, label=f"{label} ({kind})")
        panel.vlines(places, own[f"{kind}_low"][0, kept], own[f"{kind}_high"][0, kept], "black")
    outputs.mark_names(panel, [names[column] for column in kept], view)
    panel.set(ylabel="share of variance", ylim=(0, None))


def _curves(
    panel: Any, own: dict[str, Any], names: list[str], kept: Any, series: Series, view: View
) -> None:
    assert series.axis is not None
    places = outputs.places_along(series.axis)
    for column, style in zip(kept, OVERLAYS, strict=False):
        low, high = own["total_low"][:, column], own["total_high"][:, column]
        panel.fill_between(places, low, high, color=lighter(style["color"]), linewidth=0)
        panel.plot(places, own["total"][:, column], label=view.label(names[column]), **style)
    panel.set(ylabel="total index", ylim=(0, 1.02))
    outputs.mark_scale(panel, series.axis, view)
