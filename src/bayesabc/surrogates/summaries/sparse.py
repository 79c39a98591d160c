"""Curves that are mostly zero, such as the daily counts of a rare event, in wider bins.

A value that few runs fill cannot show how the parameters move it. Its zeros would speak for a low
rate, while an event where no run had one would say nothing. A sum of neighbours has no such bias.
"""

from dataclasses import replace

import numpy as np

from bayesabc._arrays import Mask
from bayesabc.problem.record import ComparedValues
from bayesabc.surrogates.summaries.curves import find_curves

FILLED = 3.0  # times √t, of the t runs, fill each bin: so bins grow finer, and each better known


def binned(compared: ComparedValues) -> ComparedValues:
    """The same summaries, unless most of a curve is zero in the data."""
    rows, labels = np.vstack([compared.summaries, compared.observed]), list(compared.labels)
    kept = np.ones(len(labels), dtype=bool)
    for curve in find_curves(compared):
        if np.count_nonzero(compared.observed[curve]) < len(curve) / 2:
            for first, *others in np.split(curve, _cuts(compared.summaries[:, curve] != 0)):
                if others:
                    rows[:, first] += rows[:, others].sum(axis=1)
                    labels[first] = f"sum of {labels[first]} to {labels[others[-1]]}"
                    kept[others] = False
    if kept.all():
        return compared
    places = np.cumsum(kept) - 1
    return replace(
        compared,
        summaries=rows[:-1, kept],
        observed=rows[-1, kept],
        labels=[labels[column] for column in np.flatnonzero(kept)],
        lines=[places[line[kept[line]]] for line in compared.lines],
    )


def _cuts(filled: Mask) -> list[int]:
    """A bin ends as soon as enough runs fill it. The last one takes what is left over."""
    ends, seen = [], np.zeros(len(filled), dtype=bool)
    for end, column in enumerate(filled.T, 1):
        seen |= column
        if seen.sum() >= FILLED * np.sqrt(len(filled)):
            ends.append(end)
            seen[:] = False
    return ends[:-1]
