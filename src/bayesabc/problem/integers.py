"""A prior over integers, and the continuous coordinate in which the GP and the samplers see it.

Each integer owns the stretch of the coordinate that holds its prior mass, as in dequantisation.
Runs are made, and likelihoods are evaluated, at the middle of that stretch, so that the posterior
mass of a stretch is exactly that of its integer.
"""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats

from bayesabc import _wording as wording
from bayesabc._arrays import Array
from bayesabc.problem.coordinates import FLATNESS, Function, limit_of, to_coordinate

MOST_LISTED = 2**16
NEGLIGIBLE = 1e-13  # about the mass that a tail leaves out
STEPS = 2.0 ** np.arange(51)


@dataclass(frozen=True)
class IntegerMarginal:
    """A discrete distribution, whichever of SciPy's two interfaces it came in.

    Only its probabilities are asked for, since SciPy sums them anew for each value of many a
    distribution function.
    """

    logpdf: Function
    """The log of each integer's probability."""
    support: tuple[float, float]
    levels: Array
    """In order, the integers that have mass; or some of them, if there are very many."""
    masses: Array
    """Of the lower and the upper half of each level, and of what lies between it and the next."""

    def quantile(self, shares: Array) -> Array:
        return self.levels[np.searchsorted(np.cumsum(self.masses.sum(axis=1)), shares - 1e-9)]

    def fills_interval(self) -> bool:
        is_bounded = np.isfinite(self.support).all()
        return bool(is_bounded and np.ptp(self.logpdf(self.levels)) < np.log(FLATNESS))


class IntegerAxis:
    """The map between an integer parameter and its working coordinate."""

    def __init__(self, marginal: IntegerMarginal) -> None:
        self.marginal = marginal
        self.flat = marginal.fills_interval()
        self.limit = limit_of(self.flat)
        self._knots = (marginal.levels[:, None] + [-0.499, 0, 0.499]).ravel()
        masses = marginal.masses.ravel()
        below, above = np.cumsum(masses) - masses, np.cumsum(masses[::-1])[::-1]
        coordinates = to_coordinate(below, above, self.flat).clip(-self.limit, self.limit)
        self._coordinates = np.maximum.accumulate(coordinates)

    def to_working(self, values: Array) -> Array:
        return np.interp(values, self._knots, self._coordinates, -np.inf, np.inf)

    def from_working(self, working: Array) -> Array:
        return np.round(np.interp(working, self._coordinates, self._knots)) + 0.0  # not −0


def is_discrete(spec: Any) -> bool:
    is_classic = isinstance(getattr(spec, "dist", spec), stats.rv_discrete)
    return is_classic or any(base.__name__ == "DiscreteDistribution" for base in type(spec).__mro__)


def argument_names(family: Any) -> list[str]:
    """Of a classic SciPy family, apart from `loc` and `scale`."""
    return list((family.shapes or "").replace(",", " ").split())


def vector_arguments(family: Any) -> list[str]:
    """Those of which one distribution takes a whole list."""
    names = argument_names(family)
    with warnings.catch_warnings(action="ignore"):  # NaN costs nothing to evaluate
        at_lists = family.cdf(0, *(np.full(2, np.nan) for _ in names))
    return [] if np.ndim(at_lists) else names


def parse_integers(where: str, spec: Any) -> IntegerMarginal:
    family = getattr(spec, "dist", spec)
    if isinstance(spec, stats.rv_discrete) and spec.numargs and not hasattr(spec, "xk"):
        raise TypeError(f"{where} lacks its parameters. Write stats.{spec.name}({spec.shapes}).")
    low, high = spec.support()
    if np.ndim(low) or np.ndim(high):
        raise ValueError(
            f"{where} has array parameters. Use SciPy's classic form, such as stats.binom."
        )
    if not low <= high:
        raise ValueError(
            f"{where} has invalid parameters. For the integers from 1 to 20, write "
            f"{wording.distribution('randint', low=1, high=21)}."
        )
    is_listed = hasattr(family, "xk")  # one by one, and perhaps shifted
    levels = family.xk - family.xk.min() + float(low) if is_listed else _levels(spec, low, high)
    if (levels != levels.round()).any():
        raise ValueError(
            f"{where} has values that are not whole numbers. Number the choices with "
            f"randint, and look the value up inside the simulator."
        )
    levels = levels[spec.logpmf(levels) > -np.inf]
    if len(levels) < 2:
        raise ValueError(
            f"{where} allows only one value. To fix a parameter, give it a number. Note that "
            f"randint leaves `high` out."
        )
    chances = spec.pmf(levels)
    between = np.append((np.diff(levels) - 1) * (chances[1:] + chances[:-1]) / 2, 0)
    is_complete = is_listed or high - low < MOST_LISTED
    masses = np.column_stack([chances / 2, chances / 2, 0 * between if is_complete else between])
    return IntegerMarginal(spec.logpmf, (float(low), float(high)), levels, masses / masses.sum())


def _levels(spec: Any, low: float, high: float) -> Array:
    """All the integers in a short range. In a long one, they thin out away from the median."""
    if high - low < MOST_LISTED:
        return np.arange(low, high + 1.0)
    median, sides = float(spec.median()), []
    for sign, room in ((-1, median - low), (1, high - median)):
        # In a tail, the mass beyond a value is at most about its probability times its distance.
        steps = np.minimum(STEPS, room)
        spent = (spec.pmf(median + sign * steps) * steps < NEGLIGIBLE) | (steps == steps[-1])
        reach = steps[np.argmax(spent)]
        distances = np.geomspace(1, reach + 1, MOST_LISTED // 2).round() - 1
        sides.append(median + sign * distances)
    return np.unique(np.concatenate(sides))
