"""From an emulator's encoded values to the residuals, split along the directions of its error."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from scipy import linalg

from bayesabc._arrays import Array
from bayesabc.emulation.emulator import Encoding
from bayesabc.noise.model import ErrorModel
from bayesabc.noise.term import Scales

PROBES = 5  # runs at which the residuals are seen to be linear in the values
EXACTNESS = 1e-7


class Split(NamedTuple):
    """An error model's `Fit`, with less of its residuals."""

    along: Array
    """Their parts (n, k) along the directions."""
    squares: Array
    """Their whole sum of squares (n,)."""
    level: Array


class Misfit(Protocol):
    def __call__(self, values: Array, scales: Scales) -> Split: ...


@dataclass(frozen=True)
class ByOutput:
    encoding: Encoding
    directions: Array
    errors: ErrorModel

    def __call__(self, values: Array, scales: Scales) -> Split:
        if not len(values):
            return self.of_outputs(self.encoding.outputs_of(values), scales)
        blocks = [
            self.of_outputs(self.encoding.outputs_of(values[rows]), own)
            for rows, own in self.errors.blocks(len(values), scales)
        ]
        return Split(*map(np.concatenate, zip(*blocks, strict=True)))

    def of_outputs(self, outputs: Array, scales: Scales) -> Split:
        residuals, level = self.errors.fit(outputs, scales)
        along = residuals @ self.directions
        return Split(along, np.einsum("ij,ij->i", residuals, residuals), level)


@dataclass(frozen=True)
class _Linear:
    """Where residuals are linear in the values, their number does not enter the cost."""

    errors: ErrorModel
    blocks: Sequence[tuple[Callable[[Scales], Array], Array, Array]]
    """Of each `LinearBlock`: its weights, and the matrices that take the weighted copies of
    (1, values) to a vector as long as its residuals, and to their parts along the directions."""

    def __call__(self, values: Array, scales: Scales) -> Split:
        extended = np.column_stack([np.ones(len(values)), values])
        along, squares = np.zeros(1), np.zeros(len(values))
        for weights, to_length, to_directions in self.blocks:
            rows = np.hstack([extended * weight[:, None] for weight in weights(scales).T])
            along = along + rows @ to_directions
            squares += ((rows @ to_length) ** 2).sum(axis=1)
        return Split(along, squares, self.errors.log_peak(scales))


def misfit_of(encoding: Encoding, directions: Array, errors: ErrorModel, scales: Scales) -> Misfit:
    by_output, count = ByOutput(encoding, directions, errors), len(encoding.axes)
    corners = np.vstack([np.zeros(count), np.eye(count)])
    residuals = errors.residuals(encoding.outputs_of(corners), scales)
    residuals[1:] -= residuals[0]
    blocks = []
    for term in errors.terms:
        if (own := term.linear_blocks(residuals[:, term.cells], scales)) is None:
            return by_output
        for block in own:
            table = np.vstack(block.tables)
            triangle = linalg.qr(table.T, mode="raw")[1]
            blocks.append((block.weights, triangle.T, table @ directions[term.cells[block.rows]]))
    linear = _Linear(errors, blocks)
    probes = 3 * np.random.default_rng(0).standard_normal((PROBES, count))
    quick, exact = (misfit(probes, scales).squares for misfit in (linear, by_output))
    is_quicker = sum(len(to_length) for _, to_length, _ in blocks) < 2 * len(errors.observed)
    return linear if np.allclose(quick, exact, EXACTNESS, 0) and is_quicker else by_output
