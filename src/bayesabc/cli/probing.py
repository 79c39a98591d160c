"""A few runs that differ in one thing each, so that what changes the output shows."""

from collections.abc import Collection, Mapping
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayesabc import _signals as signals
from bayesabc._arrays import Array
from bayesabc.data.layout import lay_out
from bayesabc.problem.definition import Problem
from bayesabc.problem.elements import flattened
from bayesabc.problem.outputs import Outputs
from bayesabc.problem.pairing import paired
from bayesabc.problem.prior import Prior
from bayesabc.problem.summariser import OutputError, PairingError
from bayesabc.problem.trial import Trial
from bayesabc.running.backends.attempt import Outcome
from bayesabc.running.backends.placement import make_backend
from bayesabc.running.loop.dispatch import Dispatcher
from bayesabc.running.loop.progress import progress_of
from bayesabc.running.options import InferCall
from bayesabc.running.programs.command import Command

SEED, OTHER_SEED = 104729, 1299709
SPREAD = 255  # points over the prior, among which the runs are placed
MOVES = (0.8, 0.2, 0.65, 0.35, 0.98, 0.02)  # quantiles to try for a parameter's second value
FIRST, REPEAT, RESEEDED = 0, 1, 2


@dataclass(frozen=True)
class Probe:
    trial: Trial
    moved: str | None = None
    """The parameter in which it differs from the first run."""
    error: str | None = None
    seconds: float | None = None
    whole: Array | None = None
    """Every number of the output."""
    compared: Array | None = None
    """The flat summaries, or the discrepancy."""
    output: Any = None

    def gave_the_same_as(self, other: "Probe", only_compared: bool = False) -> bool:
        ours, theirs = (probe.compared if only_compared else probe.whole for probe in (self, other))
        return ours is not None and theirs is not None and np.array_equal(ours, theirs, True)


def plan_probes(prior: Prior, skipped: Collection[str], most: int) -> list[Probe]:
    """The middle of the prior twice, then with another seed, then with each parameter moved."""
    spread = prior.space.to_values(prior.design(SPREAD, 0))
    middle = _middle(prior, spread)
    changes: list[tuple[Array, int, str | None]] = [
        (middle, seed, None) for seed in (SEED, SEED, OTHER_SEED)
    ]
    for name in prior.parameters.varied_entries:
        if name not in skipped and (moved := _moved(prior, spread, middle, name)) is not None:
            changes.append((moved, SEED, name))
    return [
        Probe(Trial(id, prior.parameters.arguments(values[None])[0], seed), name)
        for id, (values, seed, name) in enumerate(changes[:most])
    ]


def run_probes(
    probes: list[Probe], call: InferCall, executor: Any, problem: Problem
) -> tuple[list[Probe], Outputs, int]:
    """The probes with their results, how those are paired, and how many runs go at a time."""
    outcomes: dict[int, Outcome] = {}
    backend = make_backend(call.simulate, call.workers, executor, call.timeout)
    with signals.handled(), closing(backend), progress_of(len(probes), call.progress) as show:
        dispatcher = Dispatcher(backend, lambda outcome: outcomes.update({outcome.id: outcome}))
        dispatcher.add(probe.trial for probe in probes)
        try:
            while dispatcher:
                dispatcher.advance()
                show(len(outcomes), sum(each.error is not None for each in outcomes.values()))
        finally:
            dispatcher.abandon()
        at_once = backend.capacity()
    if call.batch_size is not None and not call.asynchronous:
        at_once = min(at_once, call.batch_size)
    outputs, is_command = problem.outputs, isinstance(call.simulate, Command)
    probes = [_ended(each, outcomes[each.trial.id], outputs, is_command) for each in probes]
    samples = [(each.trial.params, each.output) for each in probes if each.error is None]
    try:
        # Too few runs to move every parameter are all that there will be.
        rows = [flattened(params) for params, _ in samples]
        moved = [name for name in problem.parameters.varied if len({r[name] for r in rows}) > 1]
        outputs = paired(outputs, moved, samples)
    except PairingError as error:
        probes = [replace(each, error=each.error or str(error)) for each in probes]
    except OutputError:
        pass  # each run says why
    return [_read(each, outputs) for each in probes], outputs, at_once


def _ended(probe: Probe, outcome: Outcome, outputs: Outputs, is_command: bool) -> Probe:
    probe = replace(probe, error=outcome.error, seconds=outcome.seconds, output=outcome.value)
    try:
        is_printed = is_command and outcome.error is None
        return replace(probe, output=outputs.arranged(outcome.value)) if is_printed else probe
    except OutputError as error:
        return replace(probe, error=str(error))


def _read(probe: Probe, outputs: Outputs) -> Probe:
    if probe.error is not None:
        return probe
    try:
        discrepancy, summaries = outputs.read(probe.output)
    except OutputError as error:
        return replace(probe, error=str(error))
    compared = np.array([discrepancy]) if summaries is None else summaries
    if not np.isfinite(compared if outputs.needs_scaling else discrepancy).all():
        bad = np.flatnonzero(~np.isfinite(compared))
        where = f", as at `{outputs.labels[bad[0]]}`" if outputs.labels and len(bad) else ""
        return replace(probe, error=f"The result holds NaN or infinity{where}.")
    return replace(probe, whole=lay_out(probe.output)[1], compared=compared)


def _middle(prior: Prior, spread: Array) -> Array:
    """The medians, or where a constraint forbids them, the allowed point nearest to them."""
    medians = np.quantile(spread, 0.5, axis=0, method="nearest")
    if prior.covers(medians[None])[0]:
        return np.asarray(medians)
    ranks = spread.argsort(axis=0).argsort(axis=0) / len(spread)
    return np.asarray(spread[np.argmin(((ranks - 0.5) ** 2).sum(axis=1))])


def _moved(prior: Prior, spread: Array, middle: Array, name: str) -> Array | None:
    column = [prior.parameters.columns[element] for element in prior.parameters.entries[name]]
    rows = np.tile(middle, (len(MOVES), 1))
    rows[:, column] = np.quantile(spread[:, column], MOVES, axis=0, method="nearest")
    usable = rows[prior.covers(rows) & (rows[:, column] != middle[column]).any(axis=1)]
    return usable[0] if len(usable) else None


def in_words(params: Mapping[str, float]) -> str:
    return ", ".join(f"{name} = {short(value)}" for name, value in params.items())


def short(value: Any) -> str:
    if np.ndim(value):
        return f"{np.size(value):,} values near {short(np.median(value))}"
    return f"{value:.0f}" if 1000 <= abs(value) < 1e9 else f"{value:.4g}"
