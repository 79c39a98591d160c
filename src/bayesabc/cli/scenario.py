"""The real runs of a prediction: of the study's simulator, or as a second file changes it."""

import zlib
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from bayesabc.cli.study_file import StudyFile, read_study_file
from bayesabc.problem.arguments import suggestion
from bayesabc.problem.parameters import Parameters
from bayesabc.running.backends.attempt import Simulator
from bayesabc.running.programs.command import Command, with_fixed
from bayesabc.running.programs.command_checks import unreached
from bayesabc.tables.blame import blaming

PLACEMENT = ("workers", "batch_size", "timeout", "executor", "progress")


def read_scenario(
    study: Path, scenario: Path | None, parameters: Parameters
) -> tuple[Simulator, StudyFile]:
    """The simulator, and the file that says where it runs. The study fills in what the scenario
    leaves out."""
    base = read_study_file(study)
    changes = base if scenario is None else read_study_file(scenario, needs_prior=False)
    source = changes if changes.simulator else base
    with blaming(source.path):
        simulate = source.simulate()
    if scenario is not None:
        with blaming(scenario):
            simulate = _changed(simulate, _fixed(changes.prior, parameters), parameters)
    place = base if changes.runs_here else changes
    given = {key: changes.options[key] for key in PLACEMENT if key in changes.options}
    return simulate, replace(place, options=base.options | given)


def _fixed(prior: Mapping[str, Any], parameters: Parameters) -> dict[str, float]:
    fixed = {}
    for name, entry in prior.items():
        if not isinstance(entry, Real):
            if name not in parameters.entries:
                raise ValueError(
                    f"`prior.{name}` has no posterior in the study to draw from. Give it a number."
                )
        elif name in parameters.error_scales:
            raise ValueError(f"`prior.{name}` is a scale of `noise`, which a scenario cannot fix.")
        elif entry != parameters.fixed.get(name):
            fixed[name] = prior[name]
    return fixed


def _changed(simulate: Simulator, fixed: dict[str, float], parameters: Parameters) -> Simulator:
    if not isinstance(simulate, Command):
        # A store tells simulators apart by the numbers that a partial holds, but not by a mapping.
        checksum = zlib.crc32(ascii(sorted(fixed.items())).encode())
        return partial(_with_fixed, simulate, fixed, checksum) if fixed else simulate
    command = with_fixed(simulate, fixed)
    for name in unreached(command, parameters, fixed):
        if name in fixed:
            raise ValueError(
                f"`prior.{name}` never reaches the program, so it would change nothing."
                + (suggestion(name, set(parameters.inputs) - {name}) or f" Pass it as {{{name}}}.")
            )
    return command


def _with_fixed(
    simulate: Simulator,
    fixed: dict[str, float],
    _checksum: int,
    params: dict[str, float],
    rng: np.random.Generator,
) -> Any:
    return simulate(params | fixed, rng)
