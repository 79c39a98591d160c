"""What the runs of `bayesabc check` show, in words."""

import math
import statistics
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from bayesabc.cli.probing import FIRST, REPEAT, RESEEDED, Probe, in_words, short
from bayesabc.data.pairing.statement import Statement
from bayesabc.problem.outputs import Outputs
from bayesabc.problem.pairing import statement_of

MOST_ROWS = 16
UNITS = {"days": 86400, "hours": 3600, "minutes": 60, "seconds": 1}


def side_by_side(probes: list[Probe], outputs: Outputs) -> Iterator[str]:
    """The lines of a table of observed and simulated values. Some run must have succeeded."""
    done = [probe for probe in probes if probe.compared is not None]
    simulated = np.array([probe.compared for probe in done])
    columns = {"simulated": simulated[0], "lowest": simulated.min(0), "highest": simulated.max(0)}
    labels, order = ["discrepancy"], np.arange(1)
    if outputs.observation is not None and outputs.observed is not None:
        columns = {"observed": outputs.observed, **columns}
        labels, order = outputs.labels, np.argsort(outputs.observation.compared)
    shown = order[np.unique(np.linspace(0, len(order) - 1, MOST_ROWS).round().astype(int))]
    width = max(len(labels[row]) for row in shown)
    yield f"Simulated at {in_words(done[0].trial.params)}, with the range of all the runs:"
    yield ""
    yield " " * width + "".join(f"{name:>12}" for name in columns)
    for row in shown:
        yield labels[row].ljust(width) + "".join(f"{short(c[row]):>12}" for c in columns.values())
    if len(shown) < len(order):
        yield f"({len(shown)} of the {len(order)} values that are compared)"


def pairing_of(probes: list[Probe], outputs: Outputs) -> Statement | None:
    done = [probe for probe in probes if probe.compared is not None]
    return statement_of(outputs, [each.output for each in done], [each.compared for each in done])


def failures(probes: list[Probe]) -> Iterator[str]:
    if failed := [probe for probe in probes if probe.error is not None]:
        yield (
            f"{len(failed)} of the {len(probes)} runs failed. The first, at "
            f"{in_words(failed[0].trial.params)}: {failed[0].error}"
        )


def seed_verdict(probes: list[Probe], outputs: Outputs, gets_seed: bool) -> tuple[str, str | None]:
    """What the seed does, and what is wrong with that, if anything."""
    first, repeat, reseeded = probes[FIRST], probes[REPEAT], probes[RESEEDED]
    if any(probe.error is not None for probe in (first, repeat, reseeded)):
        return "not known, since a run failed", None
    if not first.gave_the_same_as(repeat):
        remedy = "Draw all random numbers from it" if gets_seed else "Pass {seed} to the program"
        return "the output differs between runs even with the same seed", (
            "The seed does not fix the output. The posterior is valid all the same, but a study "
            f"cannot be repeated, nor can this check see which parameters matter. {remedy}."
        )
    if not first.gave_the_same_as(reseeded):
        return "changes the output, and the same seed repeats it", None
    verdict = "does not change the output"
    if outputs.noise is not None:
        return f"{verdict}; `noise` gives the error of the measurements", None
    own = "draw it from the seed" if gets_seed else "pass {seed} to the program"
    needs = "`noise`" if outputs.observation is not None else "`observed` and `noise`"
    return verdict, (
        "The simulator has no noise, or fixes its own seed, so nothing says how close a fit should "
        f"be. Describe the error of the measurements with {needs}, as in "
        f'`noise = "auto"`. If it should have noise, {own}.'
    )


@dataclass
class Effects:
    working: list[str] = field(default_factory=list)
    """The parameters that change what is compared."""
    idle: list[str] = field(default_factory=list)
    sentences: list[str] = field(default_factory=list)
    """One on each idle parameter."""


def parameter_effects(probes: list[Probe]) -> Effects:
    """Nothing can be told unless the seed fixes the output."""
    first, effects = probes[FIRST], Effects()
    for probe in probes if first.gave_the_same_as(probes[REPEAT]) else ():
        if (name := probe.moved) is None or probe.error is not None:
            continue
        if not probe.gave_the_same_as(first, only_compared=True):
            effects.working.append(name)
            continue
        effects.idle.append(name)
        before, after = (short(each.trial.params[name]) for each in (first, probe))
        change = f"Moving `{name}` from {before} to {after}"
        effects.sentences.append(
            f"{change} left the output exactly as it was, so it may never reach the model. Check "
            "that the simulator reads it, under that name."
            if probe.gave_the_same_as(first)
            else f"{change} changed only values that are not compared, so the data may say nothing "
            "about it."
        )
    return effects


def time_needed(probes: list[Probe], runs: int, at_once: int) -> str:
    seconds = [probe.seconds for probe in probes if probe.error is None and probe.seconds]
    each = statistics.fmean(seconds or [0])
    return (
        f"a run takes {duration(each)}, so {runs} runs, {at_once} at a time, take about "
        f"{duration(each * math.ceil(runs / at_once))}, plus the time to choose them"
    )


def duration(seconds: float) -> str:
    unit = next((unit for unit, size in UNITS.items() if seconds >= 2 * size), "seconds")
    return f"{float(f'{seconds / UNITS[unit]:.2g}'):g} {unit}"
