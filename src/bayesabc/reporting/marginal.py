"""One parameter's posterior draws, and the stretch of an axis on which they are drawn."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from bayesabc._arrays import Array
from bayesabc.posterior.fitted import FittedPosterior
from bayesabc.reporting import density
from bayesabc.reporting.style import spans_decades

TAIL = 0.002  # of the draws may lie beyond each end, so that a long tail does not squeeze the rest
PADDING = 0.1
MOST_BARS = 60
MOST_SEPARATE_VALUES = 30  # an integer with more is smoothed as if it were continuous


@dataclass(frozen=True)
class DrawnMarginal:
    """`unit` coordinates run from 0 to 1 along the window, as the axis is drawn."""

    draws: Array
    support: Array
    is_integer: bool
    logged: bool

    @cached_property
    def window(self) -> Array:
        """The lowest and highest values worth showing."""
        ends = np.quantile(self.draws, [TAIL, 1 - TAIL], method="nearest")
        if self.is_integer:
            return np.asarray(
                np.clip(ends + np.array([-1, 1]), *self.support) + np.array([-0.5, 0.5])
            )
        ends = self._to_axis(ends)
        padding = max(PADDING * np.ptp(ends), 1e-12 * np.abs(ends).max(), 1e-300)
        return np.clip(self._from_axis(ends + np.array([-padding, padding])), *self.support)

    @property
    def is_discrete(self) -> bool:
        return self.is_integer and bool(np.ptp(self.window) <= MOST_SEPARATE_VALUES)

    @cached_property
    def interval(self) -> Array:
        """The 2.5%, 50% and 97.5% quantiles."""
        method: Any = "inverted_cdf" if self.is_integer else "linear"
        return np.asarray(np.quantile(self.draws, [0.025, 0.5, 0.975], method=method))

    @cached_property
    def unit_draws(self) -> Array:
        """Each is spread over what it stands for: a whole step for an integer, else a hair."""
        step = 1 / np.ptp(self.window) if self.is_integer else 1e-6
        # The draws seed the offsets, so that two parameters get different ones.
        rng = np.random.default_rng(np.argsort(self.draws, kind="stable")[:8])
        return self.to_unit(self.draws) + step * rng.uniform(-0.5, 0.5, len(self.draws))

    @cached_property
    def curve(self) -> density.Curve:
        """In unit coordinates."""
        return density.curve(self.unit_draws, 0, 1)

    @property
    def axis_length(self) -> float:
        """The window's length in the parameter, or in its natural log."""
        return float(np.ptp(self._to_axis(self.window)))

    @cached_property
    def bar_edges(self) -> Array:
        """For an integer: a bar for each value, or for each run of equally many if they abound."""
        low, high = self.window
        step = np.ceil((high - low) / MOST_BARS)
        return np.asarray(low + step * np.arange(np.ceil((high - low) / step) + 1))

    def bars(self, values: Array, weights: Array | None = None) -> Array:
        """The mean probability of the integers in each bar."""
        weights = np.full(len(values), 1 / len(values)) if weights is None else weights
        edges = np.minimum(self.bar_edges, self.window[1])
        masses = np.histogram(values, edges, weights=weights)[0]
        heights = np.asarray(masses / np.diff(edges))
        if self.is_discrete:
            return heights
        places = self.from_unit(self.curve.places)
        smoothed = self.curve.smoothed(heights[np.searchsorted(edges[1:-1], places)])
        return np.asarray(np.interp((edges[1:] + edges[:-1]) / 2, places, smoothed))

    def to_unit(self, values: Array) -> Array:
        return np.asarray(
            (self._to_axis(values) - self._to_axis(self.window)[0]) / self.axis_length
        )

    def from_unit(self, units: Array) -> Array:
        return self._from_axis(self._to_axis(self.window)[0] + units * self.axis_length)

    def _to_axis(self, values: Array) -> Array:
        return np.log(values) if self.logged else values

    def _from_axis(self, places: Array) -> Array:
        return np.exp(places) if self.logged else places


def marginals_of(fitted: FittedPosterior) -> dict[str, DrawnMarginal]:
    """From the draws behind the printed table, so that the two agree."""
    columns, supports = fitted.summary_values.T, fitted.prior.space.support
    marginals = {}
    for name, draws, support in zip(fitted.names, columns, supports, strict=True):
        is_integer = name in fitted.parameters.integers
        logged = not is_integer and spans_decades(draws)
        marginals[name] = DrawnMarginal(draws, support, is_integer, logged)
    return marginals


def on_one_axis(marginals: Sequence[DrawnMarginal]) -> list[DrawnMarginal]:
    """A log axis if one of them asks for it and all can have it."""
    possible = all(marginal.draws.min() > 0 and not marginal.is_integer for marginal in marginals)
    logged = possible and any(marginal.logged for marginal in marginals)
    return [replace(marginal, logged=logged) for marginal in marginals]
