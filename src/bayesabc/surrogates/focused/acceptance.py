"""From the fitted GP to a threshold, and to the likelihood Φ((level − f) / σ(x))."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from bayesabc.density.variance_function import VarianceFunction
from bayesabc.gp.process import GaussianProcess
from bayesabc.surrogates.focused.link import FEWEST_RUNS, LevelLaws
from bayesabc.surrogates.focused.scale import Compressed
from bayesabc.surrogates.level import BEST_ACCEPTANCE, adaptive_threshold, level_of
from bayesabc.surrogates.protocol import Residuals, Task

# The runs that show the noise are predicted within this many of its sds of the threshold, or of the
# best prediction. Further ones would add precision, but from where the noise may differ.
NEAR = 4.0


@dataclass(frozen=True)
class Acceptance:
    """The fields of a `LevelSurrogate` that turn its GP into a chance of acceptance."""

    threshold: float
    level: float
    noise: float
    variance_function: VarianceFunction | None
    residuals: Residuals | None


@dataclass(frozen=True)
class _NoiseLevel:
    """The noise around one level. A few runs give only its variance. A batch needs no link."""

    variance: float
    variance_function: VarianceFunction | None = None
    link: LevelLaws | None = None
    residuals: Residuals | None = None


def calibrate(task: Task, scale: Compressed, process: GaussianProcess) -> Acceptance:
    means, threshold = process.fitted[0], task.threshold
    lowest = focus = float(means.min())
    if threshold is not None:
        focus = float(np.clip(level_of(scale, threshold), lowest, means.max()))
    noise = _noise_around(focus, process, task.final)
    if threshold is None:
        if noise.link is None:
            rare = lowest + special.ndtri(BEST_ACCEPTANCE) * np.sqrt(noise.variance)
        else:
            rare = noise.link.level_reached(BEST_ACCEPTANCE, lowest)
        threshold = adaptive_threshold(scale, rare, task.run_table.discrepancies)
    level, function = level_of(scale, threshold), noise.variance_function
    if noise.link and function and (probit := noise.link.nearest_probit(level)):
        function = function.raised_to(probit.sd_power)
        return Acceptance(threshold, probit.level, probit.noise, function, noise.residuals)
    return Acceptance(threshold, level, noise.variance, function, noise.residuals)


def _noise_around(focus: float, process: GaussianProcess, with_link: bool) -> _NoiseLevel:
    means, noises = process.fitted[0], process.runs.noise
    # That of the run whose mean lies half a noise sd above the focus.
    variance = float(noises[np.argmin(np.abs(means - focus - np.sqrt(noises) / 2))])
    errors, variances = process.leave_one_out()
    predicted = process.values - errors
    near = np.abs(predicted - focus) < NEAR * np.sqrt(variance)
    if near.sum() < FEWEST_RUNS:
        return _NoiseLevel(variance)

    points, scores = process.points[near], (errors / np.sqrt(variances))[near]
    function = VarianceFunction.fit(points, scores[:, None], degree=1)
    if not with_link:
        return _NoiseLevel(variance, function)

    # Residuals as large as the noise: neither overfitted nor widened by cross-validation.
    gaps = scores * np.sqrt(noises[near])
    centres = process.values[near] - gaps
    link = LevelLaws.fit(centres + gaps / np.sqrt(function.factors(points)[:, 0]), centres)
    residuals = Residuals(points, predicted[near], link.scores[:, None])
    return _NoiseLevel(variance, function, link, residuals)
