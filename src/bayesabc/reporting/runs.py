"""Figures of the simulations themselves."""

from typing import TYPE_CHECKING

import numpy as np

from bayesabc.posterior.fitted import FittedPosterior
from bayesabc.reporting.canvas import (
    ACCENT,
    INK,
    MUTED,
    legend,
    literal,
    spans_decades,
    strip,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def simulations(fitted: FittedPosterior) -> "Figure":
    runs, draws = fitted.simulations, fitted.sample(4000)
    batches = np.array([run.batch for run in fitted.record.simulations], dtype=float)
    # Runs of one batch sit side by side, so that none hides another.
    places = batches + 0.7 * (runs["id"].groupby(batches).rank(pct=True).to_numpy() - 0.5)
    figure, axes = strip(len(fitted.names) + 1)
    marks = {
        "done": {"s": 7, "color": INK, "alpha": 0.7, "linewidths": 0, "label": "simulation"},
        "failed": {"s": 18, "color": ACCENT, "marker": "x", "linewidths": 1, "label": "failed"},
        "timeout": {"s": 24, "color": "#d68910", "marker": "+", "label": "timed out"},
    }
    for name, panel in zip([*fitted.names, "discrepancy"], axes, strict=True):
        for status, style in marks.items():
            if (rows := ((runs["status"] == status) & runs[name].notna()).to_numpy()).any():
                panel.scatter(places[rows], runs[name][rows], **style)
        if name in draws:
            low, high = draws[name].quantile([0.025, 0.975])
            panel.axhspan(low, high, color=INK, alpha=0.15, lw=0, label="95% of posterior")
        elif fitted.belief.has_threshold:
            panel.axhline(fitted.threshold, color=MUTED, ls="--", lw=1, label="threshold")
        if spans_decades(runs[name].dropna().to_numpy()):
            panel.set_yscale("log")
        panel.set(xlabel="batch", ylabel=literal(name))
        panel.locator_params(axis="x", integer=True)
    legend(figure, axes)
    return figure
