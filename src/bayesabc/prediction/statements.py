"""What a prediction says of itself."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from bayesabc import _wording as wording
from bayesabc._arrays import Array
from bayesabc.posterior.fitted import FittedPosterior
from bayesabc.problem.outputs import Outputs

MOST_DOUBT = 0.5  # of the variance, in a quarter of the cells
MOST_STRAYS = 0.5

THROUGH_PARAMETERS = (
    "They depend on the data only through the parameters: each starts afresh, and does not "
    "continue the course that the data took."
)
SOLVED = "The simulator has no chance in it, so each follows the data through its parameters."
CONTINUED = (
    "They are conditioned on the data as well as on the parameters, so each continues the course "
    "that the data took. Draws with the same number share their parameters and their chances."
)


def differing(first: str, other: str, cells: int, seen: int) -> str:
    return (
        f"The scenarios {first!r} and {other!r} already differ within the data, at {cells:,} of "
        f"{seen:,} values. {first!r} is taken to be what happened, and {other!r} what would have. "
        "If that is not meant, start the change after the last observation."
    )


def unpaired(first: str, other: str) -> str:
    return (
        f"The random numbers do not keep the pairs of {first!r} and {other!r} alike: they differ "
        "by chance even within the data. So their difference has more chance in it than the change "
        "causes, and its bands are too wide. Draw all randomness from `rng` or the seed, and in "
        "the same order until the change begins."
    )


def unconditioned(is_matched: bool, fewest: int) -> str:
    cause = (
        f"that takes at least {fewest} pairs of runs"
        if is_matched
        else "they cannot be matched to the output value by value. Give both the same labels"
    )
    return f"The scenarios start afresh, and do not continue the data: {cause}."


def _real_runs() -> str:
    how = wording.either(
        "by giving `simulate` to `predict`", "with `bayesabc predict STUDY --simulate -n 50`"
    )
    return f"make real runs {how}"


def only_discrepancies() -> str:
    return (
        "This study's simulator returns only a discrepancy, so there are no outputs to predict "
        f"from. Have it return the output itself, and {_real_runs()}."
    )


def nothing_shared() -> str:
    return (
        "The stored outputs have no numbers under labels that they share, so they cannot be "
        f"emulated. Return values at the same dates or labels in every run, or {_real_runs()}."
    )


def too_many_cells(cells: int, most: int) -> str:
    return (
        f"An output has {cells:,} numbers, and the limit for emulating them is {most:,}. "
        f"Return fewer, or {_real_runs()}."
    )


def too_many_draws(draws: int, cells: int, most: int) -> str:
    return f"{draws:,} draws of {cells:,} numbers take too much memory. Ask for {most:,} at most."


def of_conditioning(observed: Array, conditional: bool, has_errors: bool) -> str:
    seen = ~np.isnan(observed)
    if not conditional:
        return THROUGH_PARAMETERS
    if not seen.any():
        return (
            f"{THROUGH_PARAMETERS} The data cannot be matched to the output value by value. For a "
            "forecast that continues them, give both the same labels, or pad the data with NaN."
        )
    if has_errors:
        return (
            "Each is a course that could lie behind the measurements: it is conditioned on the "
            "data through the parameters, and through any chance in the simulator itself."
        )
    if seen.all():
        return (
            "Each shows what a repeat of the study could give. The data inform the parameters, "
            "but their own chance ups and downs are not copied."
        )
    return (
        "Values that were not observed are conditioned on the data as well as on the parameters, "
        "so a forecast continues the course that the data took. Values that were observed are not "
        "copied from the data: they are drawn afresh, to fit the parameters and the rest of their "
        "own series."
    )


def of_noise(outputs: Outputs, is_added: bool, conditional: bool) -> Iterator[str]:
    if outputs.errors is not None and outputs.errors.is_custom:
        yield "`Custom` cannot draw its error, so the data scatter more widely than the draws."
    elif outputs.errors is not None and is_added:
        yield "Measurement error is included, in the series that were observed."
        if conditional and any(term.timeline for term in outputs.errors.terms):
            yield "A correlated error carries on from the last observations."
    elif outputs.errors is not None:
        yield "Measurement error is left out, so the data scatter more widely than the draws."


def of_omissions(fitted: FittedPosterior, set_aside: int, empty_cells: int) -> Iterator[str]:
    if set_aside:
        yield (
            f"{set_aside:,} runs in which far less happened than in the data, as when an outbreak "
            "dies out, are left out."
        )
    if any(run.error is not None for run in fitted.record.simulations):
        yield "The draws stand for runs that do not fail."
    if empty_cells:
        yield f"Values that too few runs have are NaN: {empty_cells:,} in each draw."


def doubts_of_failures(errors: Sequence[str], runs: int) -> tuple[str, ...]:
    if not errors:
        return ()
    return (
        f"{len(errors):,} of {runs:,} runs failed and are left out, which may tilt the prediction. "
        f"The first failure: {errors[0].splitlines()[0]}",
    )


class Stage(NamedTuple):
    """How far to trust the cells that were drawn together, as in `Drawn`."""

    doubts: Array
    strays: float


def doubts_of(stages: Sequence[Stage]) -> tuple[str, ...]:
    """Only the first stage rests on the data."""
    doubts = []
    if stages[0].strays > MOST_STRAYS:
        doubts.append(
            "The data took a course unlike that of any run, so the forecast follows them only in "
            "part. Check that the simulator can reproduce the data."
        )
    shares = [stage.doubts[~np.isnan(stage.doubts)] for stage in stages]
    if any(len(part) and np.quantile(part, 0.75) > MOST_DOUBT for part in shares):
        doubts.append(
            "Few runs resemble the data, so in places the bands show mostly the emulator's doubt. "
            f"Raise `budget`, or {_real_runs()}."
        )
    return tuple(doubts)
