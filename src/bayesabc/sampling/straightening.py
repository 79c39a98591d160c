"""Coordinates in which a curved ridge is straight (a triangular map: Parno and Marzouk 2018).

Each coordinate in turn is measured from its regression on those before it, in units of the sd that
is left there. So when a proposal moves an early coordinate, the later ones follow the ridge.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import linalg

from bayesabc._arrays import Array, Indices

PENALTIES = 10.0 ** np.array(
    [-11, -9, -7, -5, -4, -3, -2, -1, 1.0]
)  # on the curved terms, for each point
WIDTH_PENALTY = 0.05  # on the terms of the log sd, for each point
LARGEST_LOG_WIDTH = 2.0
MOST_TERMS, HIGHEST_DEGREE = 130, 7
RUNG = 1.3  # keeps high powers of the same size as low ones
SATURATION = 2.0  # sds beyond which the curved terms level off, so that they cannot run away


@dataclass(frozen=True)
class _Basis:
    """The regressors: 1, and for each coordinate in turn itself and the monomials that it joins."""

    starts: list[int]
    """The row of each coordinate. The rows before it are its regressors."""
    parents: list[Indices]
    powers: list[Indices]
    """A coordinate's monomials are the rows `parents`, times these powers of it."""


@cache
def _basis(dimension: int) -> _Basis:
    """Of the highest degree that is affordable. A thin ridge must be followed very closely."""
    affordable = [
        degree
        for degree in range(3, HIGHEST_DEGREE + 1)
        if math.comb(dimension - 1 + degree, degree) <= MOST_TERMS
    ]
    highest, degrees = max(affordable, default=2), [0]
    basis = _Basis([], [], [])
    for place in range(dimension):
        pairs = [
            (row, power)
            for row, degree in enumerate(degrees)
            for power in range(1, max(highest, 3 * (row == 0)) - degree + 1)
            if place < dimension - 1
        ]
        basis.starts.append(len(degrees))
        parents, powers = np.array(pairs, dtype=np.intp).reshape(-1, 2).T
        basis.parents.append(parents)
        basis.powers.append(powers)
        degrees += [highest, *(degrees[row] + power for row, power in pairs)]
    return basis


class _Terms:
    """The regressors (count, n) of the coordinates that were added so far."""

    def __init__(self, size: int, dimension: int) -> None:
        self._basis = _basis(dimension)
        self._rows = np.ones((self._basis.starts[-1] + 1, size))
        self._bounded = np.ones((dimension + 1, size))
        self._added, self._count = 0, 1

    def add(self, coordinate: Array) -> None:
        parents, powers = self._basis.parents[self._added], self._basis.powers[self._added]
        self._added += 1
        bounded = self._bounded[self._added] = SATURATION * np.tanh(coordinate / SATURATION)
        ladder = np.cumprod(np.tile(bounded / RUNG, (powers.max(initial=1), 1)), axis=0)
        start, self._count = self._count, self._count + 1 + len(parents)
        self._rows[start] = coordinate
        self._rows[start + 1 : self._count] = self._rows[parents] * ladder[powers - 1]

    @property
    def of_centre(self) -> Array:
        return self._rows[: self._count]

    @property
    def of_width(self) -> Array:
        return self._bounded[: self._added + 1]


