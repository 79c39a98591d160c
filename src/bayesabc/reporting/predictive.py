"""The figure of the data against a prediction, or against several overlaid."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from bayesabc._arrays import Array
from bayesabc.data.labels import Axis, show
from bayesabc.data.layout import lay_out
from bayesabc.data.series import panels_of
from bayesabc.posterior.fitted import FittedPosterior
from bayesabc.prediction import Draws
from bayesabc.problem.run_outputs import RunOutputs
from bayesabc.reporting import outputs
from bayesabc.reporting.canvas import Canvas, sample_line
from bayesabc.reporting.style import (
    MUTED,
    OVERLAYS,
    SHADE,
    TINT,
    UPRIGHT,
    View,
    draw_interval,
    lighter,
    set_ticks,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DRAWS = 2000  # leave the edge of a 90% band uncertain by 3% of its half-width
FEWEST_DRAWS, MOST_VALUES = 400, 2_000_000
MOST_PANELS = 12
FEW_NUMBERS = 4  # fit in one row of panels
NARROWEST_BAR = 0.02  # of its panel's height, below which values need panels of their own
LEVEL, INNER_LEVEL = 0.9, 0.5


@dataclass(frozen=True)
class _Output:
    """What one prediction has for one panel."""

    axis: Axis | None
    """None for a lone number."""
    is_curve: bool
    values: Array
    """(draws, cells)."""
    observed: Array

    def band(self, level: float) -> Array:
        """Its two edges (2, cells), over the draws that have each cell. Level 0 is the median."""
        finite = np.isfinite(self.values)
        quantile = np.quantile if finite.all() else np.nanquantile
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # empty cells
            edges = quantile(np.where(finite, self.values, np.nan), _tails(level), axis=0)
        return np.asarray(edges)


def affordable(fitted: FittedPosterior, draws: int, values: int = MOST_VALUES) -> int:
    """Fewer draws where the output is long, since the cost goes with their product."""
    stored = RunOutputs(fitted.record)
    first = next(run for run in fitted.record.simulations if run.error is None)
    cells = len(lay_out(stored[first.id])[1])
    return int(np.clip(values // max(cells, 1), FEWEST_DRAWS, draws))


def names_in(predictions: Iterable[Draws]) -> tuple[list[str], list[str]]:
    """The panels, with those that have data first; and everything that can be labelled."""
    found = [item for draws in predictions for item in _outputs(draws).items()]
    found.sort(key=lambda item: bool(np.isnan(item[1].observed).all()))
    panels = list(dict.fromkeys(name for name, _ in found))
    others = [outputs.axis_name(one.axis) for _, one in found if one.axis is not None]
    others += [name for _, one in found if not one.is_curve for name in _categories(one)]
    return panels, [*panels, *dict.fromkeys(filter(None, others))]


def worth_showing(names: list[str], predictions: Iterable[Draws]) -> list[str]:
    """Not those that have no data and are the same in every draw, such as a column of doses."""
    found = [item for draws in predictions for item in _outputs(draws).items()]
    telling = {
        name
        for name, one in found
        if not np.isnan(one.observed).all() or not np.allclose(one.values, one.values[0], 1e-9, 0)
    }
    return [name for name in names if name in telling] or names


def panels_named(names: Iterable[str], predictions: Iterable[Draws]) -> list[str]:
    """The name of a long table's column stands for all its series."""
    panels: dict[str, list[str]] = {}
    for draws in predictions:
        for series in draws.series:
            own = np.isin(np.arange(draws.values.shape[1]), series.positions)
            found = [one.name for one in panels_of(draws.series) if own[one.positions[0]]]
            panels.setdefault(series.name, found)
    return [panel for name in names for panel in panels.get(name, [name])]


