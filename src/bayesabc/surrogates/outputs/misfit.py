"""From an emulator's encoded values to the residuals, split along the directions of its error."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import linalg

from bayesabc._arrays import Array
from bayesabc.emulation import Emulator
from bayesabc.noise.model import ErrorModel, Scales

PROBES = 5  # runs at which the residuals are seen to be linear in the values
EXACTNESS = 1e-7


class Misfit(Protocol):
    def __call__(self, values: Array, scales: Scales) -> tuple[Array, Array]:
        """The residuals' parts (n, k) along the directions, and their whole sum of squares (n,)."""


@dataclass(frozen=True)
class _ByOutput:
    emulator: Emulator
    errors: ErrorModel

    def __call__(self, values: Array, scales: Scales) -> tuple[Array, Array]:
        residuals = self.errors.residuals(self.emulator.encoding.outputs_of(values), scales)
        along = residuals @ self.emulator.error_covariance.directions
        return along, np.einsum("ij,ij->i", residuals, residuals)


@dataclass(frozen=True)
class _Linear:
    """Where residuals are linear in the values, their number does not enter the cost."""

    scales: Scales
    """Those under which the matrices were made."""
    parts: list[tuple[str | None, Array, Array]]
    """For each scale, the matrices that take (1, values) to a vector as long as its residuals, and
    to their parts along the directions."""

    def __call__(self, values: Array, scales: Scales) -> tuple[Array, Array]:
        extended = np.column_stack([np.ones(len(values)), values])
        along, squares = np.zeros(1), np.zeros(len(values))
        for name, to_length, to_directions in self.parts:
            rows = (
                extended if name is None else extended * (self.scales[name] / scales[name])[:, None]
            )
            along = along + rows @ to_directions
            squares += ((rows @ to_length) ** 2).sum(axis=1)
        return along, squares


def misfit_of(emulator: Emulator, errors: ErrorModel, scales: Scales) -> Misfit:
    by_output = _ByOutput(emulator, errors)
    if any(isinstance(t.scale, str) and not t.distribution.is_scale_family for t in errors.terms):
        return by_output
    count = len(emulator.encoding.axes)
    corners = np.vstack([np.zeros(count), np.eye(count)])
    rows = errors.residuals(emulator.encoding.outputs_of(corners), scales)
    rows[1:] -= rows[0]
    cells: dict[str | None, list[int]] = {}
    for term in errors.terms:
        cells.setdefault(term.scale if isinstance(term.scale, str) else None, []).extend(term.cells)
    directions = emulator.error_covariance.directions
    parts: list[tuple[str | None, Array, Array]] = []
    for name, own in cells.items():
        triangle = linalg.qr(rows[:, own].T, mode="raw")[1]
        parts.append((name, triangle.T, rows[:, own] @ directions[own]))
    linear = _Linear(scales, parts)
    probes = 3 * np.random.default_rng(0).standard_normal((PROBES, count))
    is_exact = np.allclose(linear(probes, scales)[1], by_output(probes, scales)[1], EXACTNESS, 0)
    return linear if is_exact else by_output
