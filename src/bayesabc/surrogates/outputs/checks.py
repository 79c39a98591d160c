"""Do real runs bear the posterior out, and are the errors as large as stated?"""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy import stats

from bayesabc._arrays import Array
from bayesabc.data.labels import listing
from bayesabc.findings import HOW_TO_REUSE, Finding
from bayesabc.sampling.weights import plausible_fall

if TYPE_CHECKING:
    from bayesabc.surrogates.outputs.surrogate import MeasuredLikelihood
    from bayesabc.surrogates.review import Review

# Lower limits would flag more good results, and higher ones would pass more that are off.
LARGE_DISAGREEMENT = 1.0  # in log likelihood
LARGE_IGNORANCE = 1.0  # the same
LARGE_JUMP = 1.0  # posterior sds, beyond the earlier interval
FAR_WORSE = 10.0  # times the fall that a draw may have
LATE_SHARE = 0.2  # of the runs, during which the answer should have stood still
MOST_DRAWS = 1000
SIGNIFICANCE = 2e-4
TOO_TIGHT = 1.5  # gaps over error sds; below this the posterior is too narrow by under a third
MOST_NAMED = 3


def contradiction(surrogate: "MeasuredLikelihood", review: "Review | None") -> str | None:
    if (symptom := _late_improvement(surrogate) or _disagreement(surrogate)) or review is None:
        return symptom
    if symptom := _refuting_runs(surrogate):
        return symptom
    draws = review.prior.centred(review.draws()[:MOST_DRAWS])
    return (
        _better_run(surrogate, draws)
        or _unknown_edges(surrogate, draws)
        or _late_jump(surrogate, review)
    )


def check_error_model(
    surrogate: "MeasuredLikelihood", labels: list[str], posterior: Array
) -> Iterator[Finding]:
    """Even at the best fit, are the gaps far larger than the errors that are stated?"""
    if surrogate.errors.is_custom:
        return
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


def _early_count(surrogate: "MeasuredLikelihood") -> int:
    return round((1 - LATE_SHARE) * len(surrogate.measurements.run_table.all_points))


def _late_improvement(surrogate: "MeasuredLikelihood") -> str | None:
    """One that the earlier runs did not foresee."""
    measurements, count = surrogate.measurements, _early_count(surrogate)
    costs, reach = measurements.costs, 2 * plausible_fall(measurements.inputs.shape[1])
    if (
        costs[: measurements.run_table.successes_in(count)].min(initial=np.inf)
        < costs.min() + reach
    ):
        return None
    earlier, best = (
        surrogate.before(count),
        measurements.placed(measurements.inputs[[costs.argmin()]]),
    )
    if earlier is not None and abs(earlier.costs(best)[0] - costs.min()) < reach / 2:
        return None
    return "The search for the best fit had not ended: the last runs still found far better fits."


def _disagreement(surrogate: "MeasuredLikelihood") -> str | None:
    confirmation = surrogate.confirmation
    if confirmation.disagreement <= LARGE_DISAGREEMENT:
        return None
    if not confirmation.is_direct:
        return "Of the last runs, too few fell within it to check it."
    return (
        f"The last {len(confirmation.surprises)} runs within it fitted the data otherwise than was "
        f"predicted, typically by {confirmation.disagreement:.2g} in log likelihood."
    )


def _refuting_runs(surrogate: "MeasuredLikelihood") -> str | None:
    """The emulator leaves out the runs that fit worst, but it must not contradict them."""
    measurements = surrogate.measurements
    points = measurements.placed(measurements.inputs)
    believed = surrogate.costs(points) + 2 * surrogate.gaps(points).ignorance()
    best, reach = measurements.costs.min(), 2 * plausible_fall(measurements.inputs.shape[1])
    is_poor = measurements.costs > best + FAR_WORSE * reach
    count = int((is_poor & (believed < best + reach / 2)).sum())
    if count and not surrogate.own_noise:
        return f"It takes in runs that really fit far worse than the best, {count} in all."
    return None


def _better_run(surrogate: "MeasuredLikelihood", draws: Array) -> str | None:
    measurements = surrogate.measurements
    gap = surrogate.costs(measurements.placed(draws[:, surrogate.prior.varied_axes])).min()
    gap -= measurements.costs.min()
    if gap > 2 * plausible_fall(measurements.inputs.shape[1]):
        return f"One run fits far better than any part of it, by {gap / 2:.3g} in log likelihood."
    return None


def _unknown_edges(surrogate: "MeasuredLikelihood", draws: Array) -> str | None:
    """Ignorance costs likelihood, so draws can agree with real runs and still be too narrow."""
    if surrogate.gaps(draws).ignorance().mean() > LARGE_IGNORANCE:
        return "It ends where the runs end, and not where the fit gets worse, so it is too narrow."
    return None


def _late_jump(
    surrogate: "MeasuredLikelihood",
    review: "Review",
) -> str | None:
    count = _early_count(surrogate)
    if (earlier := surrogate.before(count)) is None:
        return None
    then = review.spread_under(earlier)
    now = pd.DataFrame(review.prior.space.to_values(review.draws()), columns=review.prior.names)
    low, high = then.interval()["mean_low"], then.interval()["mean_high"]
    sds = review.prior.parameters.resolvable(now.std().clip(then.sd.median()))
    jumps = (now.mean() - now.mean().clip(low, high)).abs() / sds
    if jumps.max() > LARGE_JUMP:
        return (
            f"After run {count}, the mean of `{jumps.idxmax()}` still moved "
            "far beyond its interval."
        )
    return None
