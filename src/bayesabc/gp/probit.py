"""Bayesian probit regression by expectation propagation (Minka 2001).

Unlike a Laplace approximation, it stays accurate when a plane separates the two classes.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, special

from bayesabc._arrays import Array, Mask

MOST_SWEEPS = 60
DAMPING = 0.5
SETTLED = 0.02  # the largest change of a margin, in its sds


@dataclass(frozen=True)
class ProbitFit:
    """The coefficients, standard normal a priori, are N(`mean`, `factor` `factor`ᵀ)."""

    mean: Array
    factor: Array
    leave_one_out_score: float


def fit_probit(features: Array, outcomes: Mask) -> ProbitFit:
    signed = np.where(outcomes, 1.0, -1.0)[:, None] * features
    precisions, pulls, margins = np.zeros((3, len(signed)))
    identity = np.eye(signed.shape[1])
    for _ in range(MOST_SWEEPS):
        root = linalg.cholesky(identity + (signed.T * precisions) @ signed, check_finite=False)
        factor = linalg.lapack.dtrtri(root)[0]
        whitened = signed @ factor
        centre, before = pulls @ whitened, margins
        margins, variances = whitened @ centre, np.einsum("ij,ij->i", whitened, whitened)
        # Each run's cavity: the belief about its margin without that run.
        spreads = variances / np.maximum(1 - precisions * variances, 1e-9)
        means = spreads * (margins / variances - pulls)
        scores = means / np.sqrt(1 + spreads)
        if precisions.any() and np.max((margins - before) ** 2 / variances) < SETTLED**2:
            break
        hazards = np.sqrt(2 / np.pi) / special.erfcx(-np.minimum(scores, 20) / np.sqrt(2))
        shrinkage = hazards * (scores + hazards) / (1 + spreads)
        wanted = shrinkage / (1 - shrinkage * spreads)
        slopes = hazards / np.sqrt(1 + spreads)
        precisions += DAMPING * (wanted - precisions)
        pulls += DAMPING * (wanted * (means + spreads * slopes) + slopes - pulls)
    return ProbitFit(factor @ centre, factor, float(special.log_ndtr(scores).sum()))
