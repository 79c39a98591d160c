"""The posteriors that the simulations leave possible, as weights on nodes that they share."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import ndimage, sparse

from bayesabc._arrays import Array, Indices
from bayesabc.problem.arguments import finite_number, function_of, one_of
from bayesabc.problem.prior import Prior
from bayesabc.sampling.nodes import Nodes
from bayesabc.sampling.weights import effective_size

PATHS = 2000
FEWEST_CELLS = 10
FEWEST_SAMPLES = 100
MOST_PRINTED = 40
MARGINAL_BINS = 200
DECILES = np.arange(1, 10) / 10


@dataclass(frozen=True, repr=False, eq=False)
class Uncertainty:
    """Many posteriors, each consistent with the runs so far. `Result.uncertainty` returns one.

    How much they differ is how much more runs could change the answer.
    """

    _prior: Prior
    _nodes: Nodes
    _weights: Array
    """(paths, nodes), stored node by node, which makes sums over chosen nodes quick."""

    @property
    def mean(self) -> pd.DataFrame:
        """The posterior means: a row for each sampled posterior, a column for each parameter."""
        return self._table(self._value_moments[0])

    @property
    def sd(self) -> pd.DataFrame:
        """The posterior standard deviations, laid out as `mean`."""
        return self._table(self._value_moments[1])

    @property
    def ess(self) -> Array:
        """For each sampled posterior, its effective sample size.

        Each is worked out at a finite set of parameter values, and this is about how many of them
        carry its weight. A small number makes it rough.
        """
        return self._effective_sizes.copy()

    @property
    def reliable(self) -> bool:
        """Whether nine in ten sampled posteriors have a large enough `ess` to be trusted."""
        needed = FEWEST_SAMPLES if self._nodes.grid is None else FEWEST_CELLS
        return bool(np.quantile(self.ess, 0.1) >= needed)

    def interval(self, level: float = 0.95) -> pd.DataFrame:
        """The central interval of each posterior mean, as a table of `mean_low` and `mean_high`.

        Args:
            level: The share of the sampled posteriors that it holds.
        """
        bounds = np.quantile(self.mean, _tails(level), axis=0).T
        index = pd.Index(self._prior.names, name="parameter")
        return pd.DataFrame(bounds, index=index, columns=["mean_low", "mean_high"])

    def doubt(self) -> pd.DataFrame:
        """How far the sampled posteriors differ, with a row for each parameter.

        `mass` is the share of the posterior that a typical one puts at other values than their
        average does. It is a rough guide to the error that the budget leaves, which on a hard
        model can be twice as large. `width` is how much their sds differ, over the usual sd.
        """
        # In working coordinates, since a heavy tail makes the sd of the values erratic.
        sds = self._point_sds[:, [self._prior.axis_of(name) for name in self._prior.names]]
        average = self._weights.mean(axis=0)
        columns = {
            "mass": [self._total_variation(values, average) for values in self._values.T],
            "width": sds.std(axis=0) / np.median(sds, axis=0).clip(np.finfo(float).eps),
        }
        return pd.DataFrame(columns, index=pd.Index(self._prior.names, name="parameter"))

    def expectation(self, fn: Callable[[Any], Any]) -> "pd.Series[float]":
        """The average of a function of the parameters, under each sampled posterior.

        Args:
            fn: A function `fn(params)`. It is offered a DataFrame of many parameter values, and
                failing that one dict at a time, so both `lambda p: p["a"] > p["b"]` and
                `lambda p: math.log(p["a"])` work. The first gives a probability.
        """
        function_of("fn", fn, "params")
        return pd.Series(self._averages(fn), name="expectation")

    def marginal(self, name: str, level: float = 0.95) -> pd.DataFrame:
        """A band for one parameter's posterior density: `low`, `median`, `high` and `mean`.

        The table's index holds the parameter's values, and the band holds at each one separately.
        For an integer, it is of their probabilities.

        Args:
            name: The parameter.
            level: The share of the sampled posteriors that it holds.
        """
        column = self._prior.names.index(one_of("name", name, self._prior.names))
        tails = _tails(level)
        if name in self._prior.parameters.integers:
            levels, cells = np.unique(self._values[:, column], return_inverse=True)
            masses = self._masses_in(cells, len(levels))
            return _band(masses, pd.Index(levels.astype(int), name=name), tails)
        edges, masses = self._marginal_masses(self._prior.axis_of(name))
        points = np.zeros((len(edges), self._prior.dimension))
        points[:, self._prior.axis_of(name)] = edges
        edges = self._prior.space.to_values(points)[:, column]
        resolved = np.diff(edges) > 0
        densities = masses[:, resolved] / np.diff(edges)[resolved]
        return _band(densities, pd.Index((edges[1:] + edges[:-1])[resolved] / 2, name=name), tails)

    def __repr__(self) -> str:
        paths, nodes = len(self.ess), len(self._nodes.points)
        return (
            f"Uncertainty: {paths} sampled posteriors on {nodes} nodes, median effective size "
            f"{np.median(self.ess):.0f}\n"
            + self.interval().to_string(float_format="{:.4g}".format, max_rows=MOST_PRINTED)
        )

    @cached_property
    def _values(self) -> Array:
        return self._prior.space.to_values(self._nodes.points)

    @cached_property
    def _value_moments(self) -> tuple[Array, Array]:
        return _moments(self._weights, self._values)

    @cached_property
    def _point_sds(self) -> Array:
        """(paths, p), in working coordinates."""
        return _moments(self._weights, self._nodes.points)[1]

    @cached_property
    def _effective_sizes(self) -> Array:
        return effective_size(self._weights)

    def _averages(self, fn: Callable[[Any], Any]) -> Array:
        return np.asarray(self._weights @ self._evaluated(fn, self._values))

    def _evaluated(self, fn: Callable[[Any], Any], rows: Array) -> Array:
        parameters = self._prior.parameters
        try:
            values = np.asarray(fn(parameters.table(rows.copy()).assign(**parameters.fixed)), float)
        except (TypeError, ValueError, AttributeError, KeyError):  # the table lacks whole arrays
            values = np.empty(0)
        if values.shape != (len(rows),):
            values = np.array([fn(row) for row in parameters.named(rows)], dtype=float)
        if values.shape != (len(rows),) or not np.isfinite(values).all():
            raise ValueError("`fn` must return one finite number wherever the prior has mass.")
        return values

    def _table(self, rows: Array) -> pd.DataFrame:
        return pd.DataFrame(rows, columns=list(self._prior.names), copy=True)

    def _masses_in(self, bins: Indices, count: int) -> Array:
        """Each path's mass (paths, count) in each bin, given the bin of each node."""
        membership = sparse.eye_array(count, format="csc")[:, bins]
        return np.asarray(membership @ self._weights.T).T

    def _total_variation(self, values: Array, average: Array) -> float:
        """Its mean over the paths, between their marginal and the `average` one, on ten bins."""
        edges = np.quantile(values, DECILES, weights=average, method="inverted_cdf")
        # A value at an edge gets a bin of its own, as an integer's likeliest values need.
        bins = np.searchsorted(edges, values, "left") + np.searchsorted(edges, values, "right")
        masses = self._masses_in(bins, 2 * len(edges) + 1)
        return float(np.abs(masses - masses.mean(axis=0)).sum(axis=1).mean() / 2)

    def _marginal_masses(self, axis: int) -> tuple[Array, Array]:
        """Bin edges and each path's masses: the grid's own columns, or a kernel estimate."""
        places, grid = self._nodes.points[:, axis], self._nodes.grid
        if grid is None:
            edges = np.linspace(places.min(), places.max(), MARGINAL_BINS + 1)
        else:
            edges = grid.edges[axis]
        masses = self._masses_in(np.searchsorted(edges[1:-1], places), len(edges) - 1)
        if grid is None:
            spread = np.median(self._point_sds[:, axis])
            bandwidth = 0.9 * spread * np.median(self.ess) ** -0.2
            masses = ndimage.gaussian_filter1d(masses, max(bandwidth / np.diff(edges)[0], 0.5))
        return edges, masses


def _moments(weights: Array, values: Array) -> tuple[Array, Array]:
    """The means and sds (paths, p) of the nodes' `values` under each row of weights."""
    centre = weights[0] @ values  # so that the squares do not swamp a small variance
    centred = values - centre
    shifts, squares = np.hsplit(weights @ np.hstack([centred, centred**2]), 2)
    return centre + shifts, np.sqrt(np.maximum(squares - shifts**2, 0))


def _band(densities: Array, index: "pd.Index[Any]", tails: list[float]) -> pd.DataFrame:
    low, median, high = np.quantile(densities, [tails[0], 0.5, tails[1]], axis=0)
    band = {"low": low, "median": median, "high": high, "mean": densities.mean(axis=0)}
    return pd.DataFrame(band, index=index)


def _tails(level: float) -> list[float]:
    if not 0 < finite_number("level", level) < 1:
        raise ValueError(f"`level` is {level}. Pass a probability between 0 and 1, such as 0.95.")
    return [(1 - level) / 2, (1 + level) / 2]
