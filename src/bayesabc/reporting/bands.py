"""Figures of how far the posterior can be trusted."""

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesabc._arrays import Array
from bayesabc.posterior.fitted import FittedPosterior
from bayesabc.problem.marginals import parse_marginal
from bayesabc.problem.prior import Prior
from bayesabc.reporting.canvas import Canvas
from bayesabc.reporting.marginal import DrawnMarginal, marginals_of
from bayesabc.reporting.regions import BAR_WIDTH
from bayesabc.reporting.style import GUIDE, INK, MUTED, TINT, UPRIGHT, View, set_ticks

if TYPE_CHECKING:
    from matplotlib.figure import Figure

BAND = "where more runs could put it (95%)"
PRIOR_DRAWS, PRIOR_BINS = 40_000, 40


def marginals(fitted: FittedPosterior, view: View) -> "Figure":
    canvas, by_name = Canvas.strip(len(view.names), view.axes), marginals_of(fitted)
    prior = _PriorMarginals(fitted.prior)
    for name, panel in zip(view.names, canvas.panels, strict=True):
        marginal, band = by_name[name], fitted.uncertainty.marginal(name)
        draw = _draw_bars if marginal.is_integer else _draw_curves
        draw(panel, marginal, band, prior, name)
        panel.set(xlabel=view.label(name), xlim=marginal.window)
        set_ticks(panel.xaxis, marginal.logged, marginal.is_integer)
        set_ticks(panel.yaxis)
    marks = canvas.labelled()
    return canvas.finish({label: marks[label] for label in ("posterior", BAND, "prior")} | marks)


def _draw_curves(
    panel: Any, marginal: DrawnMarginal, band: pd.DataFrame, prior: "_PriorMarginals", name: str
) -> None:
    values, known = marginal.from_unit(marginal.curve.places), band.index.to_numpy()
    if marginal.logged:
        band = band.mul(known, axis=0)
    # The band is as noisy as the nodes that it was integrated on. The draws say how much is detail.
    curves = [np.interp(values, known, band[column]) for column in ("low", "median", "high")]
    low, median, high = np.sort([marginal.curve.smoothed(curve) for curve in curves], axis=0)
    panel.plot(values, median, color=INK, label="posterior")
    panel.fill_between(values, low, high, color=TINT, linewidth=0, label=BAND)
    panel.plot(values, prior.density(name, marginal, values), label="prior", **GUIDE)
    panel.set_ylabel("density of the log" if marginal.logged else "density")
    panel.set_ylim(0, 1.08 * min(high.max(), 3 * band["mean"].max()))


def _draw_bars(
    panel: Any, marginal: DrawnMarginal, band: pd.DataFrame, prior: "_PriorMarginals", name: str
) -> None:
    edges, values = marginal.bar_edges, band.index.to_numpy()
    centres, width = (edges[1:] + edges[:-1]) / 2, BAR_WIDTH * (edges[1] - edges[0])
    low, mean, high = (marginal.bars(values, band[c].to_numpy()) for c in ("low", "mean", "high"))
    panel.bar(centres, high - low, width, low, color=TINT)[0].set_label(BAND)
    outline = {"fill": False, "edgecolor": INK, "linewidth": 1 if marginal.is_discrete else 0.4}
    panel.bar(centres, mean, width, **outline)[0].set_label("posterior")
    heights = marginal.bars(prior.draws(name))
    sides = centres - width / 2, centres + width / 2
    panel.hlines(heights, *sides, color=MUTED, linewidth=1, linestyle="--", label="prior")
    panel.set(ylabel="probability", ylim=(0, 1.08 * high.max()))


class _PriorMarginals:
    def __init__(self, prior: Prior) -> None:
        self._prior = prior

    def draws(self, name: str) -> Array:
        return self._values[:, self._prior.names.index(name)]

    def density(self, name: str, marginal: DrawnMarginal, values: Array) -> Array:
        """Along the axis as it is drawn."""
        spec, stretch = self._prior.spec, values if marginal.logged else 1
        if isinstance(spec, Mapping) and name in spec and self._prior.constraint is None:
            return np.asarray(stretch * np.exp(parse_marginal(name, spec[name]).logpdf(values)))
        # Bins of equal mass, since a narrow window may hold few of the prior's draws.
        edges = np.quantile(self.draws(name), np.linspace(0, 1, PRIOR_BINS + 1))
        heights = 1 / PRIOR_BINS / np.maximum(np.diff(edges), np.finfo(float).tiny)
        return marginal.curve.smoothed(
            stretch * np.interp(values, (edges[1:] + edges[:-1]) / 2, heights)
        )

    @cached_property
    def _values(self) -> Array:
        return self._prior.space.to_values(self._prior.draw(PRIOR_DRAWS, np.random.default_rng(0)))


def history(table: pd.DataFrame, view: View) -> "Figure":
    """`table` is what `FittedPosterior.history` gives."""
    canvas = Canvas.strip(len(view.names), view.axes)
    for name, panel in zip(view.names, canvas.panels, strict=True):
        course = table[table["parameter"] == name]
        runs, low, high = course["simulations"], course["mean_low"], course["mean_high"]
        panel.plot(
            runs, course["mean"], color=INK, marker="o", markersize=4, label="posterior mean"
        )
        panel.fill_between(runs, low, high, color=TINT, linewidth=0, label=BAND)
        panel.vlines(runs, low, high, color=TINT, zorder=1)  # a lone stage has no area to fill
        if len(rough := course[~course["reliable"]]):
            hollow = {"color": INK, "markerfacecolor": "white", "markersize": 5}
            panel.plot(rough["simulations"], rough["mean"], "o", label="rough estimate", **hollow)
        panel.set(xlabel="simulations", ylabel=view.label(name, UPRIGHT))
        set_ticks(panel.xaxis, whole=True)
        set_ticks(panel.yaxis)
    return canvas.finish()
