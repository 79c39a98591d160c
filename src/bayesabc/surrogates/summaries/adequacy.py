"""Is a Gaussian model of the summaries good enough?

Mild departures do little harm, since the posterior rests on averages of the summaries. So a check
fails only when a departure is both significant and large.
"""

import numpy as np
from scipy import special

from bayesabc._arrays import Array
from bayesabc.surrogates.summaries.surrogate import SummarySurrogate

FEWEST_RUNS = 30
SETTLED = 0.7  # until then, residuals show the GP's errors rather than the noise
FAR_FROM_NORMAL = 0.11  # Kolmogorov distance: 0.16 for exponential noise, 0.06 for uniform
CHANCE = 1.4  # times 1/√n, a distance that normal samples pass once in several thousand
MOST_OUTLIERS = 0.12
ELLIPSOIDAL = {True: 0.95, False: 0.8}  # for a result, and for choosing runs


def objection_to(surrogate: SummarySurrogate, final: bool = True) -> str | None:
    """A sentence on what is wrong, or None."""
    if surrogate.ball is not None and surrogate.ball.explained < ELLIPSOIDAL[final]:
        return (
            "The summaries that the distance accepts do not form an ellipsoid in the emulated "
            f"components (it explains {max(surrogate.ball.explained, 0):.0%} of the distance)."
        )
    emulator = surrogate.emulator
    runs, outliers = int(emulator.near.sum()), int(emulator.outliers.sum())
    if runs + outliers < FEWEST_RUNS or emulator.settled < SETTLED:
        return None
    if outliers > MOST_OUTLIERS * (runs + outliers) + 2 * np.sqrt(outliers):
        return f"{outliers} of the {runs + outliers} runs near the mode have outlying summaries."
    scores = surrogate.residuals().scores
    distance = float(_distances_from_normal(scores).max())
    if distance > max(FAR_FROM_NORMAL, CHANCE / np.sqrt(runs)):
        return (
            "Near the mode the summaries' noise is far from Gaussian "
            f"(Kolmogorov distance {distance:.2f} over {runs} leave-one-out residuals)."
        )
    return None


def _distances_from_normal(scores: Array) -> Array:
    ordered = np.sort((scores - scores.mean(axis=0)) / (scores.std(axis=0) + 1e-12), axis=0)
    ranks = (np.arange(len(scores))[:, None] + 0.5) / len(scores)
    return np.asarray(np.abs(special.ndtr(ordered) - ranks).max(axis=0))
