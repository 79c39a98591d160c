"""What the figures share: a lazily imported Matplotlib, colours, and labels that stay text."""

import re
import textwrap
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any

import numpy as np

from bayesabc._arrays import Array

if TYPE_CHECKING:
    from matplotlib.figure import Figure

INK = "#1f4e79"
ACCENT = "#c0392b"
MUTED = "#777777"

_detached = ContextVar("detached", default=False)


@contextmanager
def detached() -> Iterator[None]:
    """Figures made in the block are for files: pyplot never hears of them, and no window opens."""
    token = _detached.set(True)
    try:
        yield
    finally:
        _detached.reset(token)


def panels(rows: int, columns: int, width: float, height: float) -> tuple["Figure", Any]:
    """A figure and its two-dimensional array of axes, each about `width` by `height` inches."""
    options: dict[str, Any] = {"figsize": (width * columns + 0.6, height * rows + 0.6)}
    if _detached.get():
        from matplotlib.figure import Figure

        figure = Figure(layout="constrained", **options)
    else:
        from matplotlib import pyplot

        figure = pyplot.figure(layout="constrained", **options)
    axes = figure.subplots(rows, columns, squeeze=False)
    for panel in axes.flat:
        panel.spines[["top", "right"]].set_visible(False)
        panel.locator_params(nbins=4)
        panel.tick_params(labelsize=9)
    return figure, axes


def strip(count: int) -> tuple["Figure", list[Any]]:
    """A panel for each of `count` things, in even rows of at most four."""
    rows = -(-count // 4)
    figure, axes = panels(rows, -(-count // rows), 2.9 if count > 1 else 4.4, 2.4)
    for spare in axes.flat[count:]:
        spare.remove()
    return figure, list(axes.flat[:count])


def legend(figure: "Figure", axes: list[Any]) -> None:
    """One legend, below, for whatever any of the panels labelled."""
    entries = {
        label: handle
        for panel in axes
        for handle, label in zip(*panel.get_legend_handles_labels(), strict=True)
    }
    columns = min(len(entries), int(figure.get_figwidth() / 1.6))
    style: dict[str, Any] = {"frameon": False, "fontsize": 9, "loc": "outside lower center"}
    figure.legend(entries.values(), entries, ncols=columns, **style)


def literal(name: str, width: int = 26) -> str:
    """A label that fits, and that Matplotlib will not parse as mathematics."""
    plain = re.sub(r"[\x00-\x1f\x7f]", " ", name)
    if len(plain) > 3 * width:
        plain = f"{plain[: 3 * width - 1]}…"
    return "\n".join(textwrap.wrap(plain, width)).replace("$", r"\$")


def spans_decades(draws: Array) -> bool:
    """Whether a log axis shows these draws better."""
    low, middle, high = np.quantile(draws, [0.02, 0.5, 0.98])
    return bool(draws.min() > 0 and high > 30 * low and high - middle > 4 * (middle - low))
