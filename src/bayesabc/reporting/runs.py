"""Figures of the simulations themselves."""

from typing import TYPE_CHECKING, Any

import numpy as np

from bayesabc._arrays import Array
from bayesabc.posterior.fitted import FittedPosterior
from bayesabc.reporting.canvas import (
    ACCENT,
    INK,
    MUTED,
    legend,
    literal,
    panels,
    spans_decades,
    strip,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_PANELS = 12
FEWEST_PLAUSIBLE = 20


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


def summaries(fitted: FittedPosterior) -> "Figure":
    outputs = fitted.record.outputs
    if outputs.observed is None:
        raise ValueError(
            "This study has no summaries to plot: its simulator returns a discrepancy."
        )
    done = [run for run in fitted.record.simulations if run.error is None]
    heights = fitted.log_density(np.array([run.values for run in done]))
    cut = np.quantile(fitted.log_density(fitted.sample(1000).to_numpy()), 0.05)
    count = max(int((heights >= cut).sum()), FEWEST_PLAUSIBLE)
    order = np.argsort(outputs.compared)
    simulated = np.array([done[i].summaries for i in np.argsort(-heights)[:count]])[:, order]
    observed, label = outputs.observed[order], f"{len(simulated)} most plausible runs"
    if len(observed) > MOST_PANELS:
        return _many_summaries(simulated, observed, label)
    figure, axes = strip(len(observed))
    for column, (name, panel) in enumerate(zip(outputs.listed_labels, axes, strict=True)):
        _histogram(panel, simulated[:, column], label)
        panel.axvline(observed[column], color=ACCENT, label="observed")
        panel.set(xlabel=literal(name), yticks=[])
        panel.spines["left"].set_visible(False)
    legend(figure, axes)
    return figure


def _histogram(panel: Any, values: Array, label: str) -> None:
    """Outliers go into the end bins rather than flatten the rest."""
    low, high = np.quantile(values[np.isfinite(values)], [0.1, 0.9])
    shown = np.clip(values, 2 * low - high, 2 * high - low) if high > low else values
    panel.hist(
        shown,
        bins=int(np.clip(np.sqrt(len(values)) * 1.3, 6, 24)),
        color=INK,
        alpha=0.6,
        label=label,
    )


def _many_summaries(simulated: Array, observed: Array, label: str) -> "Figure":
    low, middle, high = np.quantile(simulated, [0.025, 0.5, 0.975], axis=0)
    unit, places = np.where(high > low, (high - low) / 4, 1.0), np.arange(len(observed))
    figure, axes = panels(1, 1, 8.4, 2.8)
    panel, band = axes[0, 0], {"color": INK, "alpha": 0.25, "lw": 0, "step": "mid"}
    panel.fill_between(
        places, (low - middle) / unit, (high - middle) / unit, label=f"95% of the {label}", **band
    )
    panel.scatter(places, (observed - middle) / unit, s=12, color=ACCENT, label="observed")
    panel.set(xlabel="position of the summary", ylabel="sds from the runs' median")
    panel.locator_params(axis="x", nbins=10, integer=True)
    legend(figure, [panel])
    return figure