def prediction(predictions: Mapping[str, Draws], view: View, level: float) -> "Figure":
    """The keys of `predictions` name them in the legend, if there are several."""
    by_prediction = [_outputs(draws) for draws in predictions.values()]
    shown = [
        {number: found[name] for number, found in enumerate(by_prediction) if name in found}
        for name in view.names
    ]
    firsts = [next(iter(drawn.values())) for drawn in shown]
    if all(first.axis is None for first in firsts):
        canvas = Canvas.strip(len(shown), view.axes)
    else:
        canvas = outputs.wide_panels(len(shown), view.axes)
    overlaid = len(predictions) > 1
    for name, drawn, first, panel in zip(view.names, shown, firsts, canvas.panels, strict=True):
        if first.axis is None:
            _draw_number(panel, drawn, view.label(name), level, overlaid)
            continue
        draw = _draw_curve if first.is_curve else _draw_categories
        draw(panel, drawn, view, level, overlaid)
        panel.set_ylabel(view.label(name, UPRIGHT))
        set_ticks(
            panel.yaxis, whole=all(outputs.is_whole(one.values) for one in drawn.values()), most=6
        )
    outputs.drop_repeated_labels(canvas)
    return canvas.finish(_legend_of_several(canvas, predictions, level) if overlaid else None)


def _legend_of_several(canvas: Canvas, names: Iterable[str], level: float) -> dict[str, Any]:
    """Colours stand for the predictions, so what all of them have is shown in grey."""
    from matplotlib.patches import Patch

    grey = {
        "median": sample_line(color=MUTED),
        _band_label(level): Patch(color=lighter(MUTED)),
        _interval_label(level): sample_line(color=MUTED, marker="o", markersize=4),
    }
    entries = {name: sample_line(**line) for name, line in zip(names, OVERLAYS, strict=False)}
    marks = {label: grey.get(label, mark) for label, mark in canvas.labelled().items()}
    return entries | {label: mark for label, mark in marks.items() if label not in entries}


def _outputs(draws: Draws) -> dict[str, _Output]:
    found: dict[str, _Output] = {}
    panels = panels_of(draws.series)
    for series in panels:
        axis, cells = series.axis, series.positions
        # A few numbers with no labels may be unrelated summaries, which no line should join.
        is_list = axis is not None and not axis.is_labelled and axis.size <= MOST_PANELS
        is_curve = series.is_curve and not is_list
        output = _Output(axis, is_curve, draws.values[:, cells], draws.observed[cells])
        parts = [(series.name, output)]
        if len(panels) == 1 and _needs_splitting(output):
            parts = _split(series.name, output)
        for name, part in parts:
            while name in found:
                name += "′"
            found[name] = part
    return found


def _needs_splitting(output: _Output) -> bool:
    if output.axis is None or output.is_curve or output.axis.size > MOST_PANELS:
        return False
    edges = np.nan_to_num(output.band(LEVEL))
    widths = edges[1] - edges[0]
    return output.axis.size <= FEW_NUMBERS or bool(widths.min() < NARROWEST_BAR * np.ptp(edges))


def _split(stem: str, output: _Output) -> list[tuple[str, _Output]]:
    assert output.axis is not None
    names = _categories(output)
    if output.axis.is_numbered:
        names = [f"{stem}[{name}]" for name in names]
    return [
        (name, _Output(None, False, output.values[:, [cell]], output.observed[[cell]]))
        for cell, name in enumerate(names)
    ]


def _categories(output: _Output) -> list[str]:
    return [] if output.axis is None else list(map(show, output.axis.items))


