"""The error model of the data, carried over to the rest of an output."""

from dataclasses import replace
from typing import Any

import numpy as np

from bayesabc._arrays import Indices
from bayesabc.data.layout import Block, Layout, leaves
from bayesabc.data.observation import Observation
from bayesabc.noise.model import ErrorModel, Term


def over_output(errors: ErrorModel, data: Observation, output: Any) -> ErrorModel:
    """For the flat values of outputs like this one, in the order of `Observation.match`.

    A date that was not observed is measured as the nearest observed one of its column was, with an
    independent error. A column that was never observed has no error.
    """
    found, numbers = data.match(output)
    owners, ranks = np.full((2, len(numbers)), -1)
    for number, term in enumerate(errors.terms):
        owners[found.sources[term.cells]] = number
        ranks[found.sources[term.cells]] = np.arange(len(term.cells))
    nearest = _nearest_observed(data.layout_of(output), owners)
    terms = [replace(term, cells=found.sources[term.cells]) for term in errors.terms]
    for number, term in enumerate(errors.terms):
        cells = np.flatnonzero((owners < 0) & (nearest >= 0) & (owners[nearest] == number))
        scale = term.scale if isinstance(term.scale, str) else term.scale[ranks[nearest[cells]]]
        terms.append(Term(term.distribution, cells, scale))
    observed = np.full(len(numbers), np.nan)
    observed[found.sources[data.present]] = data.values[data.present]
    return ErrorModel(observed, tuple(term for term in terms if len(term.cells)))


def _nearest_observed(layout: Layout, owners: Indices) -> Indices:
    """For each cell, the nearest that has an owner along the longest axis of its table, or −1."""
    nearest = np.full(len(owners), -1)
    for _, part in leaves(layout):
        if not (isinstance(part, Block) and part.axes and part.positions.size):
            continue
        shape = part.positions.shape
        for line in np.moveaxis(part.positions, np.argmax(shape), -1).reshape(-1, max(shape)):
            if len(seen := np.flatnonzero(owners[line] >= 0)):
                halfway = (seen[1:] + seen[:-1]) / 2
                nearest[line] = line[seen[np.searchsorted(halfway, np.arange(len(line)))]]
    return nearest
