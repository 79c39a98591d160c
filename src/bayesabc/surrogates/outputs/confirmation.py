"""The last runs of a study, held against what the runs before them predicted."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from bayesabc._arrays import Array
from bayesabc.sampling.weights import plausible_fall

if TYPE_CHECKING:
    from bayesabc.surrogates.outputs.surrogate import MeasuredLikelihood

CONFIRMING_SHARE, FEWEST_CONFIRMING, MOST_CONFIRMING = 0.1, 5, 20
FEWEST_INSIDE = 3
SCATTER_MARGIN = 3.0  # so few runs can scatter this much more than they should, by chance
MOST_WINDOWS = 3  # of the last runs, each as many as confirm a posterior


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
    ignorance: float
    """What the emulator's doubt took off their log likelihood, on average."""
    is_direct: bool
    """If too few lay there, the nearest stand in, with their errors moved to the best run."""

    @property
    def disagreement(self) -> float:
        """The typical surprise, beyond the simulator's own noise. One wild run does not set it."""
        if not len(self.surprises):
            return np.inf
        size = np.quantile(np.abs(self.surprises), 2 / 3)  # one sd, of a normal
        return float(np.sqrt(max(size**2 - SCATTER_MARGIN * np.median(self.scatter), 0)))


def confirm(surrogate: "MeasuredLikelihood") -> Confirmation:
    """Where the end of a study was not known, some of its last runs searched elsewhere. Then more
    of them are looked at."""
    total = surrogate.known or len(surrogate.measurements.run_table.all_points)
    for windows in range(1, MOST_WINDOWS + 1):
        start = max(total - windows * confirming_runs(total), total // 2)
        if (confirmation := _by_runs(surrogate, start, total)).is_direct:
            break
    return confirmation


def _by_runs(surrogate: "MeasuredLikelihood", start: int, end: int) -> Confirmation:
    measurements = surrogate.measurements
    last = slice(*map(measurements.run_table.successes_in, (start, end)))
    points, outputs = measurements.placed(measurements.inputs[last]), measurements.outputs[last]
    if (earlier := surrogate.before(start)) is None or len(points) < FEWEST_INSIDE:
        return Confirmation(np.empty(0), np.empty(0), 0.0, is_direct=False)
    # Chosen by the prediction alone, since a choice by the outcome would hide the misses.
    costs, best = earlier.costs(points), measurements.costs[: last.stop].argmin()
    inside = costs < measurements.costs[best] + 2 * plausible_fall(measurements.inputs.shape[1])
    is_direct = bool(inside.sum() >= FEWEST_INSIDE)
    rows = np.flatnonzero(inside) if is_direct else np.argsort(costs)[:FEWEST_INSIDE]
    predicted, outputs = earlier.gaps(points[rows]), outputs[rows]
    if not is_direct:
        link, there = earlier.emulator.encoding.link, measurements.outputs[[best]]
        errors = link(outputs) - link(earlier.outputs(points[rows]))
        predicted, outputs = earlier.gaps_of(there, predicted), link.inverse(link(there) + errors)
    surprises = earlier.gaps_of(outputs, predicted).log_fit() - predicted.expected_log_fit()
    ignorance = float(predicted.ignorance().mean())
    return Confirmation(surprises, predicted.scatter_of_runs(), ignorance, is_direct)
