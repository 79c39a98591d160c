"""[Plots of a result](plots.md). Each function returns a Matplotlib figure.

Save it with `figure.savefig("name.pdf")`. PDF and EPS files embed TrueType fonts, as journals ask.
"""

import warnings
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

from bayesabc import _wording as wording
from bayesabc._signatures import with_arguments
from bayesabc.findings import warn_of
from bayesabc.posterior.fitted import FittedPosterior, best_run_of
from bayesabc.posterior.run_checks import check_importance_sample
from bayesabc.prediction import Draws
from bayesabc.prediction.front import Prediction, draws_of
from bayesabc.problem.arguments import finite_number, flag
from bayesabc.problem.limits import MOST_PARAMETERS
from bayesabc.problem.points import as_values, by_element
from bayesabc.reporting import bands, corner, observed, predictive, runs, screening
from bayesabc.reporting import field as arrays
from bayesabc.reporting import fit as held_out
from bayesabc.reporting import residuals as misfit
from bayesabc.reporting.choices import checked_labels, checked_truth, chosen, overlaid
from bayesabc.reporting.outputs import MOST_SERIES, axis_name
from bayesabc.reporting.style import View
from bayesabc.result import Result, fitted_posterior
from bayesabc.screening.front import Emulator, model_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = [
    "field",
    "fit",
    "history",
    "marginals",
    "posterior",
    "prediction",
    "residuals",
    "simulations",
    "sobol",
    "summaries",
    "validation",
]

MOST_SHOWN = 6

_Names: TypeAlias = str | Sequence[str] | None
_Predicted: TypeAlias = Result | Prediction
_Labels: TypeAlias = Mapping[str, str] | None

_SHARED = r"""
Args:
    result: A `Result`, such as `infer` returns.
    parameters: The names to show, in this order. All of them by default, or of more than 30 the
        six that the data narrow most.
    labels: Labels by name, such as `{"beta": r"$\beta$ (per day)"}`. Mathematics goes between
        dollar signs. A name without a label is shown as it is.
    ax: Your own axes to draw into: one, or an array with at least one for each panel.
"""


@with_arguments(_SHARED)
def prediction(
    result: _Predicted | Mapping[str, _Predicted],
    *,
    outputs: _Names = None,
    labels: _Labels = None,
    level: float = predictive.LEVEL,
    ax: Any = None,
) -> "Figure":
    """The data against the median and bands of the prediction, a panel for each series.

    Args:
        result: A result, what `result.predict` returned, or a dict of these by name to overlay.
        outputs: The columns or keys to show. By default up to 60, of those that vary.
        labels: Labels by name, for the columns or keys and for the axis along which they run.
        level: The share of the draws that the outer band holds. The inner one holds half.
    """
    if not 0 < finite_number("level", level) < 1:
        raise ValueError(f"`level` is {level}. Pass a probability between 0 and 1, such as 0.9.")
    predictions = overlaid(result, _draws)
    panels, known = predictive.names_in(predictions.values())
    if isinstance(outputs, str | list | tuple):
        outputs = predictive.panels_named(
            [outputs] if isinstance(outputs, str) else outputs, predictions.values()
        )
    names = chosen("outputs", outputs, panels)
    if outputs is None:
        names = predictive.worth_showing(names, predictions.values())
    if outputs is None and len(names) > (most := MOST_SERIES):
        option = wording.either("`outputs`", "`--show`")
        message = f"The plot shows {most} of {len(names)} outputs. Choose others with {option}."
        warnings.warn(message, stacklevel=2)
        names = names[:most]
    return predictive.prediction(predictions, View(names, checked_labels(labels, known), ax), level)


@with_arguments(_SHARED)
def residuals(
    result: Result, *, outputs: _Names = None, labels: _Labels = None, ax: Any = None
) -> "Figure":
    """[The best real run against the data](misfit.md), and its residuals over time.

    Each series has a row of two panels. The last two show the autocorrelation and the quantiles of
    all the residuals.

    Args:
        outputs: The series to show. By default up to 6, of those that fit worst.
        labels: Labels by name, for the series and for the axis along which they run.
    """
    run = best_run_of(fitted_posterior(result))
    panels = misfit.panels(run)
    names = chosen("outputs", outputs, list(panels))
    names = names[: misfit.MOST_SERIES] if outputs is None else names
    known = [*panels, *(axis_name(one.axis) for one in panels.values() if one.axis)]
    return misfit.figure(run, View(names, checked_labels(labels, known), ax))


