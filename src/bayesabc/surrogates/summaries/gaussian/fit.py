"""The steps of a Gaussian fit: columns, emulator, noise, and what the distance accepts."""

from bayesabc import _wording as wording
from bayesabc.problem.limits import MOST_SUMMARIES
from bayesabc.problem.record import ComparedValues
from bayesabc.surrogates.protocol import Task
from bayesabc.surrogates.summaries.gaussian.axes import noise_axes
from bayesabc.surrogates.summaries.gaussian.bootstrapped import fit_bootstrapped
from bayesabc.surrogates.summaries.gaussian.columns import Columns
from bayesabc.surrogates.summaries.gaussian.emulator import SummaryEmulator, emulate
from bayesabc.surrogates.summaries.gaussian.region import AcceptanceRegion, fit_region
from bayesabc.surrogates.summaries.gaussian.surrogate import SummarySurrogate

EXACT_ENOUGH = 0.99  # of the distance explained; an ellipsoid that does less is bootstrapped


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
    return _assembled(task, emulate(task, columns), None)


def fit_acceptance(task: Task) -> SummarySurrogate:
    """The chance that Gaussian summaries come within the task's threshold."""
    assert task.threshold
    compared = compared_values(task)
    emulator = emulate(task, Columns.of(compared.summaries, compared.observed))
    region = fit_region(emulator, compared.distance, task.threshold)
    # The bootstrap calls the distance too often to be run for every batch.
    if task.final and region.explained < EXACT_ENOUGH:
        bootstrapped = fit_bootstrapped(_assembled(task, emulator, None), task)
        return bootstrapped or _assembled(task, emulator, region)
    return _assembled(task, emulator, region)


def _assembled(
    task: Task, emulator: SummaryEmulator, region: AcceptanceRegion | None
) -> SummarySurrogate:
    points, threshold = task.run_table.points, task.threshold or 0.0
    axes, variance_function = noise_axes(emulator, points[emulator.near], region)
    region = region and region.along(axes)
    return SummarySurrogate(
        emulator, points, axes, variance_function, region, threshold, emulator.memory
    )
