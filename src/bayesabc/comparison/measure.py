"""The common measure on which the models' densities of the summaries are taken.

A summary is continuous, and has a density, or discrete, and has a probability. One that follows
from the others, such as the last cell of a table with a fixed total, has probability 1 or 0.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import stats

from bayesabc._arrays import Array, Indices, Mask
from bayesabc.density.counts import are_counts
from bayesabc.density.measured import Measured

EXACT = 1e-4  # a residual below this share of a summary's spread is rounding
ROUNDED = 0.01  # the data may miss an exact relation by this share, as printed values do
SPARE_RUNS = 10  # beyond the number of terms, before an exact fit means an exact relation
# Shares of distinct values: above the first a summary is continuous, and below the second discrete.
MOSTLY_DISTINCT, MOSTLY_TIED = 0.95, 0.5


@dataclass(frozen=True)
class Measure:
    models: list[Measured]
    ignored: Indices
    """The summaries that every model fixes at another value than the observed one."""
    widths: Array
    """What turns a density of each summary into this measure: the spacing of its lattice, 1 if it
    is continuous, and NaN if a model gives the observed value a probability of another kind."""


def measure(tables: list[Array], series: Sequence[Indices] = ()) -> Measure:
    """From each model's summaries (n + 1, d), with the data last."""
    tables = _differenced(tables, series)
    fixed, held = map(np.array, zip(*map(_relations, tables), strict=True))
    ignored = (fixed & ~held).all(axis=0)
    recoded = [table.copy() for table in tables]
    steps, discrete = np.zeros(fixed.shape), np.zeros(len(ignored), dtype=bool)
    for k in np.flatnonzero(~ignored):
        free: list[int] = np.flatnonzero(~fixed[:, k]).tolist()
        is_certain = bool(held[:, k].any())
        columns, steps[free, k] = _recoded([tables[m][:, k] for m in free], is_certain)
        for m, column in zip(free, columns, strict=True):
            recoded[m][:, k] = column
        discrete[k] = is_certain or steps[:, k].any()
    measured = []
    for m, table in enumerate(recoded):
        varying = ~fixed[m] & (np.ptp(table[:-1], axis=0) > 0)
        missed = ~varying & ~held[m] & ~ignored
        trials = _trials(table, varying, held[m])[:, varying]
        lost = np.flatnonzero(missed & discrete), np.flatnonzero(missed & ~discrete)
        kept = np.flatnonzero(varying)
        measured.append(Measured(kept, table[:, kept], steps[m, kept], trials, *lost))
    unchanged = (np.vstack(recoded) == np.vstack(tables)).all(axis=0) & ~fixed.any(axis=0)
    widths = np.where(unchanged, np.where(discrete, steps.min(axis=0), 1), np.nan)
    return Measure(measured, np.flatnonzero(ignored), widths)


def _differenced(tables: list[Array], series: Sequence[Indices]) -> list[Array]:
    """Running totals that sometimes stand still become their steps. The Jacobian is 1."""
    pooled = np.vstack(tables)
    for columns in series:
        steps = np.diff(pooled[:, columns], axis=1)
        if (steps == 0).any() and ((steps >= 0).all() or (steps <= 0).all()):
            pooled[:, columns[1:]] = np.abs(steps)
    return np.split(pooled, np.cumsum([len(table) for table in tables])[:-1])


def _relations(table: Array) -> tuple[Mask, Mask]:
    """Which columns follow from earlier ones in every run, and which of those do in the data.

    The relation may be linear, linear in the logs (a ratio), or monotone in one other column.
    """
    fixed, held = _linear_relations(table)
    positive = np.flatnonzero(~fixed & (table > 0).all(axis=0))
    fixed[positive], held[positive] = _linear_relations(np.log(table[:, positive]))
    originals: dict[bytes, Array] = {}
    for k in np.flatnonzero(~fixed):
        column = table[:, k]
        ranks = stats.rankdata(column[:-1]).tobytes(), stats.rankdata(-column[:-1]).tobytes()
        for sign, key in zip((1, -1), ranks, strict=True):
            if key in originals:
                gap = stats.rankdata(sign * column)[-1] - stats.rankdata(originals[key])[-1]
                fixed[k], held[k] = True, abs(gap) <= 1
        originals.setdefault(ranks[0], column)
    return fixed, held