def _draw_curve(
    panel: Any, drawn: dict[int, _Output], view: View, level: float, overlaid: bool
) -> None:
    curves = {number: (one, one.axis) for number, one in drawn.items() if one.is_curve and one.axis}
    bands = []
    for number, (output, axis) in curves.items():
        places, line = outputs.places_along(axis), OVERLAYS[number]
        order = np.argsort(places, kind="stable")
        places, median = places[order], output.band(0)[0, order]
        for share, colour in _shades(level, number, overlaid):
            low, high = output.band(share)[:, order]
            band = panel.fill_between(
                places, low, high, color=colour, lw=0, label=_band_label(share)
            )
            bands.append((np.nansum(high - low) / len(places), band))
            if overlaid:  # the edges show through the other bands
                panel.plot(places, np.column_stack([low, high]), linewidth=0.5, **line)
        panel.plot(places, median, linewidth=1.5, label="median", **line)
    for depth, (_, band) in enumerate(sorted(bands, key=lambda item: item[0])):
        band.set_zorder(1 - depth / len(bands))  # a wide band must not hide a narrow one
    output, axis = next(iter(curves.values()))
    places = outputs.places_along(axis)
    outputs.draw_data(panel, places, output.observed)
    if len(seen := places[~np.isnan(output.observed)]) and seen.max() < places.max():
        panel.axvline(seen.max(), color=MUTED, linestyle=":", linewidth=1, label="end of the data")
    panel.margins(x=0.015)
    outputs.mark_scale(panel, axis, view)


def _draw_categories(
    panel: Any, drawn: dict[int, _Output], view: View, level: float, overlaid: bool
) -> None:
    first = next(iter(drawn.values()))
    names = _categories(first)
    names += list(
        dict.fromkeys(n for o in drawn.values() for n in _categories(o) if n not in names)
    )
    width = 0.6 / len(drawn)
    for slot, (number, output) in enumerate(drawn.items()):
        own = _categories(output) or names[:1]
        places = np.arange(len(own)) if output is first else np.array([*map(names.index, own)])
        places = places + width * (slot - (len(drawn) - 1) / 2)
        for share, colour in _shades(level, number, overlaid):
            low, high = output.band(share)
            bars = panel.bar(places, high - low, width, low, color=colour)
            bars[0].set_label(_band_label(share))
        sides = places - width / 2, places + width / 2
        panel.hlines(output.band(0)[0], *sides, color=OVERLAYS[number]["color"], label="median")
    outputs.draw_data(panel, np.arange(len(first.observed)), first.observed)
    panel.use_sticky_edges = False
    outputs.mark_names(panel, names, view)
    assert first.axis is not None
    panel.set_xlabel(view.label(outputs.axis_name(first.axis)))


def _draw_number(
    panel: Any, drawn: dict[int, _Output], label: str, level: float, overlaid: bool
) -> None:
    """A histogram, and below it the band."""
    pooled = np.concatenate([output.values.ravel() for output in drawn.values()])
    observed = float(next(iter(drawn.values())).observed[0])
    edges = outputs.bin_edges(pooled)
    for number, output in drawn.items():
        style = {"fill": False, **OVERLAYS[number]} if overlaid else {"label": "draws"}
        outputs.draw_histogram(panel, output.values.ravel(), edges, **style)
    top = panel.get_ylim()[1]
    for slot, (number, output) in enumerate(drawn.items()):
        text = _interval_label(level)
        interval = [output.band(level)[0, 0], output.band(0)[0, 0], output.band(level)[1, 0]]
        draw_interval(panel, interval, slot, top, OVERLAYS[number]["color"], text)
    outputs.finish_histogram(panel, observed, label, outputs.is_whole(pooled))


def _shades(level: float, number: int, overlaid: bool) -> list[tuple[float, Any]]:
    """The bands to draw, from the outside in."""
    if overlaid:
        return [(level, lighter(OVERLAYS[number]["color"]))]
    return [(level, TINT), (INNER_LEVEL, SHADE)] if level > INNER_LEVEL else [(level, SHADE)]


def _band_label(level: float) -> str:
    return f"{_percent(level)} band"


def _interval_label(level: float) -> str:
    return f"median and {_percent(level)} interval"


def _percent(level: float) -> str:
    return f"{100 * level:g}%"


def _tails(level: float) -> list[float]:
    return [(1 - level) / 2, (1 + level) / 2]
