"""Did the run produce what the posterior needs?"""

from collections.abc import Iterator

import numpy as np

from bayesabc.posterior.findings import Finding
from bayesabc.posterior.uncertainty import Uncertainty
from bayesabc.surrogates.belief import Belief

FEW = 5
RARELY = 0.02
NEARLY_ALWAYS = 0.9
WIDE = 1.0  # half-width of a mean's interval, in posterior sds


def check_threshold(belief: Belief) -> Iterator[Finding]:
    discrepancies = belief.evidence.discrepancies
    reached = int(np.sum(discrepancies <= belief.threshold))
    best_chance = np.exp(belief.pointwise(belief.evidence.points).log_mean().max())
    attainable = np.sort(discrepancies)[min(FEW, len(discrepancies)) - 1]
    advice = (
        f"Raise it with `result.with_threshold({attainable:.4g})`, which needs no new simulation, "
        "or leave `threshold` unset, or simulate more."
    )
    if reached == 0:
        yield Finding(
            "threshold_unreached",
            f"No simulation reached the threshold {belief.threshold:.4g}; the smallest discrepancy "
            f"was {discrepancies.min():.4g}. It may be unreachable, and the posterior is an "
            "extrapolation.",
            advice,
        )
    elif reached < FEW and best_chance < RARELY:
        yield Finding(
            "threshold_rarely_reached",
            f"Only {reached} of {len(discrepancies)} simulations reached the threshold "
            f"{belief.threshold:.4g}, so the posterior rests on the far tail of the GP's noise.",
            advice,
        )


def check_failures(belief: Belief) -> Iterator[Finding]:
    total = len(belief.evidence.all_points)
    if failed := total - len(belief.evidence.points):
        effect = (
            "They show no pattern, so they cost only their share of the budget."
            if belief.success is None
            else "They gather in part of the prior, which is treated as not matching the data."
        )
        yield Finding(
            "failed_simulations",
            f"{failed} of {total} simulations failed. {effect}",
            "Read `result.simulations.error`; fix the simulator, or fence the region off with "
            "`constraint`.",
        )


def check_importance_sample(uncertainty: Uncertainty) -> Iterator[Finding]:
    if not uncertainty.reliable:
        yield Finding(
            "weak_importance_sample",
            "The importance sample is weak: a tenth of the sampled posteriors have an effective "
            f"sample size below {np.quantile(uncertainty.ess, 0.1):.1f}, so the intervals are rough.",
            "Simulate more, or raise `nodes` in `result.uncertainty()`.",
        )


def check_resolution(uncertainty: Uncertainty) -> Iterator[Finding]:
    interval = uncertainty.interval()
    half_widths = (interval["mean_high"] - interval["mean_low"]) / 2
    if vague := list(interval.index[half_widths > WIDE * uncertainty.sd.median()]):
        yield Finding(
            "budget_too_small",
            f"The posterior mean of {', '.join(f'`{name}`' for name in vague)} is uncertain by more "
            "than a posterior sd: the simulations have not settled where the posterior lies.",
            "Raise the budget, or narrow the prior.",
        )
