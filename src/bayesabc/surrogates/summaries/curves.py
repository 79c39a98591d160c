"""Stretches of the summaries that form a curve, and what is left of one without its timing."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import ndimage, special

from bayesabc._arrays import Array, Indices
from bayesabc.problem.record import ComparedValues

SHORTEST = 4  # an outbreak that is seen up to its peak may have no more weekly counts
JUMP = 4.0  # a step this many times its neighbours' ends one curve and starts another
RARE = 0.25  # of the runs: a step that fewer take is the chance of sparse counts
MOST_WAVES = 1.3  # the rise and fall of a curve, over that of one clean wave
MOMENTS = ("total", "mean time", "duration", "skewness", "kurtosis", "tail skewness")
_PLACES, _WEIGHTS = special.roots_sh_legendre(3)  # exact for the polynomials of `l_moments`


def find_curves(compared: ComparedValues) -> list[Indices]:
    """Split each line of the data where its values jump in nearly all runs.

    A wrong guess only costs time: candidates that rest on it score badly.
    """
    curves = []
    for line in compared.lines:
        if len(line) >= SHORTEST and np.ptp(compared.summaries[:, line], axis=0).any():
            # The mean of roots heeds neither outliers nor the runs in which nothing happens.
            roots = np.sqrt(np.abs(np.diff(compared.summaries[:, line])))
            steps, is_common = roots.mean(axis=0) ** 2, (roots > 0).mean(axis=0) > RARE
            usual = ndimage.median_filter(steps, 5, mode="mirror")
            jumps = np.flatnonzero(is_common & (steps > JUMP * usual))
            curves += [part for part in np.split(line, jumps + 1) if len(part) >= SHORTEST]
    return curves


def increments(curve: Array) -> Array:
    """Curves (n, times) as they are, or their steps if they are all running totals."""
    steps = np.diff(curve, prepend=0)
    return steps if (steps >= 0).all() else curve


def l_moments(amounts: Array) -> Array:
    """The `MOMENTS` (n, 6) of amounts (n, times) that are each spread evenly over one time step.

    After the total come Hosking's (1990) L-moments: λᵣ = ∫ Q(u) Pᵣ(u) du, for the time Q(u) by
    which a share u has passed and the shifted Legendre polynomials P. The last three are over λ₁.
    A delay of the whole curve changes the mean time alone.
    """
    totals = amounts.sum(axis=1)
    padded = amounts + 1e-6 * (totals.mean() or 1.0) / amounts.shape[1]
    shares = (padded / padded.sum(axis=1, keepdims=True))[:, :, None]
    levels = np.cumsum(shares, axis=1) - shares * (1 - _PLACES)
    masses = shares * _WEIGHTS * (np.arange(amounts.shape[1])[:, None] + _PLACES)
    mean, duration, *shape = (
        (masses * special.eval_sh_legendre(order, levels)).sum(axis=(1, 2))
        for order in range(len(MOMENTS) - 1)
    )
    return np.column_stack([totals, mean, duration, *(moment / duration for moment in shape)])


def _is_one_wave(rows: Array) -> bool:
    """Whether they are amounts, and the last row rises and falls about once. The moments of a
    cycle would hide its phase."""
    smooth = np.convolve(np.pad(rows[-1], 1), [1, 2, 1])
    return bool(rows.min() >= 0 and np.abs(np.diff(smooth)).sum() < MOST_WAVES * 2 * smooth.max())


def by_moments(compared: ComparedValues, curves: Sequence[Indices]) -> ComparedValues | None:
    """The summaries with each single wave replaced by its moments; None if there is none."""
    rows = np.vstack([compared.summaries, compared.observed])
    curves = [curve for curve in curves if _is_one_wave(increments(rows[:, curve]))]
    if not curves:
        return None
    others = np.setdiff1d(np.arange(rows.shape[1]), np.concatenate(curves))
    labels = [compared.labels[column] for column in others]
    for curve in curves:
        span = f"{compared.labels[curve[0]]} to {compared.labels[curve[-1]]}"
        labels += [f"{moment} of {span}" for moment in MOMENTS[: len(curve)]]
    moments = [l_moments(increments(rows[:, curve]))[:, : len(curve)] for curve in curves]
    rows = np.hstack([rows[:, others], *moments])
    return replace(compared, summaries=rows[:-1], observed=rows[-1], labels=labels, lines=())
