"""The steps of a Gaussian fit: columns, emulator, noise, and what the distance accepts."""

import numpy as np

from bayesabc import _wording as wording
from bayesabc._arrays import Array
from bayesabc.emulation.noisy.columns import Columns
from bayesabc.emulation.noisy.joint import JointEmulator, fit_jointly
from bayesabc.emulation.noisy.runs import NoisyRuns
from bayesabc.problem.limits import MOST_SUMMARIES
from bayesabc.problem.record import ComparedValues
from bayesabc.surrogates.protocol import Task
from bayesabc.surrogates.summaries.gaussian.axes import noise_axes
from bayesabc.surrogates.summaries.gaussian.bootstrapped import fit_bootstrapped
from bayesabc.surrogates.summaries.gaussian.region import AcceptanceRegion, fit_region
from bayesabc.surrogates.summaries.gaussian.surrogate import SummarySurrogate

EXACT_ENOUGH = 0.99  # of the distance explained; an ellipsoid that does less is bootstrapped


class NoVariation(ValueError):
    """Every summary came out the same in every run."""


def columns_of(summaries: Array, observed: Array) -> Columns:
    if not (summaries != summaries[:1]).any():
        raise NoVariation(
            "Every summary is the same in every simulation, so "
            f"{wording.setting('surrogate', 'summaries')} has nothing to emulate. Check that "
            "the simulator uses its parameters."
        )
    return Columns.of(summaries, observed)


def compared_values(task: Task) -> ComparedValues:
    if task.run_table.compared is None:
        raise ValueError(
            f"{wording.setting('surrogate', 'summaries')} takes at most {MOST_SUMMARIES:,} "
            "summaries, all finite. "
            'Choose "focused".'
        )
    return task.run_table.compared


def emulate_gaussian(task: Task, columns: Columns) -> SummarySurrogate:
    """The Gaussian density of the observed summaries."""
    return _assembled(task, _emulator(task, columns), None)


def fit_acceptance(task: Task) -> SummarySurrogate:
    """The chance that Gaussian summaries come within the task's threshold."""
    assert task.threshold
    compared = compared_values(task)
    emulator = _emulator(task, columns_of(compared.summaries, compared.observed))
    region = fit_region(emulator, compared.distance, task.threshold)
    # The bootstrap calls the distance too often to be run for every batch.
    if task.final and region.explained < EXACT_ENOUGH:
        bootstrapped = fit_bootstrapped(_assembled(task, emulator, None), task)
        return bootstrapped or _assembled(task, emulator, region)
    return _assembled(task, emulator, region)


def _emulator(task: Task, columns: Columns) -> JointEmulator:
    points, discrepancies = task.run_table.points, task.run_table.discrepancies
    accepted = discrepancies <= (task.threshold or -np.inf)
    runs = NoisyRuns(points, columns, discrepancies, accepted)
    return fit_jointly(runs, task.kernel, task.memory, in_detail=task.final)


def _assembled(
    task: Task, emulator: JointEmulator, region: AcceptanceRegion | None
) -> SummarySurrogate:
    points, threshold = task.run_table.points, task.threshold or 0.0
    axes, variance_function = noise_axes(emulator, points[emulator.near], region)
    region = region and region.along(axes)
    return SummarySurrogate(
        emulator, points, axes, variance_function, region, threshold, emulator.memory
    )
