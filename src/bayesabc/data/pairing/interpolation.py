"""The simulated times on either side of each observed one, for many series at once."""

from dataclasses import dataclass

import numpy as np

from bayesabc._arrays import Array, Indices, Mask


@dataclass(frozen=True)
class Neighbours:
    before: Indices
    after: Indices
    shares: Array
    """Of the way from `before` to `after`. Zero where the time itself was simulated."""
    is_beyond: Mask
    is_tied: Mask
    """Where the time itself was simulated more than once, as before and after a dose."""
    has_ties: bool
    """Whether any time was."""


def neighbours(series: Indices, times: Array, its_series: Indices, its_times: Array) -> Neighbours:
    """`series` says which series each cell belongs to, by codes that both sides share."""
    levels = np.unique(np.concatenate([times, its_times]))
    keys = series * len(levels) + np.searchsorted(levels, times)
    its_keys = its_series * len(levels) + np.searchsorted(levels, its_times)
    order = np.argsort(its_keys, kind="stable")
    first, end = (np.searchsorted(its_keys[order], keys, side) for side in ("left", "right"))
    before, after = order[(end - 1).clip(min=0)], order[first.clip(max=len(order) - 1)]
    is_within = (its_series[before] == series) & (its_series[after] == series)
    is_within &= (its_times[before] <= times) & (times <= its_times[after])
    spans = its_times[after] - its_times[before]
    shares = np.divide(times - its_times[before], spans, out=np.zeros(len(times)), where=spans > 0)
    has_ties = len(np.unique(its_keys)) < len(its_keys)
    return Neighbours(before, after, shares, ~is_within, end > first + 1, has_ties)
