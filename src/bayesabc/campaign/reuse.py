"""`reuse`: the runs of an earlier store, read again for another problem."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from bayesabc.data.observation import Observation
from bayesabc.data.packing import unpack
from bayesabc.data.trimming import Trimmer
from bayesabc.findings import warn_before_running
from bayesabc.problem.definition import Problem
from bayesabc.problem.elements import flattened
from bayesabc.problem.limits import check_runs
from bayesabc.problem.outputs import Outputs, unpacked
from bayesabc.problem.pairing import paired
from bayesabc.problem.parameters import Parameters
from bayesabc.problem.prior import Prior
from bayesabc.problem.record import Simulation
from bayesabc.problem.summariser import OutputError, PairingError
from bayesabc.storage.database import Database, StoreError
from bayesabc.storage.ledger import Ledger
from bayesabc.storage.priors import stored_parameters


@dataclass(frozen=True)
class EarlierStore:
    """Only ever read."""

    path: Path
    runs: list[Simulation]
    """Finished, with their parameters in the new prior's order."""
    data: Observation | None
    """Its `observed`, if that was numbers."""

    @classmethod
    def read(cls, store: str | os.PathLike[str], problem: Problem) -> "EarlierStore":
        database = Database(store, "reuse")
        stored = database.open()
        earlier, inputs = stored_parameters(stored), problem.parameters.inputs
        if sorted(earlier.inputs) != sorted(inputs):
            raise _unusable(
                database.path,
                f"its parameters are {_listed(earlier)}, and `prior` names "
                f"{_listed(problem.parameters)}",
            )
        has_outputs = stored["observed"] is not None or stored.get("emulation", False)
        needs_outputs = problem.outputs.observation is not None or problem.outputs.has_no_data
        if needs_outputs and not has_outputs:
            raise _unusable(database.path, "its simulator returned only discrepancies")
        if has_outputs and not needs_outputs:
            raise _unusable(database.path, "its runs need `observed` to be compared with")
        runs = sorted(Ledger(earlier.names, database).finished.values(), key=lambda run: run.id)
        runs = _restated(runs, earlier, problem.prior)
        return cls(database.path, runs, Trimmer(unpack(stored["observed"])).observation)

    def usable(self, problem: Problem, known: list[Simulation]) -> list[Simulation]:
        """The runs that the prior allows and that are not `known`, held against the new data."""
        held = {_identity(run) for run in known}
        runs = _within(problem.prior, [run for run in self.runs if _identity(run) not in held])
        measured, errors, outputs = [], [], self._paired(problem, runs)
        for run in runs:
            try:
                measured.append(self._measured(run, outputs))
            except OutputError as error:  # as a new run with that output would fail
                measured.append(run.unfinished().failed(str(error), run.output))
                errors.append(error)
        any_fits = any(run.error is None for run in (*known, *measured))
        if errors and not any_fits:
            raise _unusable(
                self.path, f"its outputs do not fit this study. {errors[0]}".rstrip(".")
            )
        self._warn_of_order(problem.outputs, runs)
        return measured

    def _paired(self, problem: Problem, runs: list[Simulation]) -> Outputs:
        def samples() -> Iterator[tuple[dict[str, float], Any]]:
            for run in runs:
                if run.error is None and run.summaries is not None:
                    output = _arranged(self._output_of(run), run, problem.outputs)
                    yield run.trial(problem.parameters).params, output

        try:
            return paired(problem.outputs, problem.parameters.varied, samples())
        except PairingError as error:
            raise _unusable(self.path, f"its outputs do not fit. {error}".rstrip(".")) from None
        except OutputError:
            return problem.outputs

    def _measured(self, run: Simulation, outputs: Outputs) -> Simulation:
        if run.output is None and run.summaries is None:
            return run  # a discrepancy, or a failure that left no output
        output = self._output_of(run)
        try:
            outcome = run.unfinished().completed(outputs, _arranged(output, run, outputs))
        except OutputError:
            if (labelled := self._labelled(output)) is None:
                raise
            outcome = run.unfinished().completed(outputs, labelled)
        return outcome

    def _output_of(self, run: Simulation) -> Any:
        if run.output is not None:
            return unpacked(run.output)
        assert self.data is not None  # format 1 kept only the summaries
        assert run.summaries is not None
        if _was_printed(run):
            return self.data.spread(run.summaries)
        return self.data.as_source(run.summaries)

    def _labelled(self, output: Any) -> Any:
        """A bare output under the earlier data's labels, by which other data can take a part."""
        if self.data is None or not isinstance(output, np.ndarray | list | tuple):
            return None
        return self.data.labelling(output)

    def _warn_of_order(self, outputs: Outputs, runs: list[Simulation]) -> None:
        now = self.data and outputs.data and outputs.data.continuing(self.data)
        if now and now.first_order is not None and any(map(_was_printed, runs)):
            warn_before_running(
                f"`observed` is in another order than in {self.path}. The numbers that the command "
                "prints, in the reused runs as in new ones, are taken in the new order."
            )


def add_reused(ledger: Ledger, runs: list[Simulation]) -> None:
    """As one batch, with new ids. They keep their seeds."""
    with ledger.editing() as entries:
        held = {_identity(run) for run in ledger.trials}  # another process may have been quicker
        fresh = [run for run in runs if _identity(run) not in held]
        check_runs("reuse", len(ledger.trials) + len(fresh))
        batch = ledger.trials[-1].batch + 1 if ledger.trials else 0
        entries.trials = entries.outcomes = [
            replace(run, id=id, batch=batch, origin="reused")
            for id, run in enumerate(fresh, len(ledger.trials))
        ]


def _restated(runs: list[Simulation], earlier: Parameters, prior: Prior) -> list[Simulation]:
    """With the new prior's values, leaving out runs that differ in a parameter now fixed."""
    fixed, restated = prior.parameters.fixed, []
    for run in runs:
        given = flattened(run.trial(earlier).params)
        if all(value == fixed.get(name, value) for name, value in given.items()):
            restated.append(replace(run, values=prior.completed(given, run.seed)))
    return restated


def _within(prior: Prior, runs: list[Simulation]) -> list[Simulation]:
    """A run outside the prior has no working coordinates, and would be moved onto its edge."""
    values = np.reshape([run.values for run in runs], (-1, prior.dimension))
    inside = np.flatnonzero(prior.covers(values))
    if not len(inside):
        return []
    points = prior.to_points(values[inside])
    return [replace(runs[i], point=point) for i, point in zip(inside, points, strict=True)]


def _arranged(output: Any, run: Simulation, outputs: Outputs) -> Any:
    """What a command printed is read as a new run's numbers are, so that the two never differ."""
    printed = _was_printed(run) and isinstance(output, np.ndarray)
    return outputs.arranged(output) if printed else output


def _was_printed(run: Simulation) -> bool:
    return run.simulator is not None and run.simulator.is_command


def _identity(run: Simulation) -> tuple[Any, ...]:
    return run.seed, *run.values.tolist()


def _unusable(path: Path, why: str) -> StoreError:
    return StoreError(f"Cannot `reuse` {path}: {why}. Both stores were left as they are.")


def _listed(parameters: Parameters) -> list[str]:
    listed = [*parameters.listed, *parameters.fixed]
    return [name for name in listed if name not in parameters.error_scales]
