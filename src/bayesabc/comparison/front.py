"""`compare`: checks what it is given, and picks the kind of evidence."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from bayesabc._arrays import Array, Indices
from bayesabc._threads import one_thread
from bayesabc.comparison import agreement, stated_errors, summaries
from bayesabc.comparison.acceptance import acceptance_evidence
from bayesabc.comparison.agreement import Fits
from bayesabc.comparison.estimate import Standing
from bayesabc.comparison.table import ComparisonTable
from bayesabc.comparison.verdict import Verdict
from bayesabc.data.labels import listing
from bayesabc.findings import HOW_TO_REUSE, Finding, warn_of
from bayesabc.posterior.fitted import FittedPosterior
from bayesabc.problem.limits import refuse_many
from bayesabc.result import Result, fitted_posterior

LEGEND = (
    "`low` to `high` is the 95% interval that the limited simulations leave the log evidence. "
    "The probabilities take the models as equally likely beforehand, and depend on their priors."
)
ONLY_SUMMARIES = (
    "The comparison sees only the summaries, that is, the values compared with the data{through}. "
    "Fuller data could favour another model."
)


@one_thread()
def compare(results: Mapping[str, Result]) -> pd.DataFrame:
    """[Which model the data favour](comparing.md), with no new simulation.

    A model's evidence is the probability that it gives the observed data, averaged over its prior.
    Only differences in `log_evidence` matter: 1 is weak, 3 is odds of 20 to 1, and 5 is decisive.

    The table prints with its caveats. `attrs["notes"]` holds those sentences, `attrs["findings"]`
    their codes, and `attrs["log_bayes_factors"]` the best model's lead in log evidence over each
    other one, with its interval.

    Args:
        results: Two or more results by name, such as `{"SIR": first, "SEIR": second}`. They must be
            for the same data and summaries, and any distance and threshold must be the same.

    Returns:
        A table with a row for each name: `log_evidence`, the 95% interval `low` to `high` that
        the limited runs leave it, and the model's `probability` if all were equally likely
        beforehand.
    """
    fits = agreement.on_the_same_columns(_fits(results))
    orders = agreement.common_orders(fits)
    if any(map(_rests_on_distance, fits.values())):
        findings = agreement.check_distances(fits, orders)
        fits = agreement.at_one_threshold(fits)
        estimates = {name: acceptance_evidence(fit) for name, fit in fits.items()}
        standings = {name: Standing.alone(own) for name, own in estimates.items()}
        threshold = next(iter(fits.values())).threshold
        through = f", and only whether their discrepancy is at most {threshold:.4g}"
    else:
        standings, findings = _by_density(fits, orders)
        through = ""
    if all(np.isneginf(standing.estimate.value) for standing in standings.values()):
        reasons = [f.message for own in standings.values() for f in own.estimate.findings]
        raise ValueError(" ".join(["None of the models can produce the data.", *reasons]))
    verdict = Verdict(standings)
    doubts = list(verdict.findings())
    warn_of(*doubts)
    table = ComparisonTable(verdict.table())
    notes = [*doubts, *verdict.remarks(), *findings, *_failures(fits)]
    table.attrs["notes"] = [*map(str, notes), ONLY_SUMMARIES.format(through=through), LEGEND]
    table.attrs["findings"] = [finding.code for finding in (*doubts, *findings)]
    table.attrs["log_bayes_factors"] = verdict.log_bayes_factors()
    return table


def _fits(results: Mapping[str, Result]) -> Fits:
    example = 'as in compare({"SIR": first, "SEIR": second})'
    if not isinstance(results, Mapping):
        raise TypeError(f"`results` is a {type(results).__name__}. Name each result, {example}.")
    if len(results) < 2:
        raise ValueError(f"`results` holds {len(results)}. Pass two or more results, {example}.")
    for name, result in results.items():
        if not isinstance(result, Result):
            raise TypeError(
                f"`results` has a {type(result).__name__} for {name!r}. Pass a result, such "
                "as `infer` returns."
            )
        if (parameters := fitted_posterior(result).parameters).are_many:
            refuse_many(len(parameters.varied), "for `compare`. Judge such models by predictions.")
    return {name: fitted_posterior(result) for name, result in results.items()}


def _rests_on_distance(fit: FittedPosterior) -> bool:
    """A threshold that was merely chosen for the default distance is no part of the question."""
    asked = not fit.record.outputs.needs_scaling or fit.given_threshold is not None
    return fit.belief.has_threshold and asked


def _by_density(
    fits: Fits, orders: dict[str, Indices]
) -> tuple[dict[str, Standing], list[Finding]]:
    outputs = next(iter(fits.values())).record.outputs
    fits = {name: _without_threshold(fit) for name, fit in fits.items()}
    for name, fit in fits.items():
        if fit.belief.has_threshold:
            raise ValueError(
                f"`{name}` has no evidence: none of its summaries varies. Check that the simulator "
                "uses its parameters."
            )
        if fit.record.outputs.errors is None and fit.belief.run_table.replication.is_noiseless:
            raise ValueError(
                f"`{name}` has no evidence: its simulator has no noise, so it gives the data no "
                f"probability. State the error of the measurements with `noise`. {HOW_TO_REUSE}"
            )
    emulated = [name for name, fit in fits.items() if fit.belief.surrogate.stated_density]
    standings: dict[str, Standing] = {}
    widths: Array = np.ones(len(outputs.labels))
    findings = []
    if others := {name: fit for name, fit in fits.items() if name not in emulated}:
        standings, measure = summaries.standings(others, orders, outputs)
        widths = measure.widths
        ignored = [outputs.labels[k] for k in measure.ignored]
        if ignored and emulated:
            raise stated_errors.unlike(emulated[0], ignored)
        findings = [_ignored(ignored)] if ignored else []
    if emulated:  # which share no error with the others
        standings = {name: Standing.alone(own.estimate) for name, own in standings.items()}
    for name in emulated:
        own_widths = widths[np.argsort(orders[name])]
        estimate = stated_errors.evidence(name, fits[name], own_widths)
        standings[name] = Standing.alone(estimate)
    return {name: standings[name] for name in fits}, findings


def _ignored(labels: list[str]) -> Finding:
    return Finding(
        "summary_ignored",
        f"Every model fixes {listing(labels)}, or derives it from other summaries, and none at "
        "the observed value. The comparison leaves it out.",
        "Check that the data and the simulators mean the same by it.",
    )


def _without_threshold(fit: FittedPosterior) -> FittedPosterior:
    """Under a surrogate that can give an evidence."""
    surrogate = fit.belief.surrogate
    if not surrogate.has_threshold and (surrogate.stated_density or surrogate.near_runs):
        return fit
    return fit.refitted(replace(fit.method, surrogate="auto"), None)


def _failures(fits: Fits) -> Iterator[str]:
    for name, fit in fits.items():
        runs = fit.record.simulations
        if failed := sum(run.error is not None for run in runs):
            yield (
                f"{failed} of the {len(runs)} simulations of `{name}` failed. They count as not "
                "matching the data, which lowers its evidence."
            )
