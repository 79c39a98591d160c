"""The values that an output can take, as far as the runs show: bounds, whole steps, and order."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bayesabc._arrays import Array, Indices, Mask

TIES = 3  # runs that must share an extreme value for it to count as a bound
SHORTEST_ORDERED = 3
MOST_STEPS = 10_000  # in a cell's range; anything is a multiple of a fine enough step
ROUNDING = 1e-9


@dataclass(frozen=True)
class Support:
    low: Array
    high: Array
    reached: Mask
    """(2, cells): whether any run lies on the lower and on the upper bound."""
    steps: Array
    """1 for counts, 1/n for shares of n, and 0 where the values are continuous."""
    rising: list[Indices]
    """Series that never fall in any run, such as running totals. One that never rises is here
    in reverse."""

    @classmethod
    def of(cls, table: Array, observed: Array, curves: Sequence[Indices]) -> "Support":
        """From the runs (t, cells), which have no gaps, and the data (cells,), which may."""
        low = -_ceiling(-table, -observed, natural=(0.0,))
        high = _ceiling(table, observed, natural=(0.0, 1.0))
        reached = np.array([(table == bound).any(axis=0) for bound in (low, high)])
        lines = [curve[::way] for curve in curves for way in (1, -1)]
        rising = [
            line
            for line in lines
            if len(line) >= SHORTEST_ORDERED and (np.diff(table[:, line]) >= 0).all()
        ]
        return cls(low, high, reached, _steps(table), rising)

    def confined(self, values: Array, drawn: Mask) -> Array:
        """`values` (n, cells) with the `drawn` cells made possible, given the others.

        Cells that are not known are NaN.
        """
        # Draws must not pile up on a bound that no run reaches, so there they bounce back.
        possible = np.where(self.reached[0], values, np.maximum(values, 2 * self.low - values))
        possible = np.where(
            self.reached[1], possible, np.minimum(possible, 2 * self.high - possible)
        )
        possible = np.clip(possible, self.low, self.high)
        for line in self.rising:
            known = np.where(drawn[line], np.nan, values[:, line])
            floor = np.fmax.accumulate(known, axis=1)
            ceiling = np.fmin.accumulate(known[:, ::-1], axis=1)[:, ::-1]
            between = np.fmax(np.fmin(possible[:, line], ceiling), floor)
            possible[:, line[drawn[line]]] = np.sort(between[:, drawn[line]], axis=1)
        stepped = self.steps > 0
        per_unit = 1 / self.steps[stepped]
        possible[:, stepped] = np.round(possible[:, stepped] * per_unit) / per_unit + 0.0
        return np.where(drawn, possible, values)


def _ceiling(table: Array, observed: Array, natural: tuple[float, ...]) -> Array:
    """A value at which runs pile up, or else a natural bound that no run passes.

    Failing both, a draw may pass the runs by their own range, which only stops a wild one.
    """
    highest, lowest = np.fmax(table.max(axis=0), observed), np.fmin(table.min(axis=0), observed)
    ceiling = 2 * highest - lowest
    for bound in natural:
        ceiling = np.where(highest <= bound, np.minimum(ceiling, bound), ceiling)
    return np.asarray(np.where((table == highest).sum(axis=0) >= TIES, highest, ceiling))


def _steps(table: Array) -> Array:
    ordered = np.sort(table, axis=0)
    gaps = np.diff(ordered, axis=0)
    is_real = gaps > ROUNDING * np.abs(ordered[1:])
    smallest = np.where(is_real, gaps, np.inf).min(axis=0, initial=np.inf)
    counts = 1 / smallest
    # Shares of ten then come out as 0.1 rather than 0.09999999999999998.
    is_fraction = (counts > 0.5) & np.isclose(counts, counts.round(), rtol=1e-7)
    multiples = table * (counts := np.where(is_fraction, counts.round(), counts))
    are_multiples = (np.abs(multiples - multiples.round()) < 1e-6).all(axis=0)
    are_multiples &= (counts > 0) & (np.ptp(multiples, axis=0) <= MOST_STEPS)
    steps = np.divide(1, counts, out=np.zeros(len(counts)), where=are_multiples)
    return np.where((table == table.round()).all(axis=0), 1.0, steps)
