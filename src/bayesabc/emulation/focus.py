"""What an emulator is told about its purpose."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from bayesabc._arrays import Array
from bayesabc.emulation.links import Link


def _unchanged(rows: Array) -> Array:
    return rows


@dataclass(frozen=True)
class Focus:
    """Where an emulator must be accurate. An error of one unit, over all the outputs, matters."""

    links: Sequence[Link]
    """The scales on which the outputs may be emulated. The first is preferred."""
    remoteness: Array
    """For each run, its squared distance in units from the outputs that matter. Zero among them."""
    decorrelated: Callable[[Array], Array] = _unchanged
    """From errors (n, d) in units, to those whose squares add up to how much they matter."""
    correlated: Callable[[Array], Array] = _unchanged
    """Its inverse."""
    tolerable: float = 1e4
    """A run that is more remote is left out, unless a plane needs it. It would teach little about
    the focus, and one set of hyperparameters cannot suit both."""

    @classmethod
    def everywhere(cls, outputs: Array, accuracy: float = 0.01) -> "Focus":
        """On all the runs alike, to this share of the outputs' sds."""
        sds = outputs.std(axis=0)
        units = accuracy * np.sqrt(len(sds)) * np.where(sds > 0, sds, 1)
        anchors, unlogged = np.median(outputs, axis=0), np.full(len(sds), np.inf)
        links = Link(anchors, units, unlogged), Link(anchors, units, accuracy * units)
        return cls(links, np.zeros(len(outputs)))
