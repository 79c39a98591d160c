"""Figures of how far the posterior can be trusted."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from bayesabc.reporting.canvas import INK, literal, spans_decades, strip

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from bayesabc.result import Result


def marginals(result: "Result") -> "Figure":
    """Each marginal density, with the 95% band that the limited budget leaves around it."""
    uncertainty, draws = result.uncertainty(), result.sample(4000)
    figure, axes = strip(len(result.names))
    for name, panel in zip(result.names, axes, strict=True):
        low, high = draws[name].quantile([0.0005, 0.9995])
        band = uncertainty.marginal(name)
        first, last = band.index.searchsorted([low, high])
        band = band.iloc[max(first - 1, 0) : last + 1]
        if logged := spans_decades(draws[name].to_numpy()):
            band = band.mul(band.index.to_numpy(), axis=0)
            panel.set_xscale("log")
        panel.fill_between(band.index, band["low"], band["high"], color=INK, alpha=0.25, lw=0)
        panel.plot(band.index, band["median"], color=INK)
        panel.set(xlabel=literal(name), ylabel="density of the log" if logged else "density")
        panel.set_ylim(bottom=0)
    return figure


def history(result: "Result", at: int | Sequence[int] = 8) -> "Figure":
    """Each posterior mean and its 95% interval over the run. Hollow marks are rough estimates."""
    table = result.history(at)
    figure, axes = strip(len(result.names))
    for name, panel in zip(result.names, axes, strict=True):
        course = table[table["parameter"] == name]
        runs, faces = course["simulations"], [INK if ok else "white" for ok in course["reliable"]]
        panel.fill_between(
            runs, course["mean_low"], course["mean_high"], color=INK, alpha=0.25, lw=0
        )
        panel.plot(runs, course["mean"], color=INK)
        panel.scatter(runs, course["mean"], s=18, edgecolors=INK, facecolors=faces, zorder=3)
        panel.set(xlabel="simulations", ylabel=f"mean of {literal(name)}")
    return figure
