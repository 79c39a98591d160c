"""The figure of the observed summaries among those simulated at plausible parameters."""

from typing import TYPE_CHECKING, Any

import numpy as np

from bayesabc._arrays import Array
from bayesabc.data.labels import show
from bayesabc.data.naming import Curve, curves
from bayesabc.posterior.fitted import FittedPosterior
from bayesabc.reporting.canvas import ACCENT, INK, legend, literal, panels, strip

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_PANELS = 12
MOST_TICKS = 24
FEWEST_PLAUSIBLE = 20
BAND: dict[str, Any] = {"color": INK, "alpha": 0.25, "lw": 0}
OBSERVED: dict[str, Any] = {"s": 12, "color": ACCENT, "label": "observed", "zorder": 3}


def summaries(fitted: FittedPosterior) -> "Figure":
    if (observation := fitted.record.outputs.observation) is None:
        raise ValueError(
            "This study has no summaries to plot: its simulator returns a discrepancy."
        )
    simulated = np.array([observation.spread(row) for row in _plausible(fitted)])
    label = f"{len(simulated)} most plausible runs"
    if 0 < len(found := curves(observation.layout)) <= MOST_PANELS:
        return _along_curves(found, simulated, observation.values, label)
    present = np.flatnonzero(observation.present)
    draw = _side_by_side if len(present) > MOST_PANELS else _histograms
    names = [observation.names[position] for position in present]
    return draw(names, simulated[:, present], observation.values[present], label)


def _plausible(fitted: FittedPosterior) -> list[Any]:
    done = [run for run in fitted.record.simulations if run.error is None]
    heights = fitted.log_density(np.array([run.values for run in done]))
    cut = np.quantile(fitted.log_density(fitted.sample(1000).to_numpy()), 0.05)
    count = max(int((heights >= cut).sum()), FEWEST_PLAUSIBLE)
    return [done[index].summaries for index in np.argsort(-heights)[:count]]


def _along_curves(found: list[Curve], simulated: Array, observed: Array, label: str) -> "Figure":
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

    columns = 1 if len(found) <= 3 else 2
    figure, grid = panels(-(-len(found) // columns), columns, 8.4 / columns, 2.2)
    axes = list(grid.flat[: len(found)])
    for spare in grid.flat[len(found) :]:
        spare.remove()
    for curve, panel in zip(found, axes, strict=True):
        places = np.array(curve.axis.meanings)
        shown = [i for i in np.argsort(places) if not np.isnan(observed[curve.positions[i]])]
        places, positions = places[shown], curve.positions[shown]
        low, high = np.quantile(simulated[:, positions], [0.025, 0.975], axis=0)
        panel.fill_between(places, low, high, label=f"95% of the {label}", **BAND)
        panel.scatter(places, observed[positions], **OBSERVED)
        axis_name = "" if curve.axis.name is None else show(curve.axis.name)
        panel.set(xlabel=literal(axis_name), ylabel=literal(curve.name))
        if curve.axis.is_dated:
            panel.xaxis.set_major_locator(locator := AutoDateLocator(minticks=3, maxticks=9))  # type: ignore[no-untyped-call]
            panel.xaxis.set_major_formatter(ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
        else:
            panel.locator_params(axis="x", nbins=8)
    legend(figure, axes)
    return figure


def _histograms(names: list[str], simulated: Array, observed: Array, label: str) -> "Figure":
    figure, axes = strip(len(observed))
    for column, (name, panel) in enumerate(zip(names, axes, strict=True)):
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
    bins = int(np.clip(np.sqrt(len(values)) * 1.3, 6, 24))
    panel.hist(shown, bins=bins, color=INK, alpha=0.6, label=label)


def _side_by_side(names: list[str], simulated: Array, observed: Array, label: str) -> "Figure":
    low, middle, high = np.quantile(simulated, [0.025, 0.5, 0.975], axis=0)
    unit, places = np.where(high > low, (high - low) / 4, 1.0), np.arange(len(observed))
    figure, axes = panels(1, 1, 8.4, 3.4)
    panel = axes[0, 0]
    below, above = (low - middle) / unit, (high - middle) / unit
    panel.fill_between(places, below, above, label=f"95% of the {label}", step="mid", **BAND)
    panel.scatter(places, (observed - middle) / unit, **OBSERVED)
    panel.set_ylabel("sds from the runs' median")
    ticks = places[:: -(-len(places) // MOST_TICKS)]
    texts = [literal(names[place]) for place in ticks]
    panel.set_xticks(ticks, texts, rotation=45, ha="right", rotation_mode="anchor", fontsize=8)
    legend(figure, [panel])
    return figure
