"""A quadratic model of the outputs around one run, which needs no tuning.

The slopes are free, and the curvature is the least that the runs demand (Powell 2004). What a cubic
term could add counts as noise, so that far runs fade out. Unlike finite differences, it uses every
run nearby, and a rough solver does not upset it.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from bayesabc._arrays import Array
from bayesabc.emulation.links import Link, best_link

# Sizes at the edge of the region, over that of the quadratic term.
LINEAR, CUBIC, NOISE = 100.0, 0.2, 1e-3
RUNS_PER_INPUT, SPARE_RUNS = 4, 10  # more would cost time, and be too far away to count


def _covariance(left: Array, right: Array) -> Array:
    products = left @ right.T
    return np.asarray(LINEAR**2 * (1 + products) + products**2)


@dataclass(frozen=True)
class LocalModel:
    """Its inputs are offsets from the central run, in radii of the region where it should hold."""

    link: Link
    offsets: Array
    central_values: Array
    coefficients: Array

    @classmethod
    def fitted(cls, offsets: Array, outputs: Array, links: Sequence[Link]) -> "LocalModel":
        squares = (offsets**2).sum(axis=1)
        near = np.argsort(squares, kind="stable")[: RUNS_PER_INPUT * offsets.shape[1] + SPARE_RUNS]
        offsets, outputs, squares = offsets[near], outputs[near], squares[near]
        gram = _covariance(offsets, offsets) + np.diag(CUBIC**2 * squares**3 + NOISE**2)
        sizes = np.sqrt(np.outer(np.diag(gram), np.diag(gram)))
        precision = linalg.cho_solve(linalg.cho_factor(gram / sizes), np.eye(len(gram))) / sizes

        def left_out(values: Array) -> Array:
            return np.asarray(
                values - precision @ (values - values[0]) / np.diag(precision)[:, None]
            )

        link = best_link(links, outputs, left_out, 1 / (1 + squares) ** 2)
        values = link(outputs)
        return cls(link, offsets, values[0], precision @ (values - values[0]))

    def __call__(self, offsets: Array) -> Array:
        """The outputs (n, d)."""
        changes = _covariance(offsets, self.offsets) @ self.coefficients
        return self.link.inverse(self.central_values + changes)
