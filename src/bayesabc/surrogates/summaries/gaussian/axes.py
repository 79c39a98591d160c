"""The axes along which the noise is taken as independent, and its variance along each."""

import numpy as np

from bayesabc._arrays import Array
from bayesabc.density.variance_function import VarianceFunction
from bayesabc.emulation.noisy.joint import JointEmulator
from bayesabc.surrogates.summaries.gaussian.region import AcceptanceRegion

ROUND = 4.0  # the ratio of a region's weights up to which any axes serve as its own
CLEARLY_BETTER = 8.0  # in log likelihood


def noise_axes(
    emulator: JointEmulator, points: Array, region: AcceptanceRegion | None
) -> tuple[Array, VarianceFunction]:
    """The variance that matters most is that along the gap from the observed summaries, so the
    gaps' principal axes are preferred. They yield to the summaries' own if those fit clearly
    better, and to those of a region that is far from round."""
    whitening = _towards(region, len(points)) if region else np.eye(emulator.kept)
    gaps = emulator.process.moments(points)[0] @ whitening
    candidates = [whitening @ np.linalg.eigh(gaps.T @ gaps)[1]]
    if region is not None and region.weights.max() > ROUND * region.weights.min():
        candidates = [region.axes]
    elif emulator.kept == len(emulator.columns.kept):
        candidates.append(whitening @ emulator.directions.T)
    residuals = emulator.residuals[emulator.near] @ emulator.to_components
    functions = [VarianceFunction.fit(points, residuals @ axes, degree=2) for axes in candidates]
    costs = [
        len(points) * np.log(variance_function.typical).sum() / 2 for variance_function in functions
    ]
    best = int(costs[-1] < costs[0] - CLEARLY_BETTER)
    return candidates[best], functions[best]


def _towards(region: AcceptanceRegion, runs: int) -> Array:
    """A change of the whitening that makes the region rounder, as far as sampling error allows.

    A distance is often scaled by the noise of many pilot runs, and then knows the covariance better
    than our residuals do. The share is James and Stein's, and is near zero for any other distance.
    """
    logs = np.log(region.weights) - np.log(region.weights).mean()
    share = min((len(logs) + 1) / runs / (np.mean(logs**2) + 1e-12), 1)
    return np.asarray((region.axes * np.exp(share * logs / 2)) @ region.axes.T)
