"""Is there noise where the model says, and as much as it says?"""

from collections.abc import Iterator

import numpy as np
from scipy import stats

from bayesabc._arrays import Array
from bayesabc.data.labels import listing
from bayesabc.posterior.findings import HOW_TO_REUSE, Finding
from bayesabc.problem.record import Evidence
from bayesabc.surrogates.measured import MeasuredLikelihood

SIGNIFICANCE = 2e-4
TOO_TIGHT = 1.5  # gaps over error sds; below this the posterior is too narrow by under a third
MOST_NAMED = 3


def check_noiseless(evidence: Evidence, has_noise_model: bool) -> Iterator[Finding]:
    if not has_noise_model and evidence.replication.is_noiseless:
        yield Finding(
            "simulator_has_no_noise",
            "The simulator has no noise: the same parameters gave the same output under another "
            "seed. The posterior marks the best fit, but its width is only a guess.",
            "If the error is in the measurements, state it with `noise`, as in "
            "`noise=bayesabc.noise.Normal(0.3)`, and return the values that `observed` holds. If "
            f"the simulator fixes its own seed, draw from `rng` instead. {HOW_TO_REUSE}",
        )


def check_error_model(
    surrogate: MeasuredLikelihood, labels: list[str], posterior: Array
) -> Iterator[Finding]:
    """Even at the best fit, are the gaps far larger than the errors that are stated?"""
    [best] = surrogate.residuals_at(posterior[[surrogate.misfits(posterior).argmin()]])
    parts = [np.arange(len(best)), *(term.cells for term in surrogate.errors.terms)]
    too_tight = [cells for cells in parts if _is_too_large(best[cells], len(parts))]
    if not too_tight:
        return
    cells = max(too_tight, key=lambda cells: np.mean(best[cells] ** 2))
    ratio = np.sqrt(np.mean(best[cells] ** 2))
    worst = [labels[cell] for cell in cells[np.argsort(-np.abs(best[cells]))[:MOST_NAMED]]]
    yield Finding(
        "noise_too_tight",
        f"Even the best fit misses the data by {ratio:.3g} times the error that `noise` allows, "
        f"most of all at {listing(worst)}. The posterior is too narrow, and may be off.",
        "Check the data's units and the prior's bounds. More runs may find a better fit. "
        "If the model is only roughly right, "
        "raise the error in `noise`, or make its scale a parameter with a wide prior. "
        + HOW_TO_REUSE,
    )


def _is_too_large(residuals: Array, tests: int) -> bool:
    squares, count = float((residuals**2).sum()), len(residuals)
    return bool(squares > max(stats.chi2.isf(SIGNIFICANCE / tests, count), TOO_TIGHT**2 * count))
