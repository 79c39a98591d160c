"""Do the outputs say more about the parameters than the fit makes of them?

A posterior that ignores part of the data is well calibrated, and yet too wide. But then its errors
on left-out runs can be predicted from their outputs, which those of the true posterior cannot.
"""

from collections.abc import Iterator

import numpy as np

from bayesabc._arrays import Array
from bayesabc.density.scaling import normal_scores
from bayesabc.findings import HOW_TO_REUSE, Finding, some_of
from bayesabc.gp.additive import FeatureSites, with_intercept
from bayesabc.problem.prior import Prior
from bayesabc.problem.record import ComparedValues
from bayesabc.surrogates import recovery
from bayesabc.surrogates.summaries.cross_validation import FOLDS, Calibration
from bayesabc.surrogates.summaries.curves import find_curves
from bayesabc.surrogates.summaries.pooling import all_statistics
from bayesabc.surrogates.summaries.pooling.selection import Clues

FEWEST_RUNS = 40
LARGE_RATIO = (
    1.1  # of the errors. The runs' spread bounds both, so that of the widths is far larger.
)
MOST_NAMED = 2


def check_width(
    calibration: Calibration, given: ComparedValues, sites: FeatureSites, prior: Prior
) -> Iterator[Finding]:
    """`given` and `sites` are of the calibration's runs."""
    if len(sites.points) < FEWEST_RUNS:
        return
    offered = all_statistics(given, find_curves(given), sites)
    names = given.labels if offered is None else offered.names
    clues = normal_scores(given.summaries if offered is None else offered.table[:-1])
    for name in prior.names:
        axis = prior.axis_of(name)
        means, truths = calibration.means[:, axis], sites.points[:, axis]
        columns = np.column_stack([means, clues])
        before, after = np.abs(truths - means), np.abs(_left_out_errors(columns, truths))
        if before.mean() > LARGE_RATIO * after.mean() and recovery.leads(-after, -before, 2):
            used = [names[column - 1] for column in _telling(columns, truths)[1:]]
            yield Finding(
                "posterior_too_wide",
                f"The posterior of `{name}` is probably much too wide. In a test on the runs, a "
                "simple regression found that parameter more closely than the fit did"
                + (f", with the help of {some_of(used[:MOST_NAMED])}." if used else "."),
                "Raise the budget, and run again with the same `store`. If the finding stays, "
                "give a `summarise` that returns a few summaries which respond to that parameter. "
                + HOW_TO_REUSE,
            )


def _left_out_errors(columns: Array, truths: Array) -> Array:
    """Of a regression on the posterior means, which come first, and on the clues that tell."""
    errors, folds = np.empty(len(truths)), np.arange(len(truths)) % FOLDS
    for fold in range(FOLDS):
        kept = folds != fold
        terms = with_intercept(columns[:, _telling(columns[kept], truths[kept])])
        errors[~kept] = truths[~kept] - terms[~kept] @ np.linalg.lstsq(terms[kept], truths[kept])[0]
    return errors


def _telling(columns: Array, truths: Array) -> list[int]:
    return Clues.of(columns, truths[:, None], np.ones(len(truths))).telling()
