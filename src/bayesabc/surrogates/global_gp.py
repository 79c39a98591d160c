"""The paper's surrogate: one GP with constant noise for the discrepancy over the whole prior."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from bayesabc._arrays import Array, snap
from bayesabc.gp.hyperparameters import HyperPosterior
from bayesabc.gp.stationary import cold_starts, stationary_family
from bayesabc.gp.tuning import REVIEW_GROWTH
from bayesabc.surrogates.level import BEST_ACCEPTANCE, LevelSurrogate, adaptive_threshold, level_of
from bayesabc.surrogates.protocol import Task


@dataclass(frozen=True)
class Standardised:
    centre: float
    unit: float

    @classmethod
    def of(cls, discrepancies: Array) -> "Standardised":
        magnitude = float(np.abs(discrepancies).max()) or 1.0  # squares must not overflow
        shrunk = discrepancies / magnitude
        return cls(magnitude * float(shrunk.mean()), magnitude * (float(shrunk.std()) or 1.0))

    def to_level(self, discrepancy: Array) -> Array:
        return snap((discrepancy - self.centre) / self.unit)

    def to_discrepancy(self, level: Array) -> Array:
        return self.centre + self.unit * level


def fit_global(task: Task) -> LevelSurrogate:
    points, discrepancies = task.run_table.points, task.run_table.discrepancies
    scale = Standardised.of(discrepancies)
    family = stationary_family(task.kernel, len(task.box))
    values = scale.to_level(discrepancies)
    posterior = HyperPosterior(family, points, values)
    starts, restarted_at = cold_starts(family), len(points)
    if earlier := task.memory.get("global"):
        # Warm starts alone can stay in a mode that has lost its support, and cold ones are cheap.
        if len(points) < REVIEW_GROWTH * earlier["restarted_at"]:
            starts, restarted_at = [], earlier["restarted_at"]
        starts.append(np.array(earlier["psi"]))
    modes = posterior.modes(starts)
    process = posterior.process(modes[0])
    noise, threshold = float(process.runs.noise[0]), task.threshold
    if threshold is None:
        rare = process.fitted[0].min() + special.ndtri(BEST_ACCEPTANCE) * np.sqrt(noise)
        threshold = adaptive_threshold(scale, rare, discrepancies)
    return LevelSurrogate(
        name="global",
        scale=scale,
        process=process,
        posterior=posterior,
        modes=modes,
        threshold=threshold,
        level=level_of(scale, threshold),
        noise=noise,
        outliers=np.zeros(len(points), dtype=bool),
        landmarks=points[:0],
        has_gradients=True,
        memory={"global": {"psi": modes[0].tolist(), "restarted_at": restarted_at}},
    )
