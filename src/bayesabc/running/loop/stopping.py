"""The `tolerance` rule.

One narrow interval is not enough: a GP fitted to a few runs can be sure and wrong. So the rule
waits for a run several times its initial design, and then for two looks in a row, some way apart,
that are both narrow and that agree.
"""

import math

import pandas as pd

from bayesabc.campaign.campaign import Campaign
from bayesabc.posterior.fitted import FittedPosterior

FIRST_LOOK = 4  # initial designs' worth of successful runs
# From one look to the next, the runs grow by this factor and this number at least. Closer looks
# would stop sooner, but each costs a fit, and their agreement would say less.
GROWTH, LEAST_GAP = 1.2, 10
UNSOUND = ("posterior_unconfirmed", "threshold_unreachable", "weak_importance_sample")


def meets_tolerance(campaign: Campaign, tolerance: float) -> bool:
    """Look at the study, if a look is due. Its ledger keeps the last look, for a resumed run."""
    done, last = campaign.successes, campaign.ledger.notes.get("tolerance")
    if last is None or last["tolerance"] != tolerance:
        last = {"next": FIRST_LOOK * campaign.initial_design, "means": None, "met": False}
    if last["met"] or done < last["next"]:
        return bool(last["met"])
    fitted, means, met = campaign.fit(), None, False
    if _is_sound(fitted):
        summary = fitted.summary()
        allowed = tolerance * fitted.parameters.resolvable(summary["sd"])
        if ((summary["mean_high"] - summary["mean_low"]) / 2 <= allowed).all():
            means = summary["mean"].to_dict()
            met = bool(last["means"]) and bool(
                ((summary["mean"] - pd.Series(last["means"])).abs() <= allowed).all()
            )
    with campaign.ledger.editing() as entries:
        following = max(math.ceil(GROWTH * done), done + LEAST_GAP)
        look = {"tolerance": tolerance, "next": following, "means": means, "met": met}
        entries.notes["tolerance"] = look
    return met


def _is_sound(fitted: FittedPosterior) -> bool:
    codes = [finding.code for finding in fitted.diagnose()]
    # A posterior that is still the prior may only mean that no run has found the mode yet.
    learned = codes.count("uninformed_parameter") < len(fitted.parameters.entries)
    return learned and not any(code in UNSOUND for code in codes)
