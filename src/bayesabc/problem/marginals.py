"""A continuous parameter's prior, and its map to a working coordinate.

For an array of independent values, each function takes and gives rows of that shape.
"""

import warnings
from dataclasses import dataclass
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
from scipy import special, stats

from bayesabc import _wording as wording
from bayesabc._arrays import Array, Mask
from bayesabc.problem.coordinates import FLATNESS, SCORE_SCALE, Function, to_coordinate
from bayesabc.problem.integers import IntegerMarginal, is_discrete, parse_integers

PROBED_LEVELS = (np.arange(200) + 0.5) / 200
NOTABLE_SHARE = 0.05
FOR_DEPENDENT = (
    "For parameters that depend on one another, give one name a stats.multivariate_normal, or "
    "pass bayesabc.JointPrior(names, logpdf, sample)."
)


@dataclass(frozen=True)
class Marginal:
    """A continuous distribution, whichever of SciPy's two interfaces it came in."""

    logpdf: Function
    cdf: Function
    survival: Function
    quantile: Function
    upper_quantile: Function
    support: tuple[Any, Any]

    def at_levels(self, levels: Array) -> Array:
        """The quantiles, a row for each level."""
        return self.quantile(levels.reshape(-1, *[1] * np.ndim(self.support[0])))

    def fills_interval(self) -> Any:
        is_bounded = np.isfinite(self.support).all(axis=0)
        if not is_bounded.any():
            return is_bounded
        probes = self.at_levels(np.array([1e-6, 0.5, 1 - 1e-6]))
        with np.errstate(all="ignore"):
            plain = self.logpdf(probes)
            of_logs = np.where(self.support[0] > 0, plain + np.log(probes), np.nan)
            spans = np.ptp([plain, of_logs], axis=1)
        return is_bounded & (spans < np.log(FLATNESS)).any(axis=0)


class WorkingAxis:
    """The map between a parameter and its working coordinate."""

    def __init__(self, marginal: Marginal) -> None:
        self.marginal = marginal
        self.flat = marginal.fills_interval()

    def to_working(self, values: Array) -> Array:
        return to_coordinate(self.marginal.cdf(values), self.marginal.survival(values), self.flat)

    def from_working(self, working: Array) -> Array:
        tails = special.ndtr(-np.abs(working) / SCORE_SCALE)
        shares, is_lower = np.where(self.flat, (working + 1) / 2, tails), self.flat | (working < 0)
        values = np.where(
            is_lower,
            _only_where(is_lower, self.marginal.quantile, shares),
            _only_where(~is_lower, self.marginal.upper_quantile, shares),
        )
        # The furthest tail of a vague prior may overflow.
        return np.asarray(np.clip(values, *np.nan_to_num(self.marginal.support)))


def _only_where(wanted: Mask, quantile: Function, shares: Array) -> Array:
    """The shares keep their places, as each column may have its own law. SciPy skips a NaN."""
    return quantile(np.where(wanted, shares, np.nan)) if wanted.any() else shares


def parse_marginal(name: str, spec: Any) -> Marginal | IntegerMarginal:
    """Read one entry of the `prior` mapping."""
    where = f"`{wording.prior_entry(name)}`"
    spec = as_distribution(where, spec)
    family = getattr(spec, "dist", spec)
    if is_discrete(spec):
        return parse_integers(where, spec)
    if isinstance(spec, stats.rv_continuous) and spec.numargs:
        raise TypeError(f"{where} lacks its parameters. Write stats.{spec.name}({spec.shapes}).")
    if isinstance(family, stats.rv_continuous):
        functions = spec.logpdf, spec.cdf, spec.sf, spec.ppf, spec.isf
    elif hasattr(spec, "iccdf") and not isinstance(spec, type):
        functions = spec.logpdf, spec.cdf, spec.ccdf, spec.icdf, spec.iccdf
    else:
        raise TypeError(
            f"{where} is {spec!r}. Give bounds (low, high), a univariate SciPy distribution such "
            f"as {wording.distribution('norm', loc=0, scale=1)}, or a number to fix it. "
            f"{FOR_DEPENDENT}"
        )
    with np.errstate(invalid="ignore"):
        low, high, _ = np.broadcast_arrays(*spec.support(), functions[3](0.5))
    if not low.size or not (low < high).all():
        raise ValueError(f"{where} has invalid parameters. Check its shape and scale arguments.")
    logpdf, cdf, survival, quantile, upper_quantile = (partial(_quietly, f) for f in functions)
    return Marginal(logpdf, cdf, survival, quantile, upper_quantile, (1.0 * low, 1.0 * high))


def _quietly(function: Function, argument: Any) -> Array:
    with np.errstate(over="ignore", divide="ignore"):
        return function(argument)


def check_representable(name: str, marginal: Marginal) -> None:
    """A very vague prior can put much of its mass beyond the range of floating-point numbers."""
    remedy = "Use a prior that covers only plausible values, such as a wide log-uniform one."
    values = marginal.at_levels(PROBED_LEVELS)
    if overflowing := np.mean(~np.isfinite(values)):
        raise ValueError(
            f"`{wording.prior_entry(name)}` is so vague that {overflowing:.1%} of it lies "
            f"beyond the largest number that a computer holds. {remedy}"
        )
    if (collapsed := np.mean(np.diff(values, axis=0) <= 0)) > NOTABLE_SHARE:
        warnings.warn(
            f"`{wording.prior_entry(name)}` puts {collapsed:.0%} of its mass so near a bound "
            f"that a computer cannot tell the values apart. {remedy}",
            stacklevel=2,
        )


def parse_bounds(where: str, spec: Any) -> tuple[float, float]:
    """Read a pair (low, high), which may be infinite."""
    pair = isinstance(spec, tuple | list) or (isinstance(spec, np.ndarray) and spec.ndim == 1)
    if not (pair and len(spec) == 2 and all(isinstance(bound, Real) for bound in spec)):
        raise TypeError(f"{where} is {spec!r}. Give bounds as two numbers, (low, high).")
    low, high = float(spec[0]), float(spec[1])
    if low > high:
        raise ValueError(f"{where} has reversed bounds. Write (low, high): ({high:g}, {low:g}).")
    if not low < high:
        raise ValueError(
            f"{where} has bounds ({low:g}, {high:g}), which span nothing. "
            "Give low < high, or one number to fix the parameter."
        )
    return low, high


def as_distribution(where: str, spec: Any) -> Any:
    """Bounds stand for a uniform distribution."""
    if not isinstance(spec, tuple | list | np.ndarray):
        return spec
    if (
        isinstance(spec, tuple)
        and len(spec) == 2
        and any(isinstance(b, np.ndarray) and b.ndim for b in spec)
    ):
        return stats.uniform(spec[0], np.subtract(spec[1], spec[0]))
    low, high = parse_bounds(where, spec)
    if not np.isfinite(high - low):
        raise ValueError(
            f"{where} has an infinite bound. Give finite bounds, or an unbounded distribution such "
            f"as {wording.distribution('norm', loc=0, scale=10)}."
        )
    return stats.uniform(low, high - low)
