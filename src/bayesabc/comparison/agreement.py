"""Evidences compare only if they are probabilities of the same thing."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from itertools import permutations
from typing import Any

import numpy as np

from bayesabc._arrays import Indices
from bayesabc.data.labels import listing
from bayesabc.findings import HOW_TO_REUSE, Finding
from bayesabc.posterior.fitted import FittedPosterior
from bayesabc.problem.outputs import Outputs, unpacked
from bayesabc.problem.rechecking import contradicts, is_close, runs_to_recheck
from bayesabc.problem.summariser import OutputError

Fits = dict[str, FittedPosterior]


def on_the_same_columns(fits: Fits) -> Fits:
    """A column that one model never moves is evidence against it, beside a model that does."""
    if len({frozenset(fit.record.outputs.labels) for fit in fits.values()}) == 1:
        return fits
    return {
        name: fit
        if fit.record.whole is None
        else FittedPosterior(
            fit.method, fit.record.whole(), fit.given_threshold, fit.seed, fit.provenance
        )
        for name, fit in fits.items()
    }


def common_orders(fits: Fits) -> dict[str, Indices]:
    """What puts each model's summaries in the first model's order. Refuses other data."""
    outputs = {name: fit.record.outputs for name, fit in fits.items()}
    first, orders = next(iter(fits)), {}
    for name, own in outputs.items():
        if (order := _order(own, outputs[first])) is None:
            raise ValueError(
                f"`{first}` and `{name}` cannot be compared: {_difference(outputs[first], own)}. "
                f"Fit every model to the same data, with the same summaries. {HOW_TO_REUSE}"
            )
        orders[name] = order
    for one, other in permutations(fits, 2):
        if not _summarises_alike(outputs[one], fits[other], orders[one], orders[other]):
            raise ValueError(
                f"`{one}` and `{other}` cannot be compared: they have different summaries, since "
                f"their `summarise` functions disagree on the same output. {HOW_TO_REUSE}"
            )
    return orders


def _order(own: Outputs, first: Outputs) -> Indices | None:
    if own.observation is None or first.observation is None:
        return np.arange(0) if own.observation is first.observation else None
    aligned = own.observation.continuing(first.observation)
    if aligned is not None and len(aligned.compared) == len(first.observation.compared):
        places = {position: place for place, position in enumerate(own.observation.compared)}
        return np.array([places[position] for position in aligned.compared])
    # One may leave a gap where the other has no row.
    if sorted(own.labels) != sorted(first.labels) or len(set(own.labels)) < len(own.labels):
        return None
    by_label = {label: place for place, label in enumerate(own.labels)}
    order = np.array([by_label[label] for label in first.labels])
    observed = np.asarray(own.observed)[order]
    return order if is_close(observed, first.observed, tolerance=1e-12) else None


def _difference(first: Outputs, other: Outputs) -> str:
    if first.observed is None or other.observed is None:
        return "one has `observed` data, and the other's simulator returns a discrepancy"
    summarised = first.summariser is not None or other.summariser is not None
    same_data = first.data and other.data and other.data.continuing(first.data)
    kind = "summaries" if summarised and same_data else "observed data or summaries"
    ours, theirs = (
        dict(zip(o.labels, np.asarray(o.observed), strict=True)) for o in (first, other)
    )
    if alone := [label for label in ours | theirs if (label in ours) != (label in theirs)]:
        return f"they have different {kind}, and only one has {listing(alone)}"
    label = max(ours, key=lambda label: abs(ours[label] - theirs[label]))
    return f"they have different {kind}: `{label}` is {ours[label]:.12g} and {theirs[label]:.12g}"


def _summarises_alike(ours: Outputs, fit: FittedPosterior, order: Indices, its: Indices) -> bool:
    """Two functions may agree on the data and nowhere else, as a mean and a median can."""
    summariser = ours.summariser
    if summariser is None or not summariser.is_available or fit.record.outputs.summariser is None:
        return True
    cases = [
        (unpacked(run.output), run.summaries[its])
        for run in runs_to_recheck(fit.record.simulations)
        if run.output and run.summaries is not None
    ]
    return _repeats(lambda output: ours.summaries(output)[order], cases)


def check_distances(fits: Fits, orders: dict[str, Indices]) -> list[Finding]:
    """Refuses distances that differ, and says if there is no way to tell."""
    outputs = {name: fit.record.outputs for name, fit in fits.items()}
    if learned := [name for name, own in outputs.items() if own.needs_scaling]:
        raise ValueError(
            f"`{learned[0]}` cannot be compared at a threshold: it has the default distance, which "
            "each fit learns for itself, so the models have different distances. Give every model "
            "the same `distance`, or none a `distance` or a `threshold`."
        )
    measuring = [name for name, own in outputs.items() if own.can_measure]
    for one, other in permutations(fits, 2):
        if one in measuring:
            back = orders[other][np.argsort(orders[one])]
            runs = runs_to_recheck(fits[other].record.simulations)
            cases = [(np.asarray(run.summaries)[back], run.discrepancy) for run in runs]
            if not _repeats(outputs[one].discrepancy, cases):
                raise ValueError(
                    f"`{one}` and `{other}` cannot be compared: they have different distances, "
                    "which disagree on the same summaries. Give every model the same `distance`, "
                    "in a new `store` that takes the runs through `reuse`."
                )
    if measuring:
        return []
    return [
        Finding(
            "distance_unchecked",
            "The results hold discrepancies, but not the function that made them.",
            "Make sure that every model measures the same distance from the same data.",
        )
    ]


def at_one_threshold(fits: Fits) -> Fits:
    """The threshold that was given, or else the largest of those chosen, which all can reach."""
    given = {name: fit.threshold for name, fit in fits.items() if fit.given_threshold is not None}
    if len(set(given.values())) > 1:
        listed = ", ".join(f"{threshold:.6g} for `{name}`" for name, threshold in given.items())
        raise ValueError(
            f"The results cannot be compared: they have different thresholds ({listed}), and a "
            "larger one accepts more under any model. Give all the same `threshold`, which needs "
            "no new simulation."
        )
    common = max(given.values() or [fit.threshold for fit in fits.values()])
    return {
        name: fit if fit.threshold == common else fit.refitted(fit.method, common)
        for name, fit in fits.items()
    }


def _repeats(function: Callable[[Any], Any], cases: Iterable[tuple[Any, Any]]) -> bool:
    """False only on proof: a function may be random, or not take another model's output."""
    for argument, stored in cases:
        with suppress(OutputError):
            if contradicts(function, argument, stored):
                return False
    return True
