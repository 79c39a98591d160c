"""Figures of the simulations themselves."""

from typing import TYPE_CHECKING, Any

import numpy as np

from bayesabc.posterior.fitted import FittedPosterior
from bayesabc.reporting.canvas import Canvas
from bayesabc.reporting.marginal import marginals_of
from bayesabc.reporting.style import (
    ACCENT,
    GUIDE,
    INK,
    TINT,
    UPRIGHT,
    View,
    set_ticks,
    spans_decades,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MARKS: dict[str, dict[str, Any]] = {
    "done": {"s": 6, "color": INK, "linewidths": 0, "label": "simulation"},
    "failed": {"s": 18, "color": ACCENT, "marker": "x", "linewidths": 1, "label": "failed"},
    "timeout": {"s": 24, "color": "#d68910", "marker": "+", "label": "timed out"},
}


def simulations(fitted: FittedPosterior, view: View) -> "Figure":
    runs, marginals = fitted.simulations, marginals_of(fitted)
    batches = np.array([run.batch for run in fitted.record.simulations], dtype=float)
    # Runs of one batch sit side by side, so that none hides another.
    places = batches + 0.7 * (runs["id"].groupby(batches).rank(pct=True).to_numpy() - 0.5)
    names = [*view.names, "discrepancy"]
    canvas = Canvas.strip(len(names), view.axes)
    for name, panel in zip(names, canvas.panels, strict=True):
        for status, style in MARKS.items():
            if (rows := ((runs["status"] == status) & runs[name].notna()).to_numpy()).any():
                panel.scatter(places[rows], runs[name][rows], **style)
        whole = name in marginals and marginals[name].is_integer
        if name in marginals:
            low, _, high = marginals[name].interval + whole * np.array([-0.5, 0, 0.5])
            panel.axhspan(low, high, color=TINT, lw=0, zorder=0, label="95% of the posterior")
        elif fitted.belief.has_threshold:
            panel.axhline(fitted.threshold, label="threshold", **GUIDE)
        panel.set(xlabel="batch", ylabel=view.label(name, UPRIGHT))
        if name not in (*marginals, *view.labels) and fitted.record.outputs.noise is not None:
            panel.set_ylabel("gap (error sds)")
        set_ticks(panel.xaxis, whole=True)
        set_ticks(panel.yaxis, spans_decades(runs[name].dropna().to_numpy()), whole)
    return canvas.finish()
