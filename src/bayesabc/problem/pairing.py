"""What a study's runs show of how its data and its outputs belong together."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from functools import reduce
from itertools import islice
from typing import Any, TypeAlias

import numpy as np

from bayesabc import _wording as wording
from bayesabc._arrays import Array, Indices
from bayesabc.data.layout import lay_out
from bayesabc.data.observation import Observation
from bayesabc.data.pairing import statement
from bayesabc.data.pairing.deciding import likely_readings
from bayesabc.data.pairing.mismatch import Mismatch
from bayesabc.data.pairing.reading import Reading
from bayesabc.data.pairing.statement import Statement
from bayesabc.problem.elements import flattened
from bayesabc.problem.outputs import Outputs
from bayesabc.problem.summariser import OutputError, PairingError

Sample: TypeAlias = tuple[Mapping[str, float], Any]
"""A run's parameters and its output."""

FEWEST_RUNS = 3  # two may agree by chance
MOST_RUNS = 20  # each is unpacked whenever a store is opened


def witnesses_among(varied: Sequence[str], samples: Iterable[Sample]) -> tuple[list[Sample], bool]:
    """The first runs, up to as many as differ in every parameter, and whether they do."""
    found: list[Sample] = []
    rows, steady = [], list(varied)
    for sample in islice(samples, MOST_RUNS):
        found.append(sample)
        rows.append(flattened(sample[0]))
        steady = [name for name in steady if rows[-1][name] == rows[0][name]]
        if not steady and len(found) >= FEWEST_RUNS:
            return found, True
    return found, False


def paired(outputs: Outputs, varied: Sequence[str], samples: Iterable[Sample]) -> Outputs:
    """Under the likeliest reading that pairs the first run. Raises `OutputError` if none does."""
    if outputs.observation is None or not outputs.infers_labels:
        return outputs
    witnesses, is_enough = witnesses_among(varied, samples)
    if not witnesses:
        return outputs
    data = outputs.observation.read_as(Reading())
    sides = [(data.output_layout(*side), side[1]) for side in (lay_out(o) for _, o in witnesses)]
    errors: list[ValueError] = []
    ours = data.with_every_column, data.numbers
    tried: list[Reading] = []
    for reading in likely_readings(ours, sides, data.stated, data.interpolate, is_enough):
        if reading in tried:
            continue
        tried.append(reading)
        try:
            candidate = outputs.read_as(reading)
            candidate.summaries(witnesses[0][1])
            return candidate
        except ValueError as error:
            errors.append(error)
    if is_enough and Reading() not in tried:
        raise PairingError(str(errors[0]))
    raise errors[0] if isinstance(errors[0], OutputError) else OutputError(str(errors[0]))


def steady_positions(outputs: Outputs, summaries: Sequence[Array | None]) -> Indices:
    """Of columns that are the same in every run. Under `noise` they would bias the error's size."""
    data = outputs.observation if outputs.compared_errors is not None else None
    if data is None or len(summaries) < FEWEST_RUNS:
        return np.arange(0)
    steady = statement.steady_columns(data, _extremes(data, summaries))
    return np.concatenate([np.arange(0), *(one.positions for one in steady)])


def statement_of(
    outputs: Outputs, returned: Iterable[Any], summaries: Sequence[Array | None]
) -> Statement | None:
    """From the outputs and the flat summaries of the runs that succeeded."""
    if outputs.observation is None:
        return None
    if outputs.summariser is not None:
        return _of_summaries(outputs, list(islice(returned, MOST_RUNS)))
    data, found = outputs.observation, None
    doubts = list(statement.doubts_of_codes(data))
    try:
        found = next((data.match(output)[0] for output in returned), None)
    except Mismatch as error:
        doubts.append(
            f"The stored runs are paired by position, but {wording.simulator(False)} returned "
            f"{error}"
        )
    text = f"{statement.in_words(data, found)}."
    if found is not None:
        doubts += found.doubts
        if outputs.noise is None and not outputs.has_distance and "replicates of" in text:
            doubts.append(
                "Replicates share one simulated value, and nothing says how far they may differ. "
                "Give their error as `noise`, or return a value for each replicate."
            )
    if len(summaries) >= FEWEST_RUNS:
        runs = _extremes(data, summaries)
        steady = statement.steady_columns(data, runs)
        if outputs.errors is None:  # chance may keep a count at zero, which other checks cover
            steady = [
                one
                for one in steady
                if np.nanmax(runs[0, one.positions]) > np.nanmin(runs[0, one.positions])
            ]
        elif steady:
            names = ", ".join(f"`{one.name}`" for one in steady)
            data_left = outputs.without(steady_positions(outputs, summaries)).observation
            assert data_left is not None
            text = f"{statement.in_words(data_left, found)}."
            text += f" The same in every run, and left out: {names}."
        doubts += statement.doubts_of_steady(data, steady, runs[0])
    return Statement(text, tuple(dict.fromkeys(doubts)))


def _of_summaries(outputs: Outputs, returned: list[Any]) -> Statement:
    assert outputs.summariser is not None
    count, data = len(outputs.labels), outputs.data
    summaries = f"{count:,} {'summary' if count == 1 else 'summaries'}"
    is_strict = not outputs.summariser.trim.is_stated and outputs.errors is None
    doubts = [] if data is None else list(statement.doubts_of_codes(data))
    with suppress(Mismatch):
        if data is not None and returned:
            matches = [data.match(output, is_strict) for output in returned]
            runs = np.array([found.values(numbers) for found, numbers in matches])
            doubts += matches[0][0].doubts
            if outputs.errors is not None and len(runs) >= FEWEST_RUNS:
                steady = statement.steady_columns(data, runs)
                doubts += statement.doubts_of_steady(data, steady, runs[0])
            words = statement.in_words(data, matches[0][0])
            return Statement(f"{summaries} of {words}.", tuple(dict.fromkeys(doubts)))
    return Statement(f"{summaries} of the data, and of each whole output.", tuple(doubts))


def _extremes(data: Observation, summaries: Sequence[Array | None]) -> Array:
    """The least and the greatest value (2, positions) of the runs."""
    rows = [row for row in summaries if row is not None]
    return np.array([data.spread(reduce(pick, rows)) for pick in (np.minimum, np.maximum)])
