"""Does the GP describe the simulations near the mode? (Appendix A.2 of the paper.)

A check fires only when a departure is both significant and large enough to matter.
"""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
from scipy import stats

from bayesabc._arrays import Array
from bayesabc.findings import HOW_TO_REUSE, Finding
from bayesabc.problem.prior import Prior
from bayesabc.surrogates.protocol import Residuals

if TYPE_CHECKING:
    from bayesabc.surrogates.review import Review

FEWEST_RESIDUALS = 30
SIGNIFICANCE = 0.002
LARGE_SKEW = 0.6
LARGE_KURTOSIS = 1.5
LARGE_MISMATCH = 1.3
LARGE_CONTRAST = 1.7
LARGE_WIDTH_DOUBT = 0.17  # of a posterior sd, which may then be a third larger or smaller


def check_residuals(near: Residuals, prior: Prior) -> Iterator[Finding]:
    residuals = near.scores[:, 0]
    if len(residuals) < FEWEST_RESIDUALS or np.ptp(residuals) < 1e-9:
        return
    covariates = {"the predicted discrepancy": near.predicted} | {
        f"`{name}`": near.points[:, prior.axis_of(name)] for name in prior.names
    }
    yield from _shape(residuals)
    yield from _spread(residuals, covariates)


def check_discrepancy_suffices(review: "Review") -> Iterator[Finding]:
    """A discrepancy that is mostly noise near its minimum leaves even the posterior's width open.
    That narrows very slowly with more runs."""
    uncertainty = review.spread()
    doubts = uncertainty.doubt()["width"]
    if doubts.max() > LARGE_WIDTH_DOUBT:
        low, high = uncertainty.sd[doubts.idxmax()].quantile([0.025, 0.975])
        yield Finding(
            "discrepancy_too_coarse",
            f"A discrepancy from this many runs cannot pin the posterior down: the sd of "
            f"`{doubts.idxmax()}` could be anywhere from {low:.2g} to {high:.2g}.",
            "Leave `distance` and `threshold` unset, so that the summaries are modelled."
            if review.run_table.compared is not None
            else "Have the simulator return the summaries from which the discrepancy is made, and "
            "pass `observed`. They say which way a run missed, and need far fewer runs.",
        )


def _shape(residuals: Array) -> Iterator[Finding]:
    skew, kurtosis = stats.skew(residuals), stats.kurtosis(residuals)
    large = abs(skew) > LARGE_SKEW or kurtosis > LARGE_KURTOSIS or kurtosis < -1.3
    if large and stats.shapiro(residuals).pvalue < SIGNIFICANCE:
        yield Finding(
            "residuals_not_gaussian",
            "Near the best fit, the discrepancy scatters in another shape than was assumed "
            f"(skewness {skew:.1f} and excess kurtosis {kurtosis:.1f}, where 0 was expected), so "
            "the posterior's shape may be off by more than the intervals say.",
            "If the discrepancy has a long upper tail, use its square root or logarithm. Or build "
            "it from more summaries that resist outliers. " + HOW_TO_REUSE,
        )


def _spread(residuals: Array, covariates: dict[str, Array]) -> Iterator[Finding]:
    symptom = _mismatch(residuals) or _contrast(residuals, covariates)
    if symptom:
        yield Finding(
            "residual_spread",
            f"Near the best fit, the scatter of the discrepancy {symptom}, so the posterior's "
            "width may be off by more than the intervals say.",
            "Narrow the prior to the region found, or use the square root or logarithm of the "
            "discrepancy, and run again. " + HOW_TO_REUSE,
        )


def _mismatch(residuals: Array) -> str | None:
    """The noise near the mode against the level that the GP assumes there."""
    size = np.sqrt(np.mean(residuals**2))
    chance = stats.chi2.cdf(np.sum(residuals**2), len(residuals))
    if max(size, 1 / size) > LARGE_MISMATCH and 2 * min(chance, 1 - chance) < SIGNIFICANCE:
        return f"is {size:.2g} times the size assumed"
    return None


def _contrast(residuals: Array, covariates: dict[str, Array]) -> str | None:
    """Brown–Forsythe tests between the low, middle and high thirds of each covariate."""
    for name, values in covariates.items():
        thirds = np.array_split(residuals[np.argsort(values)], 3)
        sizes = [third.std() for third in thirds]
        if min(sizes) > 0 and max(sizes) > LARGE_CONTRAST * min(sizes):
            significant = stats.levene(*thirds).pvalue < SIGNIFICANCE / len(covariates)
            if significant:
                ratio = max(sizes) / min(sizes)
                return f"varies {ratio:.1f}-fold with {name}"
    return None
