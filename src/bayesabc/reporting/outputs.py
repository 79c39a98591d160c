"""Panels of simulated values against observed ones."""

from typing import Any

import numpy as np
import pandas as pd

from bayesabc._arrays import Array
from bayesabc.data.labels import Axis, show
from bayesabc.reporting.canvas import Canvas, inches_across
from bayesabc.reporting.style import DATA, SHADE, View, literal, set_ticks

MOST_TICKS = 24
MOST_SERIES = 60  # panels of one figure
# For ticks that are years, months, days, hours, minutes or seconds apart.
DATE_FORMATS = {
    "formats": ["%Y", "%b %Y", "%d %b", "%H:%M", "%H:%M", "%S.%f"],
    "zero_formats": ["%Y", "%b %Y", "%d %b", "%d %b", "%H:%M", "%H:%M"],
    "offset_formats": ["", "", "%Y", "%d %b %Y", "%d %b %Y", "%d %b %Y %H:%M"],
}
DURATIONS = ("days", "hours", "minutes", "seconds")


def wide_panels(count: int, axes: Any) -> Canvas:
    columns = 1 if count <= 3 else 2 if count <= 8 else 3 if count <= 18 else 5
    width = {1: 6.4, 5: 2.4}.get(columns, 3.3)
    return Canvas.of(
        count, columns, (width, 2.8 if count == 1 else 1.5 if columns == 5 else 1.9), axes
    )


def axis_name(axis: Axis) -> str:
    if axis.name is not None:
        return show(axis.name)
    return "" if axis.is_labelled else "position"


def places_along(axis: Axis) -> Any:
    """Dates or numbers, as Matplotlib takes them."""
    if axis.scale == "duration":
        return axis.places() / pd.Timedelta(1, _unit_of(axis)).total_seconds()
    return np.array(axis.meanings, dtype="datetime64[us]" if axis.is_dated else float)


def mark_scale(panel: Any, axis: Axis, view: View) -> None:
    """Ticks and a label for an axis of dates, durations or numbers."""
    from matplotlib import dates

    name = axis_name(axis)
    most = int(np.clip(1.6 * inches_across(panel), 4, 9))
    if axis.scale == "duration" and name not in view.labels:
        name = f"{name or 'time'} ({_unit_of(axis)})"
    panel.set_xlabel(view.label(name))
    if axis.is_dated:
        untyped: Any = dates
        # Ticks on round days would crowd at the end of each month.
        locator = untyped.AutoDateLocator(None, most // 3 + 1, most, interval_multiples=False)
        panel.xaxis.set_major_locator(locator)
        panel.xaxis.set_major_formatter(untyped.ConciseDateFormatter(locator, **DATE_FORMATS))
    else:
        set_ticks(panel.xaxis, whole=is_whole(places_along(axis)), most=most)


def drop_repeated_labels(canvas: Canvas) -> None:
    """Of our panels in one column, only the lowest needs the label that they share."""
    if not canvas.is_ours:
        return
    columns = canvas.panels[0].get_gridspec().ncols
    for upper, lower in zip(canvas.panels, canvas.panels[columns:], strict=False):
        if upper.get_xlabel() == lower.get_xlabel():
            upper.set_xlabel("")
            upper.xaxis.offsetText.set_visible(upper.get_xlim() != lower.get_xlim())


def mark_names(panel: Any, names: list[str], view: View) -> None:
    """Ticks at 0, 1, 2..., as many as fit."""
    ticks = range(0, len(names), -(-len(names) // MOST_TICKS))
    texts = [view.labels.get(names[tick]) or literal(names[tick]) for tick in ticks]
    slanted = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"}
    panel.set_xticks(ticks, texts, **(slanted if sum(map(len, texts)) > 30 else {}))


def draw_data(panel: Any, places: Any, observed: Array) -> None:
    if (present := ~np.isnan(observed)).any():
        size = dot_size(int(present.sum()))
        panel.scatter(places[present], observed[present], s=size, linewidths=0, **DATA)


def dot_size(count: int) -> float:
    return float(np.clip(600 / count, 3, 14))


def draw_histogram(panel: Any, values: Array, edges: Array, **style: Any) -> None:
    """Outliers go into the end bins rather than flatten the rest."""
    values = np.clip(values[np.isfinite(values)], edges[0], edges[-1])
    shares = np.histogram(values, edges)[0] / max(len(values), 1)
    panel.stairs(shares, edges, **{"fill": True, "color": SHADE} | style)


def bin_edges(values: Array) -> Array:
    """Counts get bins that each hold equally many whole numbers."""
    values = values[np.isfinite(values)] if np.isfinite(values).any() else np.zeros(1)
    low, high = np.quantile(values, [0.1, 0.9])
    low, high = np.clip([2 * low - high, 2 * high - low], values.min(), values.max())
    if not low < high:
        low, high = values.min(), values.max()
    count = int(np.clip(np.sqrt(len(values)) * 1.3, 6, 24))
    if is_whole(values):
        low, high = np.floor(low) - 0.5, np.ceil(high) + 0.5
        step = np.ceil((high - low) / count)
        return np.asarray(low + step * np.arange(max(np.ceil((high - low) / step), 1) + 1))
    if not low < high:
        return np.asarray(low + 0.01 * abs(low) * np.array([-1, 1]))
    return np.linspace(low, high, count + 1)


def finish_histogram(panel: Any, observed: float, label: str, whole: bool) -> None:
    if not np.isnan(observed):
        panel.axvline(observed, **DATA)
    panel.set(xlabel=label, yticks=[])
    panel.spines["left"].set_visible(False)
    set_ticks(panel.xaxis, whole=whole)


def is_whole(values: Array) -> bool:
    finite = values[np.isfinite(values)]
    return bool(np.all((finite == np.rint(finite)) & (np.abs(finite) < 2**50)))


def _unit_of(durations: Axis) -> Any:
    span = pd.Timedelta(seconds=np.ptp(durations.places()))
    units: Any = DURATIONS
    return next((unit for unit in units if span >= pd.Timedelta(3, unit)), units[-1])
