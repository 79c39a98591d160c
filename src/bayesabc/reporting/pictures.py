"""The report's figures, in order, each with its title and caption."""

import base64
import gc
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from bayesabc.posterior.fitted import FittedPosterior
from bayesabc.prediction import CannotPredict, emulate
from bayesabc.reporting import (
    bands,
    corner,
    field,
    fit,
    observed,
    predictive,
    residuals,
    runs,
    sensitivity,
)
from bayesabc.reporting.canvas import detached
from bayesabc.reporting.outputs import MOST_SERIES
from bayesabc.reporting.style import View

if TYPE_CHECKING:
    from matplotlib.figure import Figure

CSS_PIXELS_PER_INCH = 96
PREDICTED_DRAWS = 1000
MOST_IN_CORNER, MOST_ARRAYS = 10, 6
SLANT = " A slanted region means that the data tie two parameters together."
WITHOUT_ERROR = " But the runs lack the measurement error, so allow for that."
STAGES = 3  # of the history, each of which is fitted again


@dataclass(frozen=True)
class Picture:
    title: str
    caption: str
    data: str
    """A PNG, in base 64."""
    width: int
    doubts: tuple[str, ...] = ()

    @classmethod
    def of(cls, title: str, figure: "Figure", caption: str) -> "Picture":
        from bayesabc.reporting.raster import as_png

        width = round(CSS_PIXELS_PER_INCH * figure.get_figwidth())
        return cls(title, caption, base64.b64encode(as_png(figure)).decode(), width)


@contextmanager
def rasterised() -> Iterator[None]:
    """Pictures are made in this block. Matplotlib makes so many objects that collecting garbage
    among them would take a tenth of the time, so that waits until the block ends."""
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        from bayesabc.reporting.raster import RasterFigure

        with detached(RasterFigure):
            yield
    finally:
        if was_collecting:
            gc.enable()


def data_against_fit(fitted: FittedPosterior) -> Picture | None:
    """None if there are no outputs to predict from."""
    try:
        draws = emulate(fitted, predictive.affordable(fitted, PREDICTED_DRAWS))
    except CannotPredict:
        return None
    names = predictive.worth_showing(predictive.names_in([draws])[0], [draws])
    caption = [draws.conditioning]
    if len(names) > (most := MOST_SERIES):
        caption.append(f"These are {most} of the {len(names)} outputs.")
    figure = predictive.prediction({"": draws}, View(names[:most]), predictive.LEVEL)
    return replace(Picture.of("Data and fit", figure, " ".join(caption)), doubts=draws.doubts)


def sensitivity_map(fitted: FittedPosterior) -> Picture | None:
    """None where it would say no more than the words beside it."""
    if fitted.parameters.are_many or (table := fitted.sensitivity) is None or min(table.shape) < 2:
        return None
    caption = (
        "How far each output moves as one parameter ranges over its posterior and the others stay "
        "put. The darker the cell, the more that output says of that parameter."
    )
    observation = fitted.record.outputs.observation
    figure = sensitivity.heat_map(table, [] if observation is None else observation.names)
    return Picture.of(sensitivity.HEADING, figure, caption)


def pictures(fitted: FittedPosterior) -> list[Picture]:
    names = fitted.most_narrowed(MOST_IN_CORNER)
    each = View(names if fitted.parameters.are_many else fitted.names)
    view, varied = View(names), [name for name in names if name in fitted.parameters.varied]
    choice = ""
    if len(names) < len(fitted.names):
        choice = f" Of the parameters, these are the {len(names)} that the data narrow most."
    found = [
        *_arrays(fitted),
        *_residuals(fitted),
        Picture.of(
            "Posterior",
            corner.posterior({"": fitted}, view, {}),
            f"The values that the data support.{SLANT if len(names) > 1 else ''}{choice}",
        ),
        Picture.of(
            "What the budget leaves open",
            bands.marginals(fitted, each),
            "At each value, the band holds 95% of the densities that fit the simulations so far.",
        ),
        Picture.of(
            "Convergence",
            bands.history(fitted.history(STAGES, quick=True), view),
            "Each posterior mean as simulations came in. The band should narrow around one "
            f"value. The earlier stages are quick estimates.{choice}",
        ),
    ]
    if fitted.record.outputs.observed is not None:
        found.append(
            Picture.of(
                "Simulated and observed summaries",
                observed.summaries(fitted, view),
                "An observed value far outside the simulated ones is one that the model cannot "
                f"match.{'' if fitted.record.outputs.noise is None else WITHOUT_ERROR}",
            )
        )
    return [
        *found,
        Picture.of(
            "Where simulations went",
            runs.simulations(fitted, View(varied)),
            "Runs should gather around the posterior, while a few keep exploring.",
        ),
        Picture.of("Fit of the surrogate", fit.fit(fitted, each), fit.caption(fitted)),
    ]


def _residuals(fitted: FittedPosterior) -> list[Picture]:
    """None where a run's own noise would be most of what it leaves."""
    if fitted.belief.surrogate.stated_density is None or (run := fitted.best_run) is None:
        return []
    names, caption = list(residuals.panels(run)), residuals.CAPTION.format(id=run.id)
    if len(names) > (most := residuals.MOST_SERIES):
        caption += f" Of the {len(names)} series, these are the {most} that fit worst."
    return [Picture.of("Residuals", residuals.figure(run, View(names[:most])), caption)]


def _arrays(fitted: FittedPosterior) -> list[Picture]:
    return [
        Picture.of(
            name, field.figure(fitted, View([name]), field.places_of(fitted, name)), field.CAPTION
        )
        for name in list(fitted.parameters.arrays)[:MOST_ARRAYS]
    ]
