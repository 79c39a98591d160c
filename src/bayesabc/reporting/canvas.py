"""What the figures share: a lazily imported Matplotlib, colours, and labels that stay text."""

from typing import TYPE_CHECKING, Any

import numpy as np

from bayesabc._arrays import Array

if TYPE_CHECKING:
    from matplotlib.figure import Figure

INK = "#1f4e79"
ACCENT = "#c0392b"
MUTED = "#777777"


def panels(rows: int, columns: int, width: float, height: float) -> tuple["Figure", Any]:
    """A figure and its two-dimensional array of axes, each about `width` by `height` inches."""
    from matplotlib import pyplot

    size = (width * columns + 0.6, height * rows + 0.6)
    figure, axes = pyplot.subplots(rows, columns, figsize=size, squeeze=False, layout="constrained")
    for panel in axes.flat:
        panel.spines[["top", "right"]].set_visible(False)
    return figure, axes


def strip(count: int) -> tuple["Figure", list[Any]]:
    """A panel for each of `count` parameters, at most four to a row."""
    figure, axes = panels(-(-count // 4), min(count, 4), 3.2, 2.6)
    for spare in axes.flat[count:]:
        spare.remove()
    return figure, list(axes.flat[:count])


def literal(name: str) -> str:
    """A label that Matplotlib will not parse as mathematics."""
    return name.replace("$", r"\$")


def spans_decades(draws: Array) -> bool:
    """Whether a log axis shows these draws better."""
    low, middle, high = np.quantile(draws, [0.02, 0.5, 0.98])
    return bool(draws.min() > 0 and high > 30 * low and high - middle > 4 * (middle - low))
