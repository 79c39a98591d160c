"""The last runs of a study, held against what the runs before them predicted."""

from dataclasses import dataclass

import numpy as np

from bayesabc._arrays import Array

CONFIRMING_SHARE, FEWEST_CONFIRMING, MOST_CONFIRMING = 0.1, 5, 20


def confirming_runs(total: int) -> int:
    """How many of a study's last runs check its result. The result learns from them too."""
    return int(np.clip(CONFIRMING_SHARE * total, FEWEST_CONFIRMING, MOST_CONFIRMING))


@dataclass(frozen=True)
class Confirmation:
    """Of those among the last runs that were predicted to lie in the posterior."""

    surprises: Array
    """The real log likelihood of each, minus the predicted one."""
    scatter: Array
    """The variance of that which the simulator's own noise accounts for."""

    @property
    def disagreement(self) -> float:
        """The typical surprise, beyond the simulator's own noise. One wild run does not set it."""
        if not len(self.surprises):
            return np.inf
        size = np.quantile(np.abs(self.surprises), 2 / 3)  # one sd, of a normal
        return float(np.sqrt(max(size**2 - 2 * np.median(self.scatter), 0)))
