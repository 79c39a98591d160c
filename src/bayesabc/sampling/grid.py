"""A product grid whose lines gather where a density has its mass."""

from dataclasses import dataclass
from functools import reduce

import numpy as np
from scipy import ndimage

from bayesabc._arrays import Array, Indices, LogDensity
from bayesabc.sampling.weights import effective_size, normalise

RESOLVED_SHARE = 0.25  # on each axis, of the cells that should effectively carry the mass
EVEN_SHARE = 0.2  # of the lines that stay evenly spread
REFINEMENTS = 4


@dataclass(frozen=True)
class Grid:
    edges: list[Array]

    @property
    def midpoints(self) -> Array:
        centres = [(edges[1:] + edges[:-1]) / 2 for edges in self.edges]
        return np.stack(np.meshgrid(*centres, indexing="ij"), axis=-1).reshape(-1, len(centres))

    @property
    def log_volumes(self) -> Array:
        return np.ravel(reduce(np.add.outer, [np.log(np.diff(edges)) for edges in self.edges]))


def fit_grid(target: LogDensity, box: Array, lines: int, landmarks: Array) -> tuple[Grid, Array]:
    """A grid of `lines` cells a side over `box` (p, 2), and the log density at its midpoints.

    The grid is even unless few cells would carry the mass. `landmarks` are points that may lie in
    peaks too narrow for an even grid to notice.
    """
    grid = Grid([np.linspace(low, high, lines + 1) for low, high in box])
    log_densities = target(grid.midpoints)
    for _ in range(REFINEMENTS):
        hinted = log_densities.copy()
        np.maximum.at(hinted, _cells_of(grid, landmarks), target(landmarks))
        if hinted.max() == -np.inf:
            break
        masses = normalise(hinted + grid.log_volumes)
        if effective_size(masses) >= (RESOLVED_SHARE * lines) ** len(box):
            break
        masses = masses.reshape([lines] * len(box))
        grid = Grid([_gather(edges, masses, axis) for axis, edges in enumerate(grid.edges)])
        log_densities = target(grid.midpoints)
    return grid, log_densities


def _cells_of(grid: Grid, points: Array) -> Indices:
    places = [np.searchsorted(e[1:-1], x) for e, x in zip(grid.edges, points.T, strict=True)]
    return np.asarray(np.ravel_multi_index(places, [len(e) - 1 for e in grid.edges]))


def _gather(edges: Array, masses: Array, axis: int) -> Array:
    widths = np.diff(edges)
    density = np.moveaxis(masses, axis, 0).reshape(len(widths), -1).sum(axis=1) / widths
    # A peak may lie in the cell next to the best midpoint, and the root leaves lines for the tails.
    wanted = np.sqrt(ndimage.maximum_filter1d(density, 3)) * widths
    shares = (1 - EVEN_SHARE) * wanted / wanted.sum() + EVEN_SHARE * widths / widths.sum()
    return np.interp(np.linspace(0, 1, len(edges)), np.append(0, np.cumsum(shares)), edges)
