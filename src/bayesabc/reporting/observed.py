"""The figure of the observed summaries among those simulated at plausible parameters."""

from typing import TYPE_CHECKING, Any

import numpy as np

from bayesabc._arrays import Array
from bayesabc.data.labels import Axis
from bayesabc.data.naming import UNNAMED
from bayesabc.data.observation import Observation
from bayesabc.data.series import Series, panels_of, series_of
from bayesabc.posterior.fitted import FittedPosterior
from bayesabc.reporting import outputs
from bayesabc.reporting.canvas import Canvas
from bayesabc.reporting.style import SHADE, UPRIGHT, View, set_ticks

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_PANELS = 12
FEWEST_PLAUSIBLE = 20
MOST_DRAWN = 100


def names_in(fitted: FittedPosterior) -> list[str]:
    """What the figure can label."""
    observation = _observation(fitted)
    if found := _curves(observation):
        return [name for curve, axis in found for name in (curve.name, outputs.axis_name(axis))]
    return observation.names


def summaries(fitted: FittedPosterior, view: View) -> "Figure":
    observation = _observation(fitted)
    simulated = np.array([observation.spread(row) for row in _plausible(fitted)[:MOST_DRAWN]])
    label = f"{len(simulated)} most plausible runs"
    if found := _curves(observation):
        return _along_curves(found, simulated, observation.values, label, view)
    present = np.flatnonzero(observation.present)
    draw = _side_by_side if len(present) > MOST_PANELS else _histograms
    names = [observation.names[position] for position in present]
    return draw(names, simulated[:, present], observation.values[present], label, view)


def _observation(fitted: FittedPosterior) -> Observation:
    if (observation := fitted.record.outputs.observation) is None:
        raise ValueError(
            "This study has no summaries to plot: its simulator returns a discrepancy."
        )
    return observation


def _curves(observation: Observation) -> list[tuple[Series, Axis]]:
    """None unless all the data run along dates or numbers."""
    found = panels_of(series_of(observation.layout, UNNAMED))
    found = [one for one in found if observation.present[one.positions].any()]
    is_drawable = all(one.is_timed for one in found) and any(one.is_curve for one in found)
    is_drawable = is_drawable and len(found) <= outputs.MOST_SERIES
    return [(one, one.axis) for one in found if one.axis and is_drawable]


def _plausible(fitted: FittedPosterior) -> list[Any]:
    done = [run for run in fitted.record.simulations if run.error is None]
    values = np.array([run.values for run in done])
    draws = fitted.summary_values[:1000]
    # No run has a value for an error scale, so all are judged at the posterior's median.
    scales = np.isin(fitted.names, fitted.parameters.error_scales)
    values[:, scales] = np.quantile(draws[:, scales], 0.5, axis=0, method="inverted_cdf")
    heights = fitted.log_density(values)
    cut = np.quantile(fitted.log_density(draws), 0.05)
    count = max(int((heights >= cut).sum()), FEWEST_PLAUSIBLE)
    return [done[index].summaries for index in np.argsort(-heights)[:count]]


def _along_curves(
    found: list[tuple[Series, Axis]], simulated: Array, observed: Array, label: str, view: View
) -> "Figure":
    """The runs themselves, since the quantiles of so few would be jagged."""
    canvas = outputs.wide_panels(len(found), view.axes)
    for (curve, axis), panel in zip(found, canvas.panels, strict=True):
        places = outputs.places_along(axis)
        shown = [i for i in np.argsort(places) if not np.isnan(observed[curve.positions[i]])]
        places, positions = places[shown], curve.positions[shown]
        lines = panel.plot(places, simulated[:, positions].T, color=SHADE, linewidth=0.5)
        lines[0].set_label(label)
        outputs.draw_data(panel, places, observed[positions])
        outputs.mark_scale(panel, axis, view)
        panel.set_ylabel(view.label(curve.name, UPRIGHT))
        set_ticks(panel.yaxis)
    if len(found) > MOST_PANELS:
        outputs.drop_repeated_labels(canvas)
    return canvas.finish()


def _histograms(
    names: list[str], simulated: Array, observed: Array, label: str, view: View
) -> "Figure":
    canvas = Canvas.strip(len(observed), view.axes)
    for name, values, datum, panel in zip(names, simulated.T, observed, canvas.panels, strict=True):
        outputs.draw_histogram(panel, values, outputs.bin_edges(values), label=label)
        outputs.finish_histogram(panel, datum, view.label(name), outputs.is_whole(values))
    return canvas.finish()


def _side_by_side(
    names: list[str], simulated: Array, observed: Array, label: str, view: View
) -> "Figure":
    low, middle, high = np.quantile(simulated, [0.025, 0.5, 0.975], axis=0)
    unit, places = np.where(high > low, (high - low) / 4, 1.0), np.arange(len(observed))
    canvas = outputs.wide_panels(1, view.axes)
    [panel] = canvas.panels
    scores = ((simulated - middle) / unit).ravel()
    dashes = {"marker": "_", "color": SHADE, "linewidths": 0.7, "s": 16, "label": label}
    panel.scatter(np.tile(places, len(simulated)), scores, **dashes)
    outputs.draw_data(panel, places, (observed - middle) / unit)
    panel.set_ylabel("sds from the runs' median")
    outputs.mark_names(panel, names, view)
    return canvas.finish()
