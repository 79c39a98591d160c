"""Figures that are drawn once, to a PNG, without the work that lets one be resized or edited."""

import io
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox
from PIL import Image

from bayesabc._arrays import Array

DPI = 144
COMPRESSION = 3  # zlib's default of 6 takes twice as long, for files a fifth smaller


class FixedPanel(Axes):
    """Axes whose labels are measured once, though the layout asks again after moving them.

    Our ticks do not depend on a panel's size, so neither does the room that their labels need.
    """

    _measured: "_Measures | None" = None

    def get_tightbbox(self, *arguments: Any, **options: Any) -> Bbox | None:
        corners = self.bbox.get_points()
        if self._measured is None:
            if (whole := super().get_tightbbox(*arguments, **options)) is None:
                return None
            below = corners[0, 1] - self.xaxis.label.get_position()[1]
            beside = corners[0, 0] - self.yaxis.label.get_position()[0]
            self._measured = _Measures(whole.get_points() - corners, below, beside)
        return Bbox(corners + self._measured.overhangs)

    def draw(self, renderer: Any) -> None:
        if self._measured is not None:
            self.xaxis.set_label_coords(0.5, -self._measured.below / self.bbox.height)
            self.yaxis.set_label_coords(-self._measured.beside / self.bbox.width, 0.5)
        super().draw(renderer)


class _Measures(NamedTuple):
    """In pixels, from a panel's frame."""

    overhangs: Array
    """To the lower left and upper right corners (2, 2) of all that it draws."""
    below: float
    """To the label of the x axis."""
    beside: float
    """To the label of the y axis."""


class RasterFigure(Figure):
    """The layout and the drawing share one renderer, and so its measurements of the texts."""

    def __init__(self, **options: Any) -> None:
        super().__init__(dpi=DPI, **options)
        FigureCanvasAgg(self)

    def add_subplot(self, *arguments: Any, **options: Any) -> Any:
        panel = super().add_subplot(*arguments, axes_class=FixedPanel, **options)
        panel.spines[:].set_in_layout(False)  # they lie within the ticks' labels
        return panel


def as_png(figure: Figure) -> bytes:
    """`savefig` would draw everything twice."""
    canvas: Any = figure.canvas
    canvas.draw()
    image, file = Image.fromarray(np.asarray(canvas.buffer_rgba())), io.BytesIO()
    image.save(file, "PNG", compress_level=COMPRESSION)
    return file.getvalue()
