"""An array parameter along its coordinates: its mean, its sd and a few draws."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from bayesabc._arrays import Array
from bayesabc.posterior.fitted import FittedPosterior
from bayesabc.reporting.canvas import Canvas
from bayesabc.reporting.style import ACCENT, INK, SHADE, TINT, View, spans_decades

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DRAWN_LINES, DRAWN_MAPS = 5, 4
CAPTION = (
    "The mean is smoother than the truth. Each draw is one possible truth, and where the sd is "
    "small they agree."
)


class Places(NamedTuple):
    coordinates: Array
    """(values, 1 or 2)."""
    labels: list[str]


def places_of(fitted: FittedPosterior, name: str, given: Any = None) -> Places:
    """As `given`, or as the study file had them, or else by index."""
    shape, field = fitted.parameters.arrays[name], fitted.prior.independent.fields.get(name)
    size = int(np.prod(shape))
    if given is not None:
        table = pd.DataFrame(given)
        if (
            len(table) != size
            or table.shape[1] > 2
            or table.select_dtypes("number").shape != table.shape
        ):
            raise ValueError(
                f"`coordinates` has shape {table.shape}. Give one or two columns of numbers, with "
                f"a row for each of the {size:,} values of {name}."
            )
        labels = [c if isinstance(c, str) else "xy"[i] for i, c in enumerate(table.columns)]
        return Places(table.to_numpy(float), labels)
    if field is not None and field.placement is not None and len(field.placement.labels) <= 2:
        return Places(field.placement.coordinates, list(field.placement.labels))
    if len(shape) == 2:
        return Places(np.indices(shape).reshape(2, -1)[::-1].T * 1.0, ["column", "row"])
    return Places(np.arange(size)[:, None] * 1.0, ["index"])


def figure(
    fitted: FittedPosterior, view: View, places: Places, truth: Array | None = None
) -> "Figure":
    [name], parameters = view.names, fitted.parameters
    draws = fitted.summary_values[:, [parameters.columns[e] for e in parameters.entries[name]]]
    field = fitted.prior.independent.fields.get(name)
    label = view.label(name)
    if (field is not None and field.is_log) or spans_decades(draws.ravel()):
        label, draws = f"log₁₀ {label}", np.log10(draws)
        truth = None if truth is None else np.log10(truth)
    draw = _along_a_line if len(places.labels) == 1 else _as_maps
    return draw(draws, truth, places, label, view)


def _along_a_line(
    draws: Array, truth: Array | None, places: Places, label: str, view: View
) -> "Figure":
    canvas, order = Canvas.of(2, 1, (6.4, 2.0), view.axes), np.argsort(places.coordinates[:, 0])
    (top, bottom), along, draws = canvas.panels, places.coordinates[order, 0], draws[:, order]
    low, high = np.quantile(draws, [0.05, 0.95], axis=0)
    top.fill_between(along, low, high, color=TINT, linewidth=0, label="90% interval")
    top.plot(along, draws[:DRAWN_LINES].T, color=SHADE, linewidth=0.6)[0].set_label("draws")
    top.plot(along, draws.mean(axis=0), color=INK, label="mean")
    if truth is not None:
        top.plot(along, truth[order], color=ACCENT, linestyle="--", linewidth=1, label="truth")
    bottom.plot(along, draws.std(axis=0), color=INK)
    top.set_ylabel(label)
    bottom.set(ylabel="sd", xlabel=view.label(places.labels[0]), ylim=(0, None))
    return canvas.finish()


def _as_maps(draws: Array, truth: Array | None, places: Places, label: str, view: View) -> "Figure":
    maps = {"mean": draws.mean(axis=0), "sd": draws.std(axis=0)}
    maps |= {} if truth is None else {"truth": truth}
    maps |= {f"draw {n + 1}": draws[n] for n in range(DRAWN_MAPS - (truth is not None))}
    canvas, scale = Canvas.of(len(maps), 3, (2.7, 2.2), view.axes), np.quantile(draws, [0.01, 0.99])
    for panel, (title, values) in zip(canvas.panels, maps.items(), strict=True):
        low, high = (0, values.max()) if title == "sd" else scale
        colours = {"cmap": "magma" if title == "sd" else "viridis", "vmin": low, "vmax": high}
        shown = _map(panel, places.coordinates, values, colours)
        panel.set_title(title, fontsize="medium")
        panel.set(xlabel=view.label(places.labels[0]), ylabel=view.label(places.labels[1]))
        panel.label_outer()
        if title in ("mean", "sd"):
            bar = canvas.figure.colorbar(shown, ax=panel, label=label if title == "mean" else "")
            bar.ax.tick_params(labelsize="small")
    return canvas.figure


def _map(panel: Any, coordinates: Array, values: Array, colours: dict[str, Any]) -> Any:
    """Cells if the places fill much of a grid, and otherwise dots."""
    (xs, columns), (ys, rows) = (np.unique(axis, return_inverse=True) for axis in coordinates.T)
    if len(xs) * len(ys) > 4 * len(values):
        return panel.scatter(*coordinates.T, c=values, s=min(8000 / len(values), 60), **colours)
    grid = np.full((len(ys), len(xs)), np.nan)
    grid[rows, columns] = values
    return panel.pcolormesh(xs, ys, grid, shading="nearest", **colours)