def _linear_relations(table: Array) -> tuple[Mask, Mask]:
    """By Gram–Schmidt over the runs. The data's row is carried along, and has no say."""
    runs = table[:-1]
    centres = np.median(runs, axis=0)
    constant = np.ptp(runs, axis=0) <= 1e-12 * np.abs(centres)
    gaps = np.abs(runs - centres)
    units = [1.0 if c else np.median(g[g > 0]) for g, c in zip(gaps.T, constant, strict=True)]
    rows = np.column_stack([np.ones(len(table)), (table - centres) / units])
    # Far runs are scaled down, or one outlier would make every pair of columns look alike.
    rows /= np.abs(rows).max(axis=1, keepdims=True)
    fixed, held = constant.copy(), constant & np.isclose(table[-1], centres, rtol=1e-6, atol=0)
    basis = rows[:, :1] / np.linalg.norm(rows[:-1, 0])
    for k in np.flatnonzero(~constant):
        residuals = rows[:, k + 1]
        for _ in range(2):  # the second pass removes the first one's rounding
            residuals = residuals - basis @ (basis[:-1].T @ residuals[:-1])
        if basis.shape[1] + SPARE_RUNS > len(runs):
            break
        size, spread = np.linalg.norm(residuals[:-1]), np.linalg.norm(rows[:-1, k + 1])
        if size < EXACT * spread:
            fixed[k], held[k] = True, abs(residuals[-1]) < ROUNDED * rows[-1, 0]
        else:
            basis = np.column_stack([basis, residuals / size])
    return fixed, held


def _recoded(columns: list[Array], is_certain: bool) -> tuple[list[Array], Array]:
    """One summary under the models in which it varies, and its step under each.

    `is_certain` says that another model always gives exactly the observed value.
    """
    steps = np.array([_step(column) for column in columns])
    if not columns or steps.any():
        # A continuous model gives the chance of rounding to the observed value.
        return columns, np.where(steps > 0, steps, steps[steps > 0].min(initial=np.inf))
    pooled, observed = np.concatenate([column[:-1] for column in columns]), columns[0][-1]
    levels, counts = np.unique(pooled, return_counts=True)
    # The commonest value is left out, or a continuous amount that is often zero would pass.
    tied = len(levels) - 1 < MOSTLY_TIED * (len(pooled) - counts.max())
    if tied and np.isclose(levels, observed, rtol=1e-9, atol=0).any():  # such as log counts
        edges = (levels[1:] + levels[:-1]) / 2
        return [np.searchsorted(edges, column).astype(float) for column in columns], steps + 1
    others = pooled[pooled != observed]
    is_atom = len(others) < len(pooled) - 1 and _distinct_share(others) > MOSTLY_DISTINCT
    if is_atom or is_certain:  # then all that counts is whether a run gave that very value
        return [(column == observed).astype(float) for column in columns], steps + 1
    return columns, steps


def _distinct_share(values: Array) -> float:
    return len(np.unique(values)) / len(values)


def _step(column: Array) -> float:
    """The spacing of the lattice on which the runs and the data lie, or zero if there is none."""
    if (column == column.round()).all() and np.abs(column).max() < 2**50:
        return float(np.gcd.reduce(np.diff(column).astype(np.int64)))
    gaps = np.diff(np.sort(column))
    gaps = gaps[gaps > 1e-9 * np.ptp(column)]
    if not 2 <= len(gaps) < MOSTLY_DISTINCT * len(column) - 1:
        return 0.0
    multiples = gaps / gaps.min()
    return float(gaps.min()) if np.abs(multiples - multiples.round()).max() < 1e-3 else 0.0


def _trials(table: Array, varying: Mask, held: Mask) -> Array:
    """For counts that share a fixed total, what the earlier ones leave. A yes or no has one."""
    trials, counts = np.full(table.shape, np.nan), are_counts(table)
    trials[:, counts & (table.max(axis=0) == 1)] = 1
    for last in np.flatnonzero(held & counts):
        earlier = np.flatnonzero((varying & counts)[:last])
        design = np.column_stack([np.ones(len(table)), table[:, earlier]])
        group = earlier[np.linalg.lstsq(design, table[:, last])[0][1:] < -0.5]
        totals = table[:, group].sum(axis=1) + table[:, last]
        if np.ptp(totals) == 0:
            trials[:, group] = totals[0] - np.cumsum(table[:, group], axis=1) + table[:, group]
    return trials
