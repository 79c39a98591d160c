"""The smallest regions that hold 95% and 50% of the posterior of a pair of parameters."""

from typing import Any

import numpy as np

from bayesabc._arrays import Array, Mask
from bayesabc.reporting import density
from bayesabc.reporting.marginal import DrawnMarginal
from bayesabc.reporting.style import INK, OVERLAYS, SHADE, TINT

MASSES = (0.95, 0.5)
FILLS = (TINT, SHADE)
LINE_WIDTHS = (0.8, 1.7)
BAR_WIDTH = 0.8


def bar_sides(number: int, results: int) -> Array:
    """Of one result's bar around zero. Those of several results stand side by side."""
    return np.asarray(BAR_WIDTH * (np.array([number, number + 1]) / results - 0.5))


def draw_regions(panel: Any, x: DrawnMarginal, y: DrawnMarginal, number: int, results: int) -> None:
    """Filled for a lone result. Several get outlines, through which the others show."""
    from matplotlib.patches import PathPatch
    from matplotlib.path import Path

    line, sides = OVERLAYS[number], bar_sides(number, results)
    if x.is_discrete:
        outlines = _bars(x, y, sides)
    elif y.is_discrete:
        outlines = [Path(path.vertices[:, ::-1], path.codes) for path in _bars(y, x, sides)]
    else:
        outlines = _contours(x, y)
    for outline, fill, width in zip(outlines, FILLS, LINE_WIDTHS, strict=True):
        style: dict[str, Any] = {"facecolor": fill, "edgecolor": INK, "linewidth": 0.5}
        if results > 1:
            style = {"facecolor": "none", "edgecolor": line["color"], "linewidth": width}
            style["linestyle"] = line["linestyle"]
        panel.add_artist(PathPatch(outline, **style))


def _contours(x: DrawnMarginal, y: DrawnMarginal) -> list[Any]:
    from matplotlib.path import Path

    def path(units: Array) -> Path:
        values = np.column_stack([x.from_unit(units[:, 0]), y.from_unit(units[:, 1])])
        return Path(values, closed=True)

    shown = np.abs([x.unit_draws - 0.5, y.unit_draws - 0.5]).max(axis=0) < 0.501
    shares = [mass / shown.mean() for mass in MASSES]
    found = density.regions(x.unit_draws[shown], y.unit_draws[shown], shares)
    return [Path.make_compound_path(*map(path, outlines)) for outlines in found]


def _bars(x: DrawnMarginal, y: DrawnMarginal, sides: Array) -> list[Any]:
    """For each value of the integer `x`, bars along `y`."""
    from matplotlib.path import Path

    if y.is_discrete:
        edges = y.bar_edges
        counts = np.histogram2d(x.draws, y.draws, [x.bar_edges, edges])[0]
    else:
        edges = y.from_unit(np.linspace(0, 1, len(y.curve.places) + 1))
        counts = np.histogram2d(x.draws, y.draws, [x.bar_edges, edges])[0]
        counts = np.array([y.curve.smoothed(row) for row in counts])
    heights = np.sort(counts, axis=None)[::-1]
    levels = heights[np.searchsorted(np.cumsum(heights) / heights.sum(), MASSES)]
    outlines = []
    for level in levels:
        boxes = []
        for value, row in zip(x.bar_edges[:-1] + 0.5, counts >= level, strict=True):
            left, right = value + sides
            for low, high in _stretches(row, edges, y.is_discrete):
                boxes.append([(left, low), (right, low), (right, high), (left, high)])
        outlines.append(Path.make_compound_path_from_polys(np.array(boxes)))
    return outlines


def _stretches(inside: Mask, edges: Array, separate: bool) -> Array:
    """The ends (k, 2) of each cell that is inside, or of each run of such cells."""
    if separate:
        centres = edges[:-1][inside] + 0.5
        return np.column_stack([centres - BAR_WIDTH / 2, centres + BAR_WIDTH / 2])
    changes = np.flatnonzero(np.diff(inside, prepend=False, append=False))
    return np.asarray(edges[changes].reshape(-1, 2))
