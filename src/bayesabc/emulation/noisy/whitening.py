"""The covariance of the outputs' noise."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize

from bayesabc._arrays import Array

FOLDS = 5
SMALLEST = 1e-10  # eigenvalue of the correlation matrix


@dataclass(frozen=True)
class Whitening:
    matrix: Array
    """Gaps times this have unit noise, with each column as close to its output as can be."""
    inverse: Array
    kept_share: float
    """How much of the sample's correlation was believed."""

    @classmethod
    def of(cls, residuals: Array) -> "Whitening":
        """Eigenvalues come from held-out residuals (Bartz 2016).

        Linear shrinkage would erase the tiny eigenvalues of nearly collinear outputs, and no
        shrinkage fails with more outputs than runs. This does neither.
        """
        sds = np.sqrt(np.mean(residuals**2, axis=0)) + 1e-9
        scaled, held_out = residuals / sds, np.zeros(len(sds))
        gram = scaled.T @ scaled
        for fold in range(FOLDS):
            test = scaled[fold::FOLDS]
            held_out += ((test @ np.linalg.eigh(gram - test.T @ test)[1]) ** 2).sum(axis=0)
        sample, directions = np.linalg.eigh(gram / len(scaled))
        strengths = np.maximum(optimize.isotonic_regression(held_out / len(scaled)).x, SMALLEST)
        share = np.sum((strengths - 1) ** 2) / (np.sum((sample - 1) ** 2) + 1e-12)
        roots = np.sqrt(strengths)
        matrix = (directions / roots) @ directions.T / sds[:, None]
        return cls(matrix, (directions * roots) @ directions.T * sds, float(min(share, 1)))
