"""The corner plot, of one result or of several overlaid."""

import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesabc.posterior.fitted import FittedPosterior
from bayesabc.reporting import regions
from bayesabc.reporting.canvas import LEGEND, Canvas, inches_across, sample_line
from bayesabc.reporting.marginal import DrawnMarginal, marginals_of, on_one_axis
from bayesabc.reporting.style import (
    ACCENT,
    INK,
    MUTED,
    OVERLAYS,
    SHADE,
    TINT,
    View,
    draw_interval,
    has_crowded_ticks,
    set_ticks,
)
from bayesabc.reporting.text import format_numbers

if TYPE_CHECKING:
    from matplotlib.figure import Figure

INTERVAL = "median and 95% interval"
RUN: dict[str, Any] = {"marker": "o", "markersize": 1.8, "markeredgewidth": 0, "color": MUTED}
TRUTH: dict[str, Any] = {"color": ACCENT, "linewidth": 1, "zorder": 3}


@dataclass(frozen=True)
class _Parameter:
    """What a row and a column of the plot show."""

    name: str
    marginals: dict[int, DrawnMarginal]
    """By the number of the result. One that lacks the parameter has none."""
    truth: float | None

    @property
    def logged(self) -> bool:
        return any(marginal.logged for marginal in self.marginals.values())

    def lay_along(self, axis: Any) -> None:
        ends = [end for marginal in self.marginals.values() for end in marginal.window]
        low, high = min(ends), max(ends)
        if self.truth is not None and self.logged and self.truth > 0:
            low, high = min(low, self.truth / 1.5), max(high, self.truth * 1.5)
        elif self.truth is not None and not self.logged and not low < self.truth < high:
            margin = 0.04 * np.ptp([low, high, self.truth])
            low, high = min(low, self.truth - margin), max(high, self.truth + margin)
        axis.axes.set(**{f"{axis.axis_name}lim": (low, high)})
        whole = all(marginal.is_integer for marginal in self.marginals.values())
        set_ticks(axis, self.logged, whole, most=4)


def posterior(
    fits: Mapping[str, FittedPosterior],
    view: View,
    truth: Mapping[str, float],
    with_runs: bool = True,
) -> "Figure":
    """The keys of `fits` name them in the legend, if there are several."""
    parameters = _parameters(list(fits.values()), view.names, truth)
    count, overlaid = len(parameters), len(fits) > 1
    runs = next(iter(fits.values())).simulations if with_runs and not overlaid else None
    side = float(np.clip(11 / count, 1.2, 2.0)) if count > 1 else 3.4
    canvas, panels = _lay_out(count, side, view.axes)
    for (row, column), panel in panels.items():
        x, y = parameters[column], parameters[row]
        x.lay_along(panel.xaxis)
        if row == column:
            _draw_diagonal(panel, x, len(fits))
        else:
            y.lay_along(panel.yaxis)
            _draw_pair(panel, x, y, len(fits), runs)
        if x.truth is not None:
            panel.axvline(x.truth, **_truth_style(overlaid))
        panel.xaxis.set_visible(row == count - 1)
        panel.yaxis.set_visible(column == 0 and row > 0)
        panel.set_xlabel(view.label(x.name, int(12 * side)))
        panel.set_ylabel(view.label(y.name, int(12 * side)))
    lowest = [panel for (row, _), panel in panels.items() if row == count - 1]
    if any(has_crowded_ticks(panel) for panel in lowest):
        for panel in lowest:
            panel.tick_params(axis="x", labelrotation=45)
    has_dots = runs is not None and sum(name in runs for name in view.names) > 1
    entries = _legend_entries(list(fits), list(panels), has_dots)
    if any(parameter.truth is not None for parameter in parameters):
        entries["true value"] = sample_line(**_truth_style(overlaid))
    if len(panels) == 1:
        return canvas.finish(entries)
    if canvas.is_ours:
        canvas.figure.align_ylabels([panels[row, 0] for row in range(1, count)])
        canvas.figure.align_xlabels(lowest)
    holder = canvas.figure if canvas.is_ours else canvas.panels[count - 1]
    style = LEGEND | ({"fontsize": "large"} if count > 5 else {})
    holder.legend(list(entries.values()), list(entries), loc="upper right", **style)
    return canvas.figure


def _parameters(
    fits: Sequence[FittedPosterior], names: Sequence[str], truth: Mapping[str, float]
) -> list[_Parameter]:
    by_fit, parameters = [marginals_of(fitted) for fitted in fits], []
    for name in names:
        numbers = [number for number, marginals in enumerate(by_fit) if name in marginals]
        marginals = on_one_axis([by_fit[number][name] for number in numbers])
        parameters.append(
            _Parameter(name, dict(zip(numbers, marginals, strict=True)), truth.get(name))
        )
    return parameters


