"""The error model of the data, carried over to the rest of an output."""

from dataclasses import replace

import numpy as np

from bayesabc._arrays import Indices
from bayesabc.data.layout import Layout, positions_of
from bayesabc.data.series import panels_of, series_of
from bayesabc.noise.model import ErrorModel, Term


def over_output(errors: ErrorModel, cells_of_data: Indices, layout: Layout) -> ErrorModel:
    """For the cells of an output's layout, among which each datum has its own.

    A date that was not observed is measured as the nearest observed one of its series was, with an
    independent error. A series that was never observed has no error.
    """
    size = len(positions_of(layout))
    terms = [replace(term, cells=cells_of_data[term.cells]) for term in errors.terms]
    owners, ranks = np.full((2, size), -1)
    observed = np.full(size, np.nan)
    for number, (term, own) in enumerate(zip(terms, errors.terms, strict=True)):
        owners[term.cells], ranks[term.cells] = number, np.arange(len(term.cells))
        observed[term.cells] = errors.observed[own.cells]
    nearest = _nearest_observed(layout, owners)
    for number, term in enumerate(errors.terms):
        cells = np.flatnonzero((owners < 0) & (nearest >= 0) & (owners[nearest] == number))
        scale = term.scale if isinstance(term.scale, str) else term.scale[ranks[nearest[cells]]]
        terms.append(Term(term.distribution, cells, scale))
    return ErrorModel(observed, tuple(term for term in terms if len(term.cells)))


def _nearest_observed(layout: Layout, owners: Indices) -> Indices:
    """For each cell, the nearest of its series that has an owner, or −1."""
    nearest = np.full(len(owners), -1)
    for line in (one.positions for one in panels_of(series_of(layout))):
        if len(seen := np.flatnonzero(owners[line] >= 0)):
            halfway = (seen[1:] + seen[:-1]) / 2
            nearest[line] = line[seen[np.searchsorted(halfway, np.arange(len(line)))]]
    return nearest
