"""The report's figures, in order, each with its title and caption."""

import base64
import io
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from bayesabc.posterior.fitted import FittedPosterior
from bayesabc.prediction import CannotPredict, emulate
from bayesabc.reporting import bands, corner, fit, observed, predictive, runs
from bayesabc.reporting.canvas import detached
from bayesabc.reporting.style import View

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DPI = 144
CSS_PIXELS_PER_INCH = 96
PREDICTED_DRAWS = 1000
MOST_IN_CORNER = 10
# The history refits each earlier stage, and needs only its means' intervals.
STAGES, STAGE_PATHS, STAGE_NODES = 4, 300, 1600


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
        # `savefig` would draw everything twice, the first time only to lay it out.
        if (engine := figure.get_layout_engine()) is not None:
            engine.execute(figure)
        figure.set_layout_engine(None)
        figure.savefig(file := io.BytesIO(), format="png", dpi=DPI, metadata={"Software": None})
        width = round(CSS_PIXELS_PER_INCH * figure.get_figwidth())
        return cls(title, caption, base64.b64encode(file.getvalue()).decode(), width)


@detached()
def data_against_fit(fitted: FittedPosterior) -> Picture | None:
    """None if there are no outputs to predict from."""
    try:
        draws = emulate(fitted, PREDICTED_DRAWS)
    except CannotPredict:
        return None
    names, caption = predictive.names_in([draws])[0], [draws.conditioning]
    if len(names) > (most := predictive.MOST_PANELS):
        caption.append(f"These are {most} of the {len(names)} outputs.")
    figure = predictive.prediction({"": draws}, View(names[:most]), predictive.LEVEL)
    return replace(Picture.of("Data and fit", figure, " ".join(caption)), doubts=draws.doubts)


@detached()
def pictures(fitted: FittedPosterior) -> list[Picture]:
    view = View(fitted.names)
    found = [
        _corner(fitted),
        Picture.of(
            "What the budget leaves open",
            bands.marginals(fitted, view),
            "At each value, the band holds 95% of the densities that fit the simulations so far.",
        ),
        Picture.of(
            "Convergence",
            bands.history(fitted.history(STAGES, STAGE_PATHS, STAGE_NODES), view),
            "Each posterior mean as simulations came in. The band should narrow around one value.",
        ),
    ]
    if fitted.record.outputs.observed is not None:
        found.append(
            Picture.of(
                "Simulated and observed summaries",
                observed.summaries(fitted, view),
                "An observed value far outside the simulated ones is one that the model cannot "
                "match.",
            )
        )
    return [
        *found,
        Picture.of(
            "Where simulations went",
            runs.simulations(fitted, View(fitted.parameters.varied)),
            "Runs should gather around the posterior, while a few keep exploring.",
        ),
        Picture.of("Fit of the surrogate", fit.fit(fitted, view), fit.caption(fitted)),
    ]


def _corner(fitted: FittedPosterior) -> Picture:
    names = list(fitted.names)
    caption = (
        "Each parameter alone, and each pair. A slanted region means that the data tie the two "
        "together."
    )
    if len(names) > MOST_IN_CORNER:
        prior_points = fitted.prior.draw(2000, np.random.default_rng(0))
        narrowing = fitted.summary_points.std(axis=0) / prior_points.std(axis=0)
        ranked = sorted(names, key=lambda name: narrowing[fitted.prior.axis_of(name)])
        names = [name for name in names if name in ranked[:MOST_IN_CORNER]]
        caption += f" These are the {MOST_IN_CORNER} parameters that the data narrow most."
    return Picture.of("Posterior", corner.posterior({"": fitted}, View(names), {}), caption)
