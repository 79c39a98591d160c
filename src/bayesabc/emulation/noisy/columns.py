"""Raw outputs as columns fit for a Gaussian model.

Constant and duplicated outputs are dropped. Counts get uniform jitter, which makes them
continuous without changing what they say. Positive outputs may be rooted or logged.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import stats

from bayesabc._arrays import Array, Indices, Mask, snap
from bayesabc._powers import PowerTransform
from bayesabc.gp.low_rank import pivoted_factor

WIDE = 3.0  # the ratio of high to low values from which a root or logarithm is considered
# A noiseless output gets this much noise, as a share of its gaps in the first runs. Without any,
# the design would resolve it without end and neglect the others.
NOISE_FLOOR = 1e-4
FIRST_RUNS = 20
FURTHEST = 1e12  # typical gaps; an outlier beyond says nothing more


@dataclass(frozen=True)
class Columns:
    """A column is an output's gap from its anchor, after a Box–Cox transformation."""

    outputs: Array
    anchors: Array
    """The outputs near which accuracy matters."""
    kept: Indices
    units: Array
    steps: Array
    """The spacing of a count, over its unit, and zero for a continuous output."""
    powers: Array
    rows: Indices
    """The runs in use. The others still set the columns' units and noise floor."""
    seed: int = 0
    """Of the jitter."""

    @classmethod
    def of(cls, outputs: Array, anchors: Array) -> "Columns":
        """Some of the outputs must vary."""
        kept = distinct(outputs)
        gaps = np.abs(outputs[:, kept] - anchors[kept])
        units = np.array([np.median(gap[gap > 0]) for gap in gaps.T])
        gaps = scaled(outputs[:, kept], anchors[kept], units)
        free = _independent(gaps)
        steps = np.array([_step(column) for column in gaps.T[free]])
        powers, rows = np.ones(len(free)), np.arange(len(outputs))
        return cls(outputs, anchors, kept[free], units[free], steps, powers, rows)

    def part(self, rows: Indices, seed: int = 0) -> "Columns":
        return replace(self, rows=rows, seed=seed)

    def like(self, other: "Columns") -> "Columns":
        """These runs, transformed as the other's are."""
        return replace(other, rows=self.rows)

    @cached_property
    def transformable(self) -> Mask:
        low, high = np.quantile(self._gaps + self._heights, [0.02, 0.98], axis=0)
        lowest = np.minimum(self.outputs.min(axis=0), self.anchors)[self.kept]
        positive = np.where(self.steps > 0, lowest >= 0, lowest > 0)
        return np.asarray(positive & (high > WIDE * low) & (self._heights > 0))

    def with_powers(self, powers: Array) -> "Columns":
        return replace(self, powers=np.where(self.transformable, powers, 1.0))

    @cached_property
    def values(self) -> Array:
        """The runs' columns (t, k)."""
        values, bent = self._gaps.copy(), self.powers != 1
        if bent.any():
            values[:, bent] = self._heights[bent] * self._power.forward(self._ratios)[:, bent]
        faint = NOISE_FLOOR * np.quantile(np.abs(values[:FIRST_RUNS]), 0.3, axis=0)
        values += faint * np.random.default_rng(1).standard_normal(values.shape)
        return values[self.rows]

    @property
    def log_slopes(self) -> Array:
        """The logs of the derivatives of `values` in the untransformed columns."""
        return self._power.log_slopes(self._ratios[self.rows])

    def restore(self, values: Array, whole: bool = False) -> Array:
        """All the raw outputs (n, d) that these columns stand for; if `whole`, counts rounded."""
        gaps, bent = values.copy(), self.powers != 1
        heights, powers = self._heights[bent], self.powers[bent]
        relative = np.clip(values[:, bent] / heights, np.where(powers > 0, -2, -50), 50)
        gaps[:, bent] = heights * (self._power[np.flatnonzero(bent)].backward(relative) - 1)
        if whole and (counts := self.steps > 0).any():
            first, steps = self._exact_gaps[0, counts], self.steps[counts]
            gaps[:, counts] = first + steps * np.round((gaps[:, counts] - first) / steps)
        restored = np.tile(self.outputs[0], (len(values), 1))
        restored[:, self.kept] = self.anchors[self.kept] + self.units * gaps
        dropped = np.setdiff1d(np.flatnonzero(np.ptp(self.outputs, axis=0) > 0), self.kept)
        for column in dropped:
            restored[:, column] = self._implied(int(column), restored[:, self.kept], gaps)
        return restored

    def _implied(self, column: int, kept: Array, gaps: Array) -> Array:
        """A dropped output: a linear function of the kept ones, or a monotone one of its twin."""
        target, known = self.outputs[:, column], self.outputs[:, self.kept]
        order = np.argsort(target, kind="stable")
        twins = np.flatnonzero((np.diff(known[order], axis=0) >= 0).all(axis=0))[:1]
        used = twins if len(twins) else np.arange(len(self.kept))
        design = np.column_stack([(known - self.anchors[self.kept]) / self.units, 1 + 0 * target])
        design = design[:, [*used, -1]]
        slopes = np.linalg.lstsq(design, target)[0]
        if len(twins) and np.abs(design @ slopes - target).max() > 1e-6 * np.ptp(target):
            return np.interp(kept[:, twins[0]], known[order, twins[0]], target[order])
        return np.asarray(gaps[:, used] @ slopes[:-1] + slopes[-1])

    @property
    def _power(self) -> PowerTransform:
        return PowerTransform.of_amounts(self.powers)

    @cached_property
    def _exact_gaps(self) -> Array:
        return scaled(self.outputs[:, self.kept], self.anchors[self.kept], self.units)

    @cached_property
    def _gaps(self) -> Array:
        """With the counts jittered."""
        if not self.steps.any():
            return self._exact_gaps
        jitter = np.random.default_rng(self.seed).uniform(-0.5, 0.5, self.outputs.shape)
        return np.asarray(self._exact_gaps + self.steps * jitter[:, : len(self.kept)])

    @property
    def _heights(self) -> Array:
        """The anchors above zero, with counts raised by one step."""
        return snap(self.anchors[self.kept] / self.units) + self.steps

    @cached_property
    def _ratios(self) -> Array:
        """Of the outputs to the anchors."""
        is_positive = self._heights > 0
        heights = np.where(is_positive, self._heights, 1.0)
        ratios = np.maximum(1 + self._gaps / heights, 1e-30)
        # A value far below its anchor would be lost in the rounding of its gap.
        exact = self.outputs[:, self.kept] / np.where(is_positive, self.units * heights, np.inf)
        tiny = (self.steps == 0) & (exact < 1e-6)
        ratios[tiny] = np.exp(snap(np.log(np.maximum(exact[tiny], 1e-30))))
        return np.asarray(ratios)


