"""A figure of how well the surrogate does on runs that it has not seen."""

from typing import TYPE_CHECKING

import numpy as np
from scipy import special, stats

from bayesabc._arrays import Array
from bayesabc.posterior.fitted import FittedPosterior
from bayesabc.reporting.canvas import Canvas
from bayesabc.reporting.style import FAINT, GUIDE, INK, View, set_ticks

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DOTS = {"s": 5, "color": INK, "linewidths": 0, "label": "left-out run"}


def fit(fitted: FittedPosterior, view: View) -> "Figure":
    if (ranks := fitted.belief.surrogate.calibration_ranks) is None:
        return _residuals(fitted, view)
    return _calibration(fitted, ranks, view)


def caption(fitted: FittedPosterior) -> str:
    if fitted.belief.surrogate.calibration_ranks is None:
        return "Dots should follow the diagonals, and most residuals should lie between −2 and 2."
    return (
        "Left-out runs took the place of the data, so their true parameters are known. Each line "
        "should stay near the diagonal. Above it, the posterior is too high; below it, too low. "
        "If it is flatter in the middle, the posterior is too narrow; if steeper, too wide."
    )


def _calibration(fitted: FittedPosterior, ranks: Array, view: View) -> "Figure":
    """How often the truth fell below each quantile of the posterior."""
    count, levels = len(ranks), np.linspace(0, 1, 101)
    margin = stats.kstwo.ppf(0.95, count)
    canvas = Canvas.strip(len(view.names), view.axes)
    for name, panel in zip(view.names, canvas.panels, strict=True):
        low, high = (levels - margin).clip(0), (levels + margin).clip(max=1)
        panel.fill_between(levels, low, high, color=FAINT, lw=0, label="within chance")
        panel.plot([0, 1], [0, 1], label="calibrated", **GUIDE)
        below = (ranks[:, fitted.prior.axis_of(name), None] <= levels).mean(axis=0)
        panel.plot(levels, below, color=INK, label=f"{count} left-out runs")
        panel.set(xlabel="quantile of the posterior", ylabel="share of truths below")
        panel.set_title(view.label(name), fontsize="medium")
    return canvas.finish()


def _residuals(fitted: FittedPosterior, view: View) -> "Figure":
    quantity, predicted, actual = fitted.belief.surrogate.left_out_misfits(fitted.belief.run_table)
    near = fitted.belief.surrogate.residuals()
    canvas = Canvas.strip(3, view.axes)
    agreement, trend, shape = canvas.panels
    agreement.scatter(predicted, actual, **DOTS)
    ends = [min(predicted.min(), actual.min()), max(predicted.max(), actual.max())]
    agreement.plot(ends, ends, label="perfect agreement", **GUIDE)
    for axis in (agreement.xaxis, agreement.yaxis):
        set_ticks(axis, logged=0 < 10 * ends[0] < ends[1])
    agreement.set(xlabel=f"predicted {quantity}", ylabel=f"simulated {quantity}")
    agreement.set_title("All runs, each left out", fontsize="medium")

    ranks = np.argsort(np.argsort(near.predicted)) + 1
    quantiles = special.ndtri((np.arange(len(ranks)) + 0.5) / len(ranks))
    for scores in near.scores.T:
        trend.scatter(ranks, scores, **DOTS)
        shape.scatter(quantiles, np.sort(scores), **DOTS)
    for level in (-2, 2):
        trend.axhline(level, label="95% should lie between", **GUIDE | {"linestyle": ":"})
    trend.set(xlabel="runs, best predicted first", ylabel="standardised residual")
    trend.set_title("Near the mode: spread", fontsize="medium")
    shape.plot(quantiles[[0, -1]], quantiles[[0, -1]], **GUIDE)
    shape.set(xlabel="normal quantile", ylabel="standardised residual")
    shape.set_title("Near the mode: shape", fontsize="medium")
    return canvas.finish()
