"""Did the run produce what the posterior needs?"""

from collections.abc import Iterator

import numpy as np

from bayesabc import _wording as wording
from bayesabc._arrays import Array
from bayesabc.findings import HOW_TO_REUSE, Finding, some_of
from bayesabc.posterior.uncertainty import Uncertainty
from bayesabc.surrogates.belief import Belief
from bayesabc.surrogates.protocol import Surrogate

FEW = 5
LARGE_DOUBT = 0.13  # total variation, as when the interval of a mean reaches 0.8 sds to each side


def check_reachable(belief: Belief[Surrogate]) -> Iterator[Finding]:
    """Fires when no run reached the threshold and chance alone does not explain that."""
    smallest, threshold = belief.run_table.discrepancies.min(), belief.surrogate.threshold
    if smallest <= threshold or not belief.has_threshold:
        return
    chances = _chances(belief)
    below_a_floor_at_zero = threshold < smallest / 10
    if chances.max() < belief.surrogate.rare_chance or chances.sum() > FEW or below_a_floor_at_zero:
        yield Finding(
            "threshold_unreachable",
            f"The threshold {threshold:.4g} looks unreachable: no simulation reached it, "
            f"and the smallest discrepancy was {smallest:.4g}. The posterior is extrapolated.",
            _threshold_advice(belief),
        )


def check_threshold(belief: Belief[Surrogate]) -> Iterator[Finding]:
    discrepancies, threshold = belief.run_table.discrepancies, belief.surrogate.threshold
    reached = int(np.sum(discrepancies <= threshold))
    if (unreachable := list(check_reachable(belief))) or not belief.surrogate.models_discrepancy:
        yield from unreachable
    elif reached == 0 or (reached < FEW and _chances(belief).max() < belief.surrogate.rare_chance):
        yield Finding(
            "threshold_rarely_reached",
            f"{reached or 'None'} of the {len(discrepancies)} simulations reached the threshold "
            f"{threshold:.4g}, so the posterior rests on a guess at how often they would.",
            _threshold_advice(belief),
        )


def _chances(belief: Belief[Surrogate]) -> Array:
    """The GP's chance of reaching the threshold at each simulated point."""
    return np.exp(belief.surrogate.pointwise(belief.run_table.points).log_mean())


def _threshold_advice(belief: Belief[Surrogate]) -> str:
    attainable = np.sort(belief.run_table.discrepancies)[:FEW][-1]
    remedy = wording.either(
        f"result.with_threshold({attainable:.4g})",
        f"bayesabc summary STUDY --threshold {attainable:.4g}",
    )
    return (
        f"Raise it with `{remedy}`, which needs no new simulation, "
        "or leave `threshold` unset, or simulate more."
    )


def check_failures(belief: Belief[Surrogate]) -> Iterator[Finding]:
    total = len(belief.run_table.all_points)
    if failed := total - len(belief.run_table.points):
        effect = (
            "They show no pattern, so they cost only their share of the budget."
            if belief.success is None
            else "They gather in part of the prior, which is treated as not matching the data."
        )
        yield Finding(
            "failed_simulations",
            f"{failed} of {total} simulations failed. {effect}",
            wording.either(
                "Read `result.simulations.error`", "Read the errors with `bayesabc status STUDY`"
            )
            + "; fix the simulator, or fence the region off with "
            f"`constraint`. {HOW_TO_REUSE}",
        )


def check_importance_sample(uncertainty: Uncertainty) -> Iterator[Finding]:
    if not uncertainty.reliable:
        yield Finding(
            "weak_importance_sample",
            "The intervals `mean_low` to `mean_high` are rough: a tenth of the posteriors behind "
            f"them have an effective sample size below {np.quantile(uncertainty.ess, 0.1):.1f}.",
            wording.either(
                "Simulate more, or raise `nodes` in `result.uncertainty()`.", "Simulate more."
            ),
        )


def check_resolution(uncertainty: Uncertainty) -> Iterator[Finding]:
    doubts = uncertainty.doubt()["mass"]
    if vague := list(doubts.index[doubts > LARGE_DOUBT]):
        listed = some_of(vague)
        yield Finding(
            "budget_too_small",
            f"The simulations have not settled the posterior of {listed}. More of them could "
            f"move it or change its width, and would typically shift {doubts.max():.0%} of it to "
            "other values.",
            f"Raise the budget, or narrow the prior. {HOW_TO_REUSE}",
        )