@with_arguments(_SHARED)
def posterior(
    result: Result | Mapping[str, Result] | Sequence[Result],
    truth: Mapping[str, float] | None = None,
    *,
    parameters: _Names = None,
    labels: _Labels = None,
    simulations: bool = True,
    ax: Any = None,
) -> "Figure":
    """Each parameter with its median and 95% interval, and each pair's 50% and 95% regions.

    Args:
        result: A result, or a dict of them by name to overlay. Their parameters may differ.
        truth: Parameter values to mark with lines, by name.
        simulations: Whether the runs of a single result appear as dots.
        ax: Your own axes to draw into: a square array, or one alone for a parameter or a pair.
    """
    fits = overlaid(result, fitted_posterior)
    names = list(dict.fromkeys(name for fitted in fits.values() for name in fitted.names))
    fixed = [name for fitted in fits.values() for name in fitted.parameters.fixed]
    first = next(iter(fits.values()))
    view = _view(names, _shown(first, parameters), labels, ax)
    marked = checked_truth(by_element("truth", truth, first.parameters.arrays), [*names, *fixed])
    return corner.posterior(fits, view, marked, flag("simulations", simulations))


@with_arguments(_SHARED)
def field(
    result: Result,
    name: str | None = None,
    *,
    coordinates: Any = None,
    truth: Any = None,
    labels: _Labels = None,
    ax: Any = None,
) -> "Figure":
    """[An array parameter](many-parameters.md#plots) along its coordinates: mean, sd and draws.

    Args:
        name: The array. By default the prior's first.
        coordinates: One or two columns, with a row for each value. By default those of the study
            file, or else each value's index.
        truth: The array's true values, to show beside them.
        labels: Labels by name, for the array and its coordinates.
    """
    fitted = fitted_posterior(result)
    if not (shapes := fitted.parameters.arrays):
        raise ValueError("No parameter of this result is an array. Use the plot `posterior`.")
    name = chosen("name", name, list(shapes))[0]
    places = arrays.places_of(fitted, name, coordinates)
    if truth is not None:
        elements = by_element("truth", {name: truth}, shapes)
        truth = as_values("truth", elements, fitted.parameters.entries[name])[0]
    view = View([name], checked_labels(labels, [*shapes, *places.labels]), ax)
    return arrays.figure(fitted, view, places, truth)


@with_arguments(_SHARED)
def marginals(
    result: Result, *, parameters: _Names = None, labels: _Labels = None, ax: Any = None
) -> "Figure":
    """Each parameter's posterior and prior, with the 95% band where more runs could put it."""
    fitted = fitted_posterior(result)
    view = _view(fitted.names, _shown(fitted, parameters), labels, ax)
    warn_of(*check_importance_sample(fitted.uncertainty))
    return bands.marginals(fitted, view)


@with_arguments(_SHARED)
def history(
    result: Result,
    at: int | Sequence[int] = 8,
    *,
    parameters: _Names = None,
    labels: _Labels = None,
    ax: Any = None,
) -> "Figure":
    """Each posterior mean and its 95% interval as the runs came in. Hollow marks are rough.

    Args:
        at: A list of the numbers of runs at which to look, or how many stages to spread over the
            study.
    """
    fitted = fitted_posterior(result)
    view = _view(fitted.names, _shown(fitted, parameters), labels, ax)
    return bands.history(fitted.history(at), view)


@with_arguments(_SHARED)
def simulations(
    result: Result, *, parameters: _Names = None, labels: _Labels = None, ax: Any = None
) -> "Figure":
    """Where each batch went and how close it came, against the posterior's 95% interval."""
    fitted = fitted_posterior(result)
    varied = fitted.parameters.varied
    names = chosen("parameters", _shown(fitted, parameters, varied), varied)
    view = View(names, checked_labels(labels, [*fitted.names, "discrepancy"]), ax)
    return runs.simulations(fitted, view)


