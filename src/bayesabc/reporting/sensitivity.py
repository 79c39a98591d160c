"""Which outputs inform each parameter, in words and as a figure."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayesabc.posterior.fitted import FittedPosterior
from bayesabc.posterior.sensitivity import informing_outputs
from bayesabc.reporting import outputs
from bayesabc.reporting.canvas import Canvas
from bayesabc.reporting.style import View, literal

if TYPE_CHECKING:
    from matplotlib.figure import Figure

HEADING = "Outputs that inform each parameter"
ROW_INCHES = 0.22


def informed_by(fitted: FittedPosterior) -> tuple[dict[str, str], str]:
    """A phrase for each parameter that outputs follow, and a sentence on any others."""
    if fitted.parameters.are_many or (table := fitted.sensitivity) is None:
        return {}, ""
    phrases = informing_outputs(table)
    idle = ", ".join(name for name in table.columns if name not in phrases)
    return phrases, idle and f"The outputs' means hardly change with {idle}."


def heat_map(table: pd.DataFrame, order: list[str]) -> "Figure":
    """`table` is `FittedPosterior.sensitivity`, and `order` lists the outputs as the user did."""
    places = {name: place for place, name in enumerate(order)}
    table = table.iloc[np.argsort([places.get(name, -1) for name in table.index], kind="stable")]
    series = pd.factorize(table.index.str.partition("[").get_level_values(0))[0]
    table = table.iloc[np.argsort(series, kind="stable")]
    canvas = Canvas.of(1, 1, (7.4, 0.9 + ROW_INCHES * len(table.columns)))
    [panel] = canvas.panels
    cells = panel.imshow(table.to_numpy().T, cmap="Blues", vmin=0, aspect="auto")
    names = [literal(name, 30).replace("\n", " ") for name in table.columns]
    panel.set_yticks(range(len(names)), names)
    outputs.mark_names(panel, list(table.index), View(()))
    canvas.figure.colorbar(cells, label="noise sds").ax.tick_params(labelsize="small")
    return canvas.figure
