"""Can any parameter value reproduce the observed summaries, and if not, which are off?"""

from collections.abc import Iterator

import numpy as np
from scipy import stats

from bayesabc._arrays import Array
from bayesabc.emulation.noisy.joint import JointEmulator
from bayesabc.findings import HOW_TO_REUSE, Finding
from bayesabc.problem.record import RunTable
from bayesabc.surrogates.summaries import SyntheticLikelihood
from bayesabc.surrogates.summaries.gaussian import SummarySurrogate

FEWEST_RUNS = 15
SIGNIFICANCE = 2e-4
ALLOWANCE = 2.0  # the noise variance is itself unsure, by up to this over √runs
MOST_NAMED = 5
FAR_BEYOND = 2.0  # times as far out as any value of any run


def check_reproduced(
    run_table: RunTable, synthetic: SyntheticLikelihood | None, posterior: Array
) -> Iterator[Finding]:
    """`synthetic` is None if no summary varies."""
    compared, discrepancies = run_table.compared, run_table.discrepancies
    assert compared is not None
    implied, off = compared.summaries[0], []
    if synthetic is not None and (off := _beyond_all_runs(synthetic)):
        compared = synthetic.framing.given
        implied = compared.observed
    elif synthetic is not None:
        compared, columns = synthetic.framing.compared, synthetic.emulated.emulator.columns
        discrepancies = np.where(synthetic.framing.regime, discrepancies, np.inf)
        implied = columns.restore(np.zeros((1, len(columns.kept))))[0]
        off = [columns.kept[column] for column in _unmatched(synthetic.emulated, posterior)]
    # A constant or a duplicate has no noise of its own to excuse a gap.
    slack = 0.05 * np.ptp(compared.summaries, axis=0) + 1e-6 * np.abs(compared.observed)
    off += np.flatnonzero(np.abs(implied - compared.observed) > slack).tolist()
    if off:
        best = compared.summaries[np.argsort(discrepancies, kind="stable")[:20]]
        listed = "; ".join(
            f"`{compared.labels[index]}` is observed at {compared.observed[index]:.4g} and "
            f"simulated near {np.median(best[:, index]):.4g}"
            for index in off[:MOST_NAMED]
        )
        yield Finding(
            "summaries_not_reproduced",
            f"No parameter value found reproduces all the observed summaries: {listed}"
            f"{'; and more' if len(off) > MOST_NAMED else ''}. The posterior is a compromise, "
            "and may be too narrow.",
            "Check those summaries and their units, widen the prior, or extend the model. "
            + HOW_TO_REUSE,
        )


def _beyond_all_runs(synthetic: SyntheticLikelihood) -> list[int]:
    """The observed values that lie far beyond any of a near run.

    Pooling or moments would hide them, as would a transform that draws a long tail in.
    """
    given = synthetic.framing.given
    runs = given.summaries[synthetic.framing.regime][synthetic.neighbourhood.rows]
    gaps = np.abs(np.vstack([runs, given.observed]) - np.median(runs, axis=0))
    sizes = gaps[:-1].mean(axis=0)
    for curve in synthetic.framing.curves:
        sizes[curve] += np.median(sizes[curve]) + 0.1 * sizes[curve].mean()
    scores = gaps[:, sizes > 0] / sizes[sizes > 0]
    limits = np.where(sizes > 0, FAR_BEYOND * scores[:-1].max(initial=0) * sizes, 0)
    return np.flatnonzero(gaps[-1] > limits).tolist()


def _unmatched(surrogate: SummarySurrogate, posterior: Array) -> list[int]:
    emulator = surrogate.emulator
    if (runs := emulator.near.sum()) < FEWEST_RUNS:
        return []
    points = np.vstack([surrogate.points[emulator.near], posterior])
    at = surrogate.pointwise(points)
    misfits = (at.gaps**2 / (at.noises + at.variances)).sum(axis=1) + (emulator.offset**2).sum()
    limit = stats.chi2.isf(SIGNIFICANCE, len(emulator.columns.kept)) * (
        1 + ALLOWANCE / np.sqrt(runs)
    )
    seen = ((emulator.residuals[emulator.near] @ emulator.whitening.matrix) ** 2).sum(axis=1)
    limit = max(limit, np.quantile(seen, 0.995))
    return _culprits(emulator, points, limit) if misfits.min() > limit else []


def _culprits(emulator: JointEmulator, points: Array, limit: float) -> list[int]:
    """Drop the column whose loss helps the best fit most, until the rest can be matched."""
    gaps = emulator.whitened(emulator.process.moments(points)[0]) @ emulator.whitening.inverse
    precision = emulator.whitening.precision()
    dropped: list[int] = []
    while len(dropped) <= MOST_NAMED and len(dropped) < len(precision):
        pulls = gaps @ precision
        without = (pulls * gaps).sum(axis=1)[:, None] - pulls**2 / np.diag(precision).clip(1e-300)
        best = without.min(axis=0)
        best[dropped] = np.inf
        if best.min() <= limit:  # where two summaries conflict, either may be to blame
            return dropped + [
                int(i) for i in np.argsort(best) if best[i] <= max(2 * best.min(), limit / 3)
            ]
        dropped.append(worst := int(best.argmin()))
        precision = (
            precision - np.outer(precision[worst], precision[worst]) / precision[worst, worst]
        )
    return dropped
