"""The report's figures, in order, each with its title and caption."""

import base64
import io
from dataclasses import dataclass
from typing import TYPE_CHECKING

from bayesabc.posterior.fitted import FittedPosterior
from bayesabc.reporting import bands, corner, fit, observed, runs
from bayesabc.reporting.canvas import detached
from bayesabc.reporting.style import View

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DPI = 144
CSS_PIXELS_PER_INCH = 96
STAGES = 5


@dataclass(frozen=True)
class Picture:
    title: str
    caption: str
    data: str
    """A PNG, in base 64."""
    width: int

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
def pictures(fitted: FittedPosterior) -> list[Picture]:
    view = View(fitted.names)
    found = [
        Picture.of(
            "Posterior",
            corner.posterior({"": fitted}, view, {}),
            "Each parameter alone, and each pair. A slanted region means that the data tie the "
            "two together.",
        ),
        Picture.of(
            "What the budget leaves open",
            bands.marginals(fitted, view),
            "At each value, the band holds 95% of the densities that fit the simulations so far.",
        ),
        Picture.of(
            "Convergence",
            bands.history(fitted.history(STAGES), view),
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
            runs.simulations(fitted, view),
            "Runs should gather around the posterior, while a few keep exploring.",
        ),
        Picture.of("Fit of the surrogate", fit.fit(fitted, view), fit.caption(fitted)),
    ]
