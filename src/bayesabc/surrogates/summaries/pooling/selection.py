"""The few statistics that hold what the runs say of the parameters (Joyce and Marjoram 2008).

Each one more has to be learned from the same runs, so one that tells nothing new only adds error.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from bayesabc._arrays import Array
from bayesabc.density.scaling import normal_scores
from bayesabc.surrogates.summaries.training import MOST_SUMMARIES

SIGNIFICANCE = 0.03  # lenient, since a useless statistic costs less than the loss of a useful one


@dataclass(frozen=True)
class Clues:
    """Statistics (t, k) and parameters (t, p), as normal scores that are weighted and centred."""

    statistics: Array
    points: Array
    runs: float
    """How many the weights amount to."""

    @classmethod
    def of(cls, statistics: Array, points: Array, weights: Array) -> "Clues":
        scores = (normal_scores(part) for part in (statistics, points))
        centred = [(s - np.average(s, 0, weights)) * np.sqrt(weights)[:, None] for s in scores]
        return cls(centred[0], centred[1], weights.sum() ** 2 / (weights**2).sum())

    def telling(self) -> list[int]:
        """The first column, and then whichever best predicts what is left of the parameters."""
        clues, sought, dimension = self.statistics, self.points, self.points.shape[1]
        faint, chosen = 1e-6 * (clues**2).sum(axis=0) + 1e-300, [0]
        while len(chosen) < min(max(MOST_SUMMARIES, 2 * dimension), len(faint)):
            taken = clues[:, chosen[-1]] / (np.linalg.norm(clues[:, chosen[-1]]) + 1e-300)
            clues, sought = (part - np.outer(taken, taken @ part) for part in (clues, sought))
            shares = ((np.linalg.qr(sought)[0].T @ clues) ** 2).sum(axis=0)
            shares /= (clues**2).sum(axis=0) + faint
            shares[chosen] = -1
            evidence = -(self.runs - len(chosen) - dimension) * np.log1p(-shares.max())
            if len(chosen) >= dimension and evidence < special.chdtri(dimension, SIGNIFICANCE):
                break
            chosen.append(int(shares.argmax()))
        return chosen

    def gain(self, columns: list[int], known: list[int]) -> float:
        """In nats: what these `columns` add to what the `known` ones say of the parameters."""
        return self._log_doubt(known) - self._log_doubt(sorted({*known, *columns}))

    def _log_doubt(self, columns: list[int]) -> float:
        clues = self.statistics[:, columns]
        left = self.points - clues @ np.linalg.lstsq(clues, self.points)[0]
        return float(np.linalg.slogdet(left.T @ left + 1e-9 * np.eye(left.shape[1]))[1] / 2)
