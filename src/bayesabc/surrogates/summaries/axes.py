"""The axes along which the noise is taken as independent, and its spread along each."""

import numpy as np

from bayesabc._arrays import Array
from bayesabc.surrogates.spread import Spread
from bayesabc.surrogates.summaries.ball import Ball
from bayesabc.surrogates.summaries.emulator import Emulator

ROUND = 4.0  # the ratio of a ball's weights up to which any axes serve as its own
CLEARLY_BETTER = 8.0  # in log likelihood


def noise_axes(emulator: Emulator, points: Array, ball: Ball | None) -> tuple[Array, Spread]:
    """The variance that matters most is that along the gap from the observed summaries, so the
    gaps' principal axes are preferred. They yield to the summaries' own if those fit clearly
    better, and to those of a ball that is far from round."""
    whitening = _towards(ball, len(points)) if ball else np.eye(emulator.kept)
    gaps = emulator.process.moments(points)[0] @ whitening
    candidates = [whitening @ np.linalg.eigh(gaps.T @ gaps)[1]]
    if ball is not None and ball.weights.max() > ROUND * ball.weights.min():
        candidates = [ball.axes]
    elif emulator.kept == len(emulator.directions):
        candidates.append(whitening @ emulator.directions.T)
    residuals = emulator.residuals[emulator.near] @ emulator.to_components
    spreads = [Spread.fit(points, residuals @ axes, degree=2) for axes in candidates]
    costs = [len(points) * np.log(spread.typical).sum() / 2 for spread in spreads]
    best = int(costs[-1] < costs[0] - CLEARLY_BETTER)
    return candidates[best], spreads[best]


def _towards(ball: Ball, runs: int) -> Array:
    """A change of the whitening that makes the ball rounder, as far as sampling error allows.

    A distance is often scaled by the noise of many pilot runs, and then knows the covariance better
    than our residuals do. The share is James and Stein's, and is near zero for any other distance.
    """
    logs = np.log(ball.weights) - np.log(ball.weights).mean()
    share = min((len(logs) + 1) / runs / (np.mean(logs**2) + 1e-12), 1)
    return np.asarray((ball.axes * np.exp(share * logs / 2)) @ ball.axes.T)
