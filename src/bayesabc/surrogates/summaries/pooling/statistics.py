"""What an expert might compute from a raw series, a table or a sample.

A run is split into patterns and residuals. Its residuals are then held against a plain law that is
fitted to all the values of the runs near the data: each follows from the earlier ones, and so does
its size. The statistics say how a run departs from that law. They are its scores, so they lose
little where it is nearly right (Gallant and Tauchen 1996), and they bias nothing where it is wrong.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy import special

from bayesabc._arrays import Array, Indices, snap
from bayesabc.density.scaling import softened
from bayesabc.surrogates.summaries.pooling.cells import PAST, Lines
from bayesabc.surrogates.summaries.pooling.patterns import Smooth, find_patterns

Statistics: TypeAlias = Iterator[tuple[str, Array]]

FIRST_VALUES = 3  # of a series, which show its start before the noise has built up
LEAST_NEW = 0.1  # of a pattern's length; less is mostly the error with which it was found
CALMEST = 0.3  # of a run's usual noise, however calm the earlier values were


def statistics(
    raw: Array, working: Array, lines: Lines, parts: Mapping[str, Indices], smooth: Smooth
) -> tuple[dict[str, Array], dict[str, Array]]:
    """Those of the noise, and those of the course. Each is (n + 1,): the runs, then the data.

    The first of the named `parts` is all the cells.
    """
    whole, fit = next(iter(parts)), _Patterns.of(working, lines, smooth)
    noise = _Noise.of(fit.residuals, lines, smooth.weights)
    of_noise: dict[str, Array] = {}
    of_course: dict[str, Array] = {}
    for name, cells in parts.items():
        of_noise |= {f"{kind} of {name}": values for kind, values in noise.statistics(cells)}
        if (own := raw[:, cells]).min() >= 0:
            of_noise[f"share of zeros in {name}"] = (own == 0).mean(axis=1)
            of_course[f"mean of {name}"] = own.mean(axis=1)
    for number, pattern in enumerate(fit.of_scatter, 1):
        of_noise[f"pattern {number} in the scatter of {whole}"] = noise.excess @ pattern
    for number, values in enumerate(fit.coefficients.T, 1):
        of_course[f"pattern {number} of {whole}"] = values
    for place in range(FIRST_VALUES):
        of_course[f"value {place + 1} of {whole}"] = working[:, lines.places == place].mean(axis=1)
    return of_noise, of_course


@dataclass(frozen=True)
class _Patterns:
    coefficients: Array
    residuals: Array
    """Evened out, so that no cell's are larger than another's in a typical run."""
    of_scatter: Array
    """The patterns (k, cells) by which the parameters change the size of the noise."""

    @classmethod
    def of(cls, values: Array, lines: Lines, smooth: Smooth) -> "_Patterns":
        count, dimension = values.shape[1], smooth.dimension
        centre, patterns = find_patterns(values, smooth, lines, min(2 * dimension + 2, count // 3))
        gaps, patterns = values - centre, np.vstack([np.ones(count), patterns])
        sizes = np.abs(_projected(gaps, patterns)[1])
        logs = np.log(sizes + sizes.mean(axis=1, keepdims=True) / 2 + 1e-9)
        level, of_scatter = find_patterns(logs, smooth, lines, min(dimension, count // 8))
        # The floor under the sizes shrinks the differences of their logs by about a third.
        sds = np.exp(1.5 * (level - level.mean()))
        return cls(*_projected(gaps / sds, patterns / sds), of_scatter)


def _projected(gaps: Array, patterns: Array) -> tuple[Array, Array]:
    """The coefficients and the residuals. A pattern that nearly repeats others is left out."""
    frame = np.empty((gaps.shape[1], 0))
    for pattern in patterns:
        new = pattern - frame @ (pattern @ frame)
        if (size := np.linalg.norm(new)) > LEAST_NEW * np.linalg.norm(pattern):
            frame = np.column_stack([frame, new / size])
    coefficients = gaps @ frame
    return coefficients, snap(gaps - coefficients @ frame.T)  # rounding errors are no noise


@dataclass(frozen=True)
class _Noise:
    """Every array but `sizes` (n, 1) is (n, cells), in units of the run's own size."""

    sizes: Array
    residuals: Array
    earlier: dict[str, Array]
    shocks: Array
    """The residuals less what the earlier ones foretell, over the size that they foretell."""
    earlier_sizes: dict[str, Array]
    calm: Array

    @classmethod
    def of(cls, residuals: Array, lines: Lines, weights: Array) -> "_Noise":
        sizes = np.sqrt(np.mean(residuals**2, axis=1, keepdims=True))
        sizes += 0.01 * np.median(sizes) + 1e-12
        scores = residuals / sizes
        soft = softened(scores)
        earlier = lines.past(soft)
        last = earlier[PAST[0]]
        earlier |= {
            "the last square": last * last - 1,
            "the last cube": last * (last * last / 3 - 1),
        }
        shocks = scores - _foretold(scores, earlier, weights)
        heights = np.abs(shocks)
        heights = heights / (heights.mean(axis=1, keepdims=True) + 1e-3) - 1
        past = lines.past(heights)
        earlier_sizes = {name: past[name] for name in (PAST[0], *PAST[2:])}
        calm = np.maximum(1 + _foretold(heights, earlier_sizes, weights), CALMEST)
        return cls(sizes, scores, earlier, shocks / calm, earlier_sizes, calm)

    @property
    def excess(self) -> Array:
        squares = softened(self.shocks / _rms(self.shocks)) ** 2
        return np.asarray(squares - squares.mean(axis=1, keepdims=True))

    def statistics(self, cells: Indices) -> Statistics:
        shocks, calm = self.shocks[:, cells], self.calm[:, cells]
        spread = _rms(shocks)
        yield "scatter", np.log(self.sizes * spread)[:, 0]
        yield "spread", np.log(self.sizes * _rms(self.residuals[:, cells]))[:, 0]
        shocks = softened(shocks / spread)
        for name, earlier in self.earlier.items():
            own = earlier[:, cells] / calm
            yield f"link to {name}", _slope(own, shocks * spread)
        excess = shocks**2 - np.mean(shocks**2, axis=1, keepdims=True)
        for name, earlier in self.earlier_sizes.items():
            own = earlier[:, cells] / calm
            yield f"link to the size of {name}", _correlation(own, excess)
        ordered = np.sort(shocks, axis=1)
        levels = (np.arange(len(cells)) + 0.5) / len(cells)
        width, skew, tails = (ordered @ special.eval_sh_legendre(n, levels) for n in (1, 2, 3))
        yield "skewness", skew / (width + 1e-3)
        yield "kurtosis", tails / (width + 1e-3)


def _foretold(values: Array, predictors: dict[str, Array], weights: Array) -> Array:
    """By one regression over all the cells of all the runs."""
    stacked, runs = np.stack(list(predictors.values()), axis=1), slice(len(weights))
    gram = np.tensordot(weights, stacked[runs] @ stacked[runs].mT, 1)
    pulls = weights @ (stacked[runs] @ values[runs, :, None])[:, :, 0]
    ridge = (1e-3 * gram.trace() / len(gram) + 1e-12) * np.eye(len(gram))
    return np.asarray(np.linalg.solve(gram + ridge, pulls) @ stacked)


def _rms(values: Array) -> Array:
    return np.asarray(np.sqrt(np.mean(values**2, axis=1, keepdims=True)) + 1e-3)


def _slope(inputs: Array, targets: Array) -> Array:
    squares = np.mean(inputs**2, axis=1)
    return np.asarray(np.mean(inputs * targets, axis=1) / (squares + np.median(squares) + 1e-12))


def _correlation(first: Array, second: Array) -> Array:
    return np.asarray(np.mean(first * second, axis=1) / (_rms(first) * _rms(second))[:, 0])