def scaled(outputs: Array, anchors: Array, units: Array) -> Array:
    with np.errstate(over="ignore"):
        return snap(np.clip((outputs - anchors) / units, -FURTHEST, FURTHEST))


def distinct(outputs: Array) -> Indices:
    """The columns that vary, one of each ordering of the runs, in an order that ignores theirs."""
    varying = np.flatnonzero(outputs.max(axis=0) > outputs.min(axis=0))
    ranks = stats.rankdata(outputs[:, varying], axis=0)
    return np.asarray(varying[np.unique(ranks, axis=1, return_index=True)[1]])


def _independent(gaps: Array) -> Indices:
    """The columns that are not linear functions of others, if there are runs enough to tell."""
    if len(gaps) < gaps.shape[1] + 3 or not gaps.size:
        return np.arange(gaps.shape[1])
    # Far runs are scaled down, or one outlier would make every pair of columns look alike.
    rows = np.column_stack([gaps, np.ones(len(gaps))])
    rows /= np.abs(rows).max(axis=1, keepdims=True)
    centred = (
        rows[:, :-1] - np.outer(rows[:, -1], rows[:, -1] @ rows[:, :-1]) / (rows[:, -1] ** 2).sum()
    )
    centred /= np.linalg.norm(centred, axis=0) + 1e-300
    return np.sort(pivoted_factor(centred.T @ centred, 1e-13)[0])


def _step(gaps: Array) -> float:
    """The spacing of the lattice on which the values lie, or zero if they do not tie on one."""
    values = np.unique(gaps)
    if not 2 <= len(values) <= 0.95 * len(gaps):
        return 0.0
    multiples = np.diff(values) / (step := np.diff(values).min())
    on_lattice = np.abs(multiples - multiples.round()) < 1e-3
    return float(step) if on_lattice.mean() > 0.9 else 0.0
