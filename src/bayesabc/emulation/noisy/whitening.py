"""The covariance of the outputs' noise.

With more outputs than runs, it is known along a few directions, and is even along all the others.
The work is then done in the span of the runs, so that it grows in proportion to the outputs.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg, optimize

from bayesabc._arrays import Array

FOLDS = 5
SMALLEST = 1e-10  # eigenvalue of the correlation matrix


@dataclass(frozen=True)
class Whitening:
    sds: Array
    directions: Array
    """Orthonormal columns (d, k), among the outputs over their `sds`."""
    strengths: Array
    """The variance along each direction, and last along any other (k + 1,)."""
    span: Array | None
    """Orthonormal columns (d, r) that hold all the runs, if those are fewer than the outputs."""
    kept_share: float
    """How much of the sample's correlation was believed."""

    @classmethod
    def of(cls, residuals: Array, runs: Array | None = None) -> "Whitening":
        """Eigenvalues come from held-out residuals (Bartz 2016). `runs` must span the residuals.

        Linear shrinkage would erase the tiny eigenvalues of nearly collinear outputs, and no
        shrinkage fails with more outputs than runs. This does neither.
        """
        sds = np.sqrt(np.mean(residuals**2, axis=0)) + 1e-9
        (count, width), scaled = residuals.shape, residuals / sds
        frame, places = _frame(scaled)
        gram, held_out = places.T @ places, np.zeros(width)
        for fold in range(FOLDS):
            test = places[fold::FOLDS]
            seen = min(count - len(test), width)
            along = ((test @ np.linalg.eigh(gram - test.T @ test)[1]) ** 2).sum(axis=0)
            held_out[width - seen :] += along[len(along) - seen :]
            held_out[: width - seen] += along[: len(along) - seen].sum() / max(width - seen, 1)
        sample, directions = np.linalg.eigh(gram / count)
        strengths = np.maximum(optimize.isotonic_regression(held_out / count).x, SMALLEST)
        unseen = width - len(sample)
        share = np.sum((strengths - 1) ** 2) / (np.sum((sample - 1) ** 2) + unseen + 1e-12)
        return cls(
            sds=sds,
            directions=directions if frame is None else frame @ directions,
            strengths=np.append(strengths[unseen:], strengths[0] if unseen else 1.0),
            span=None if runs is None else _frame(runs / sds)[0],
            kept_share=float(min(share, 1)),
        )

    @cached_property
    def matrix(self) -> Array:
        """Gaps times this have unit noise: along the `span`, or else near the outputs."""
        return self._power(-0.5, self.span) / self.sds[:, None]

    @cached_property
    def inverse(self) -> Array:
        return self._power(0.5, self.span).T * self.sds

    def precision(self) -> Array:
        """The inverse (d, d) of the covariance."""
        return self._power(-1, None) / np.outer(self.sds, self.sds)

    def beyond_span(self, count: int, rng: np.random.Generator) -> Array | float:
        """Draws (count, d) of the noise that `inverse` leaves out."""
        if self.span is None:
            return 0.0
        normals = rng.standard_normal((count, len(self.sds)))
        normals -= normals @ self.span @ self.span.T
        return np.asarray(normals * np.sqrt(self.strengths[-1]) * self.sds)

    def _power(self, power: float, columns: Array | None) -> Array:
        """Of the correlation matrix, times the `columns`."""
        factors, directions = self.strengths**power, self.directions
        along = directions.T if columns is None else directions.T @ columns
        even = np.eye(len(self.sds)) if columns is None else columns
        return np.asarray((directions * (factors[:-1] - factors[-1])) @ along + factors[-1] * even)


def _frame(rows: Array) -> tuple[Array | None, Array]:
    """Orthonormal columns that span the rows, if those are the fewer, and the rows along them."""
    if len(rows) >= rows.shape[1]:
        return None, rows
    frame, triangle = linalg.qr(rows.T, mode="economic")
    return frame, triangle.T
