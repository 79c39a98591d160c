"""The error model of the data, carried over to the rest of an output."""

from dataclasses import replace

import numpy as np

from bayesabc._arrays import Array, Indices
from bayesabc.data.layout import Layout, positions_of
from bayesabc.data.series import panels_of, series_of
from bayesabc.noise.model import ErrorModel
from bayesabc.noise.serial import Timeline
from bayesabc.noise.term import Term


def over_output(errors: ErrorModel, cells_of_data: Indices, layout: Layout) -> ErrorModel:
    """For the cells of an output's layout, among which each datum has its own.

    A date that was not observed is measured as the nearest observed one of its series was. A series
    that was never observed has no error.
    """
    size = len(positions_of(layout))
    terms = [replace(term, cells=cells_of_data[term.cells]) for term in errors.terms]
    owners, ranks = np.full((2, size), -1)
    observed, times = np.full((2, size), np.nan)
    for number, term in enumerate(terms):
        owners[term.cells], ranks[term.cells] = number, np.arange(len(term.cells))
        observed[term.cells] = term.observed
        times[term.cells] = np.nan if term.timeline is None else term.timeline.times
    nearest = np.full(size, -1)
    for series in panels_of(series_of(layout)):
        line = series.positions
        if len(seen := np.flatnonzero(owners[line] >= 0)):
            halfway = (seen[1:] + seen[:-1]) / 2
            nearest[line] = line[seen[np.searchsorted(halfway, np.arange(len(line)))]]
            times[line] = _on_the_datas_clock(series.times, times[line])
    extended = []
    for number, term in enumerate(terms):
        cells = np.flatnonzero((owners < 0) & (nearest >= 0) & (owners[nearest] == number))
        extended += _with_cells(term, cells, ranks[nearest[cells]], times[cells])
    return ErrorModel(observed, tuple(term for term in extended if len(term.cells)))


def _with_cells(term: Term, cells: Indices, models: Indices, times: Array) -> list[Term]:
    """Each new cell takes after the one of the term's rows that `models` gives."""
    observed = np.append(term.observed, np.full(len(cells), np.nan))
    if term.timeline is None:
        further = term.select(models)
        return [term, replace(further, cells=cells, observed=observed[len(term.cells) :])]
    rows = np.append(np.arange(len(term.cells)), models)
    timeline = Timeline(term.timeline.series[rows], np.append(term.timeline.times, times))
    cells = np.append(term.cells, cells)
    whole = replace(term.select(rows), cells=cells, observed=observed, timeline=timeline)
    return [whole.select(timeline.order)]


def _on_the_datas_clock(own: Array, known: Array) -> Array:
    """Data by year may be paired with an output by step. `known` is NaN where there is no datum."""
    if not (seen := ~np.isnan(known)).any():
        return known
    offsets, given = own - own[seen].mean(), known[seen] - known[seen].mean()
    spread = offsets[seen] @ offsets[seen]
    rate = offsets[seen] @ given / spread if spread else 1.0
    return np.where(seen, known, known[seen].mean() + rate * offsets)