@dataclass(frozen=True)
class Straightening:
    order: Indices
    means: Array
    sds: Array
    centres: list[Array]
    """For each coordinate in `order`, the coefficients of its mean."""
    widths: list[Array]
    """And those of its log sd."""

    @classmethod
    def fitted(cls, points: Array) -> "Straightening":
        """The first half of the points must be independent of the second, which tests the fit."""
        means, sds = points.mean(axis=0), points.std(axis=0) + 1e-12
        standard = (points - means) / sds
        order = _best_known_last(standard)
        terms, centres, widths = _Terms(*points.shape), [], []
        for coordinate in standard.T[order]:
            terms.add(coordinate)
        starts = _basis(len(order)).starts
        halves: list[Array] = [half @ half.T for half in np.array_split(terms.of_centre, 2, axis=1)]
        for place, coordinate in enumerate(standard.T[order]):
            centres.append(_regression(halves, starts[: place + 1], len(points)))
            rest = coordinate - centres[-1] @ terms.of_centre[: starts[place]]
            widths.append(_log_sd(terms.of_width[: place + 1], rest))
        return cls(order, means, sds, centres, widths)

    def forward(self, points: Array) -> tuple[Array, Array]:
        """The straight coordinates, and the log volume of points for each unit of theirs."""
        return self._mapped(((points - self.means) / self.sds).T[self.order], is_forward=True)

    def backward(self, straight: Array) -> tuple[Array, Array]:
        """The inverse of `forward`, with the same log volumes."""
        standard, log_volumes = self._mapped(straight.T, is_forward=False)
        return self.means + self.sds * standard[:, np.argsort(self.order)], log_volumes

    def _mapped(self, given: Array, is_forward: bool) -> tuple[Array, Array]:
        terms, mapped = _Terms(*given.shape[::-1]), np.empty(given.shape)
        log_volumes = np.full(given.shape[1], np.log(self.sds).sum())
        for place, (centre, width) in enumerate(zip(self.centres, self.widths, strict=True)):
            mean, swing = centre @ terms.of_centre, width[1:] @ terms.of_width[1:]
            log_sd = width[0] + swing.clip(-LARGEST_LOG_WIDTH, LARGEST_LOG_WIDTH)
            if is_forward:
                mapped[place] = (given[place] - mean) * np.exp(-log_sd)
            else:
                mapped[place] = mean + given[place] * np.exp(log_sd)
            terms.add(given[place] if is_forward else mapped[place])
            log_volumes += log_sd
        return mapped.T, log_volumes


def _best_known_last(standard: Array) -> Indices:
    """An order in which the coordinates that the others nearly fix come after those others.

    Where a ridge folds, one coordinate fixes another and is not fixed by it, which powers show.
    """
    size, dimension = standard.shape
    bounded = SATURATION * np.tanh(standard / SATURATION)
    terms = np.hstack([standard, bounded, bounded**2, bounded**3])
    terms -= terms.mean(axis=0)
    precision = linalg.inv(terms.T @ terms / size + 1e-8 * np.eye(4 * dimension))
    left, order = list(range(dimension)), []
    while left:
        # Inverted, a block is the covariance of a coordinate's terms given all the others'.
        rows = np.arange(len(left))[:, None] + len(left) * np.arange(4)
        blocks = np.linalg.inv(precision[rows[:, :, None], rows[:, None]])
        best = int(blocks[:, 0, 0].argmin())
        order.append(left.pop(best))
        rest = np.delete(np.arange(len(precision)), rows[best])
        cross = precision[np.ix_(rest, rows[best])]
        precision = precision[np.ix_(rest, rest)] - cross @ blocks[best] @ cross.T
    return np.array(order[::-1])


def _regression(halves: list[Array], starts: list[int], size: int) -> Array:
    """Ridge regression, from the terms' products in each half. The last of `starts` is fitted."""
    count = starts[-1]
    is_curved = np.ones(count)
    is_curved[[0, *starts[:-1]]] = 0

    def fit(products: Array, penalty: float) -> Array:
        matrix = products[:count, :count] + np.diag(size * (penalty * is_curved + 1e-11))
        return np.asarray(linalg.cho_solve(linalg.cho_factor(matrix), products[:count, count]))

    def left_out_squares(penalty: float) -> float:
        signed = np.append(fit(halves[0], penalty), -1)
        return float(signed @ halves[1][: count + 1, : count + 1] @ signed)

    return fit(halves[0] + halves[1], min(PENALTIES, key=left_out_squares) / 2)


def _log_sd(terms: Array, residuals: Array) -> Array:
    sizes = np.log(np.abs(residuals) + 0.2 * residuals.std() + 1e-12)
    penalties = WIDTH_PENALTY * len(residuals) * np.diag(np.arange(len(terms)) > 0)
    coefficients = linalg.solve(terms @ terms.T + penalties, terms @ sizes, assume_a="pos")
    coefficients[0] += np.log((residuals * np.exp(-coefficients @ terms)).std() + 1e-6)
    return np.asarray(coefficients)
