"""What the figures share: colours, ticks, and labels that stay text."""

import re
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np

from bayesabc._arrays import Array
from bayesabc.reporting.canvas import inches_across

# All are opaque, since EPS has no transparency.
INK = "#1f4e79"
SHADE = "#8fb0cf"
TINT = "#d3e1ee"
ACCENT = "#c0392b"
MUTED = "#777777"
FAINT = "#e2e2e2"
GUIDE: dict[str, Any] = {"color": MUTED, "linewidth": 1, "linestyle": "--"}
DATA: dict[str, Any] = {"color": "black", "label": "observed", "zorder": 4}
UPRIGHT = 20  # letters in a line of a y axis's label
LETTERS_PER_INCH = 14  # of a panel's width before the layout widens it
ROW_HEIGHT = 0.085  # of a density's height: the room below it for one interval

# They differ in colour and in dashes, for readers who see no colour.
OVERLAYS: list[dict[str, Any]] = [
    {"color": INK, "linestyle": "-"},
    {"color": "#d55e00", "linestyle": (0, (4, 1.2))},
    {"color": "#009e73", "linestyle": (0, (1, 1))},
    {"color": "#cc79a7", "linestyle": (0, (5, 1, 1, 1))},
    {"color": "#e69f00", "linestyle": (0, (2, 2))},
    {"color": "#56b4e9", "linestyle": (0, (8, 1.5))},
]


@dataclass(frozen=True)
class View:
    """What the user asked to see, under which labels, and in which axes."""

    names: Sequence[str]
    labels: Mapping[str, str] = field(default_factory=dict)
    axes: Any = None

    def label(self, name: str, width: int = 26) -> str:
        """The user's label, which may hold mathematics, or else the name as plain text."""
        return self.labels[name] if name in self.labels else literal(name, width)


def literal(name: str, width: int = 26) -> str:
    """A label that fits, and that Matplotlib will not parse as mathematics."""
    plain = re.sub(r"[\x00-\x1f\x7f]", " ", name)
    if len(plain) > 3 * width:
        plain = f"{plain[: 3 * width - 1]}…"
    return "\n".join(textwrap.wrap(plain, width)).replace("$", r"\$")


def lighter(colour: str) -> Any:
    from matplotlib.colors import to_rgb

    return tuple(0.82 + 0.18 * part for part in to_rgb(colour))


def draw_interval(
    panel: Any, interval: Any, row: int, top: float, colour: str, label: str | None = None
) -> None:
    """A line through (low, median, high), in a row below a density that reaches `top`."""
    heights = np.full(3, -ROW_HEIGHT * top * (row + 0.8))
    dot = {"marker": "o", "markersize": 4, "markevery": [1]}
    panel.plot(interval, heights, color=colour, linewidth=1.5, label=label, **dot)
    panel.set_ylim(-ROW_HEIGHT * top * (row + 1.6), top)


def spans_decades(draws: Array) -> bool:
    """Whether a log axis shows these draws better."""
    low, middle, high = np.quantile(draws, [0.02, 0.5, 0.98])
    return bool(draws.min() > 0 and high > 30 * low and high - middle > 4 * (middle - low))


def set_ticks(axis: Any, logged: bool = False, whole: bool = False, most: int = 5) -> None:
    """A few ticks, each written in full: an offset in the corner would collide with the label."""
    from matplotlib import ticker

    if logged:
        axis.axes.set(**{f"{axis.axis_name}scale": "log"})
        axis.set_major_locator(ticker.LogLocator(numticks=most + 1))
        axis.set_minor_locator(ticker.NullLocator())
        return
    if 1e-3 < np.abs(axis.get_view_interval()).max() < 1e6:
        formatter = ticker.ScalarFormatter(useOffset=False)
        formatter.set_scientific(False)
        axis.set_major_formatter(formatter)
    else:
        axis.set_major_formatter(_with_exponent)
    options = {"steps": [1, 2, 5, 10], "integer": whole, "min_n_ticks": 1 if whole else 2}
    for gaps in range(most, 2, -1):
        axis.set_major_locator(ticker.MaxNLocator(gaps, **options))
        if axis.axis_name == "y" or not has_crowded_ticks(axis.axes):
            break


def has_crowded_ticks(panel: Any) -> bool:
    """Whether the labels along the x axis would touch, unless they were slanted."""
    axis, room = panel.xaxis, LETTERS_PER_INCH * inches_across(panel)
    low, high = sorted(axis.get_view_interval())
    ticks = [tick for tick in axis.get_majorticklocs() if low <= tick <= high]
    if axis.get_scale() == "log":
        return 5 * len(ticks) > room
    labels = axis.get_major_formatter().format_ticks(ticks)
    # Ticks are evenly spaced, so the two longest neighbours decide.
    pairs = [(len(left) + len(right)) / 2 + 1 for left, right in pairwise(labels)]
    return bool(pairs) and max(pairs) > room * (ticks[1] - ticks[0]) / (high - low)


def _with_exponent(value: float, _: Any) -> str:
    digits, exponent = f"{value:.11e}".split("e")
    text = f"{digits.rstrip('0').rstrip('.')}e{int(exponent)}" if value else "0"
    return text.replace("-", "−")