def _lay_out(count: int, side: float, axes: Any) -> tuple[Canvas, dict[tuple[int, int], Any]]:
    """The panels by row and column."""
    cells = [(row, column) for row in range(count) for column in range(row + 1)]
    if axes is None:
        canvas = Canvas.new(count, count, (side, side if count > 1 else 2.6), cells)
        return canvas, dict(zip(cells, canvas.panels, strict=True))
    given = np.size(np.array(axes, dtype=object))
    if count == 2 and given == 1:
        canvas = Canvas.borrowed(1, axes)
        return canvas, {(1, 0): canvas.panels[0]}
    canvas = Canvas.borrowed(given, axes)
    if given != count**2:
        raise ValueError(
            f"A corner plot of {count} parameters needs {count} × {count} axes, and `ax` holds "
            f"{given}. Pass that many, or one with a pair in `parameters`."
        )
    for place, panel in enumerate(canvas.panels):
        if divmod(place, count) not in cells:
            panel.set_axis_off()
    return canvas, {(row, column): canvas.panels[row * count + column] for row, column in cells}


def _draw_pair(
    panel: Any, x: _Parameter, y: _Parameter, results: int, runs: pd.DataFrame | None
) -> None:
    for number in sorted(x.marginals.keys() & y.marginals.keys()):
        regions.draw_regions(panel, x.marginals[number], y.marginals[number], number, results)
    if runs is not None and x.name in runs and y.name in runs:
        panel.plot(runs[x.name], runs[y.name], linestyle="none", **RUN)
    if y.truth is not None:
        panel.axhline(y.truth, **_truth_style(results > 1))


def _draw_diagonal(panel: Any, parameter: _Parameter, results: int) -> None:
    """The densities, and below them the intervals."""
    marginals = parameter.marginals
    top = max(_draw_density(panel, m, number, results) for number, m in marginals.items())
    for number, marginal in marginals.items():
        draw_interval(panel, marginal.interval, number, 1.05 * top, OVERLAYS[number]["color"])
    panel.spines[["left", "top", "right"]].set_visible(False)
    if results == 1:
        _write_interval(panel, marginals[0])


def _draw_density(panel: Any, marginal: DrawnMarginal, number: int, results: int) -> float:
    """Returns its greatest height."""
    line = OVERLAYS[number]
    if marginal.is_integer:
        edges, heights = marginal.bar_edges, marginal.bars(marginal.draws)
        step = edges[1] - edges[0]
        left, right = step * (0.5 + regions.bar_sides(number, results))
        colour = line["color"] if results > 1 else SHADE
        panel.bar(edges[:-1] + left, heights, right - left, align="edge", color=colour)
        return float(heights.max())
    values = marginal.from_unit(marginal.curve.places)
    heights = marginal.curve.heights / marginal.axis_length
    if results == 1:
        panel.fill_between(values, heights, color=TINT, linewidth=0)
    panel.plot(values, heights, linewidth=1.3, **line)
    return float(heights.max())


def _write_interval(panel: Any, marginal: DrawnMarginal) -> None:
    if marginal.is_integer:
        low, median, high = (f"{value:.0f}" for value in marginal.interval)
    elif marginal.logged:
        low, median, high = (f"{value:.2g}" for value in marginal.interval)
    else:
        spread = float(np.ptp(marginal.interval)) / 4
        low, median, high = format_numbers(marginal.interval, spread, 2)
    letters = int(5 + 15 * inches_across(panel))
    text = f"{median} ({low} to {high})".replace("-", "−")
    if len(text) > letters:
        first, rest = text.split(" ", 1)
        text = f"{first}\n{textwrap.fill(rest, letters, break_long_words=False)}"
    style = {"ha": "center", "va": "bottom", "fontsize": "small"}
    written = panel.text(0.5, 1.01, text, transform=panel.transAxes, **style)
    # Above all but the first panel there is an empty one.
    place = panel.get_subplotspec()
    written.set_in_layout(place is None or place.is_first_row())


def _legend_entries(
    names: list[str], cells: list[tuple[int, int]], with_runs: bool
) -> dict[str, Any]:
    from matplotlib.patches import Patch

    overlaid, entries = len(names) > 1, dict[str, Any]()
    if overlaid:
        entries = {name: sample_line(**line) for name, line in zip(names, OVERLAYS, strict=False)}
    if (0, 0) in cells:
        entries[INTERVAL] = sample_line(color=MUTED if overlaid else INK, marker="o", markersize=4)
    if (1, 0) not in cells:
        return entries
    styles = zip(regions.MASSES, regions.FILLS, regions.LINE_WIDTHS, strict=True)
    for mass, fill, width in reversed(list(styles)):
        filled = Patch(facecolor=fill, edgecolor=INK, linewidth=0.5)
        outline = sample_line(color=MUTED, linewidth=width)
        entries[f"{mass:.0%} of the posterior"] = outline if overlaid else filled
    if with_runs:
        entries["simulation"] = sample_line(linestyle="none", **RUN | {"markersize": 3})
    return entries


def _truth_style(overlaid: bool) -> dict[str, Any]:
    return TRUTH | {"color": "black"} if overlaid else TRUTH
