"""The corner plot."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import ndimage

from bayesabc._arrays import Array
from bayesabc.posterior.fitted import FittedPosterior
from bayesabc.reporting.canvas import ACCENT, INK, MUTED, literal, panels, spans_decades

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DRAWS = 10_000
BINS = 48
CONTOURS = (0.95, 0.5)


def posterior(fitted: FittedPosterior, truth: Mapping[str, float] | None = None) -> "Figure":
    names, draws, runs = fitted.names, fitted.sample(DRAWS), fitted.simulations
    truth = truth or {}
    if unknown := [name for name in truth if name not in names]:
        raise ValueError(f"`truth` names {unknown}. Use the prior's names: {list(names)}.")
    logged = {name: spans_decades(draws[name].to_numpy()) for name in names}
    edges = {name: _edges(draws[name].to_numpy(), logged[name]) for name in names}
    side = float(np.clip(12 / len(names), 1.3, 2.0)) if len(names) > 1 else 3.5
    figure, axes = panels(len(names), len(names), side, side)
    for (row, column), panel in np.ndenumerate(axes):
        x, y = names[column], names[row]
        if column > row:
            panel.remove()
            continue
        if column == row:
            panel.stairs(
                np.histogram(draws[x], edges[x])[0], edges[x], fill=True, color=INK, alpha=0.6
            )
            panel.set_yticks([])
            panel.spines["left"].set_visible(False)
        else:
            _regions(
                panel,
                np.histogram2d(draws[x], draws[y], [edges[x], edges[y]])[0],
                edges[x],
                edges[y],
            )
            panel.scatter(runs[x], runs[y], s=3, color=MUTED, alpha=0.6, linewidths=0)
            panel.set(yscale="log" if logged[y] else "linear", ylim=edges[y][[0, -1]])
            panel.set_ylabel(literal(y, int(11 * side)) if column == 0 else "")
            if y in truth:
                panel.axhline(truth[y], color=ACCENT, linewidth=1)
        if x in truth:
            panel.axvline(truth[x], color=ACCENT, linewidth=1)
        panel.set(xscale="log" if logged[x] else "linear", xlim=edges[x][[0, -1]])
        panel.set_xlabel(literal(x, int(11 * side)) if row == len(names) - 1 else "")
        panel.tick_params(labelbottom=row == len(names) - 1, labelleft=column == 0, labelsize=8)
        if len(names) > 4:
            panel.tick_params(axis="x", labelrotation=45)
    figure.align_labels()
    return figure


def _edges(draws: Array, logged: bool) -> Array:
    low, high = np.quantile(draws, [0.0005, 0.9995])
    high = max(high, low + 1e-9 * (abs(low) or 1))
    return np.geomspace(low, high, BINS + 1) if logged else np.linspace(low, high, BINS + 1)


def _regions(panel: Any, counts: Array, x_edges: Array, y_edges: Array) -> None:
    density = ndimage.gaussian_filter(counts, 1.0)
    heights = np.sort(density, axis=None)[::-1]
    levels = heights[np.searchsorted(np.cumsum(heights) / heights.sum(), CONTOURS)]
    x, y = ((edges[1:] + edges[:-1]) / 2 for edges in (x_edges, y_edges))
    for level in levels:
        panel.contourf(x, y, density.T, [level, 2 * heights[0]], colors=[INK], alpha=0.28)