@with_arguments(_SHARED)
def summaries(result: Result, *, labels: _Labels = None, ax: Any = None) -> "Figure":
    """The observed summaries among those simulated at plausible parameters."""
    fitted = fitted_posterior(result)
    return observed.summaries(fitted, _view(observed.names_in(fitted), None, labels, ax))


@with_arguments(_SHARED)
def fit(
    result: Result, *, parameters: _Names = None, labels: _Labels = None, ax: Any = None
) -> "Figure":
    """A check of the fit, on runs that were left out of it. Look for lines near the diagonal.

    It treats each run's output as the data, and shows how often the posterior holds the parameters
    that made it. With a threshold, a discrepancy or few runs, it instead shows each run against its
    prediction from the others, and the errors of those predictions near the best fit.
    """
    fitted = fitted_posterior(result)
    return held_out.fit(fitted, _view(fitted.names, _shown(fitted, parameters), labels, ax))


@with_arguments(_SHARED)
def validation(
    emulator: Emulator, *, outputs: _Names = None, labels: _Labels = None, ax: Any = None
) -> "Figure":
    """Each run against an [emulator's](emulator.md) prediction from the others.

    Args:
        emulator: What `emulate` or `result.emulator()` returned.
        outputs: The columns or keys to show. By default the first twelve that vary.
        labels: Labels by name, for those.
    """
    view = _outputs_view(emulator, outputs, labels, ax)
    return screening.validation(model_of(emulator), emulator.validation(), view)


@with_arguments(_SHARED)
def sobol(
    emulator: Emulator, *, outputs: _Names = None, labels: _Labels = None, ax: Any = None
) -> "Figure":
    """[Sobol indices](emulator.md#sobol-indices) with their intervals: bars, or curves over time.

    A series shows the total index of the six parameters that matter most.

    Args:
        emulator: What `emulate` or `result.emulator()` returned.
        outputs: The columns or keys to show. By default the first twelve that vary.
        labels: Labels by name, for those, their axis and the parameters.
    """
    view = _outputs_view(emulator, outputs, labels, ax)
    return screening.sobol(model_of(emulator), emulator.sobol(), view)


def _outputs_view(emulator: Emulator, outputs: _Names, labels: _Labels, ax: Any) -> View:
    panels = screening.panels(model_of(emulator))
    names = chosen("outputs", outputs, list(panels))
    axes = [axis_name(one.axis) for one in panels.values() if one.axis]
    known = [*panels, *axes, *emulator.names, *model_of(emulator).runs.prior.parameters.arrays]
    shown = names[: screening.MOST_PANELS] if outputs is None else names
    return View(shown, checked_labels(labels, known), ax)


def _draws(given: _Predicted) -> Draws:
    if isinstance(given, Result):
        size = predictive.affordable(fitted_posterior(given), predictive.DRAWS)
        return draws_of(given.predict(size))
    if not isinstance(given, Prediction):
        raise TypeError(
            f"`result` is a {type(given).__name__}. Pass what `infer` or `result.predict` returned."
        )
    return draws_of(given)


def _shown(fitted: FittedPosterior, asked: Any, among: Sequence[str] | None = None) -> _Names:
    """An array's name stands for its elements."""
    parameters = fitted.parameters
    if asked is None:
        usual = fitted.most_narrowed(MOST_SHOWN) if parameters.are_many else None
        return usual and [name for name in usual if name in (among or fitted.names)]
    if not parameters.arrays:
        return asked  # type: ignore[no-any-return]
    names = [asked] if isinstance(asked, str) else asked
    names = [element for name in names for element in parameters.entries.get(name, [name])]
    if len(names) > MOST_PARAMETERS:
        raise ValueError(
            f"That would show {len(names):,} parameters. Name a few elements, such as "
            f"{names[0]!r}, or use the plot `field`."
        )
    return names


def _view(names: Sequence[str], parameters: _Names, labels: _Labels, ax: Any) -> View:
    return View(chosen("parameters", parameters, names), checked_labels(labels, names), ax)
