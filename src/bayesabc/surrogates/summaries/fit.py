"""The steps of a fit to the summaries: columns, emulator, noise, and what the distance accepts."""

from bayesabc.problem.limits import MOST_SUMMARIES
from bayesabc.surrogates.protocol import Task
from bayesabc.surrogates.summaries.axes import noise_axes
from bayesabc.surrogates.summaries.ball import Ball, fit_ball
from bayesabc.surrogates.summaries.columns import Columns
from bayesabc.surrogates.summaries.emulator import Emulator, emulate
from bayesabc.surrogates.summaries.replayed import fit_replayed
from bayesabc.surrogates.summaries.surrogate import SummarySurrogate

EXACT_ENOUGH = 0.99  # the share of the distance that an ellipsoid explains


class NoVariation(ValueError):
    """Every summary came out the same in every run."""


def fit_summaries(task: Task) -> SummarySurrogate:
    evidence = task.evidence
    if evidence.comparison is None:
        raise ValueError(
            f'`surrogate="summaries"` takes at most {MOST_SUMMARIES:,} summaries, all finite. '
            'Choose "focused".'
        )
    columns = Columns.of(evidence.comparison.summaries, evidence.comparison.observed)
    if not len(columns.kept):
        raise NoVariation(
            'Every summary is the same in every simulation, so `surrogate="summaries"` has '
            "nothing to emulate. Check that the simulator uses its parameters."
        )
    emulator, distance = emulate(task, columns), evidence.comparison.distance
    ball = fit_ball(emulator, distance, task.threshold) if task.threshold else None
    # Replays call the distance too often to be made for every batch.
    if ball and task.final and ball.explained < EXACT_ENOUGH:
        replayed = fit_replayed(_assembled(task, emulator, None), task)
        return replayed or _assembled(task, emulator, ball)
    return _assembled(task, emulator, ball)


def _assembled(task: Task, emulator: Emulator, ball: Ball | None) -> SummarySurrogate:
    points, threshold = task.evidence.points, task.threshold or 0.0
    axes, spread = noise_axes(emulator, points[emulator.near], ball)
    ball = ball and ball.along(axes)
    memory = {"summaries": {"psi": emulator.psi.tolist(), "restarted_at": emulator.restarted_at}}
    return SummarySurrogate(emulator, points, axes, spread, ball, threshold, memory)
