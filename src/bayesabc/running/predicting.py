"""Real runs at posterior draws. They have a store of their own, and never enter the study."""

import hashlib
import signal
from collections.abc import Callable, Mapping
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from bayesabc import _signals as signals
from bayesabc import _wording as wording
from bayesabc.data.printed import PrintedTable
from bayesabc.data.printed_labels import labelled
from bayesabc.findings import warn_of
from bayesabc.noise.describing import in_words
from bayesabc.posterior.fitted import FittedPosterior
from bayesabc.prediction.emulation import generator
from bayesabc.prediction.options import PredictCall
from bayesabc.problem.limits import check_runs
from bayesabc.problem.record import Simulation
from bayesabc.problem.streams import Streams
from bayesabc.problem.summariser import OutputError
from bayesabc.problem.versions import SimulatorVersion
from bayesabc.running.backends.attempt import Outcome, Simulator
from bayesabc.running.backends.local import Backend
from bayesabc.running.backends.placement import make_backend
from bayesabc.running.errors import SimulationError
from bayesabc.running.fingerprint import version_of
from bayesabc.running.loop.dispatch import Dispatcher
from bayesabc.running.loop.progress import progress_of
from bayesabc.running.programs.command import Command, command_line, with_pinned_templates
from bayesabc.storage.database import Database, StoreError
from bayesabc.storage.ledger import Ledger

# Failures without a success, after which no more runs are spent. It is for each worker, since
# failures tend to come back first.
HOPELESS = FIRST_FEW = 10


def run_at_draws(fitted: FittedPosterior, call: PredictCall) -> list[Simulation]:
    """The finished runs, failed ones included. Ctrl-C returns those so far."""
    return run_scenarios(fitted, {"": call}, are_named=False)[""]


def run_scenarios(
    fitted: FittedPosterior, calls: Mapping[str, PredictCall], are_named: bool = True
) -> dict[str, list[Simulation]]:
    """As `run_at_draws` for each, at the same draws, by whose numbers the runs are named."""
    call = next(iter(calls.values()))
    size = check_runs("runs" if are_named else "n", call.size)
    simulators = {name: _ready(fitted, each) for name, each in calls.items()}
    with ExitStack() as stack:
        backends = {
            name: stack.enter_context(
                closing(make_backend(each, call.workers, call.executor, call.timeout))
            )
            for name, each in simulators.items()
        }
        ledger = _ledger(fitted, call, are_named)
        plans = [
            _Runs(fitted, ledger, version_of(each), size, name if are_named else None)
            for name, each in simulators.items()
        ]
        for runs in plans:
            runs.check_simulator()
        _carry_out(plans, list(backends.values()), call)
    return {name: runs.by_draw() for name, runs in zip(calls, plans, strict=True)}


def _ready(fitted: FittedPosterior, call: PredictCall) -> Simulator:
    assert call.simulate is not None
    if not isinstance(call.simulate, Command):
        return call.simulate
    command = with_pinned_templates(call.simulate)
    command_line(command).check(fitted.parameters.spelled, here=call.executor is None)
    return command


def _carry_out(plans: "list[_Runs]", backends: list[Backend], call: PredictCall) -> None:
    total = call.size * len(plans)

    def done() -> int:
        return sum(len(runs.done) for runs in plans)

    def show() -> None:
        failed = sum(len(runs.failed) for runs in plans)
        report(done() + failed, failed)

    try:
        with (
            signals.handled(),
            plans[0].ledger.driven(),
            progress_of(total, call.progress) as report,
        ):
            for runs in plans:
                runs.plan(call.seed)
            # A few of each go first, so that a broken scenario shows before much is spent.
            for most in (FIRST_FEW, call.size) if plans[1:] else (call.size,):
                for runs, backend in zip(plans, backends, strict=True):
                    runs.carry_out(backend, show, max(most, backend.capacity()))
    except signals.Terminated:
        raise SystemExit(128 + signal.SIGTERM) from None
    except KeyboardInterrupt:
        if not all(runs.done for runs in plans):
            raise
        warn_of(f"Interrupted after {done()} of {total} simulations.")
    except SimulationError as error:
        if call.store is not None or not all(runs.done for runs in plans):
            raise
        # With no store to hold them, an exception would lose the runs so far.
        warn_of(f"Stopped after {done()} of {total} simulations. {error}")


@dataclass
class _Runs:
    """Those of one simulator."""

    fitted: FittedPosterior
    ledger: Ledger
    simulator: SimulatorVersion
    size: int
    scenario: str | None
    failed: list[Simulation] = field(default_factory=list)
    """They are not stored, so that the next call tries them again."""

    @property
    def done(self) -> list[Simulation]:
        finished = self.ledger.finished
        return [finished[id] for id in self._ids[: self.size] if id in finished]

    def by_draw(self) -> list[Simulation]:
        draws = {id: draw for draw, id in enumerate(self._ids)}
        runs = [replace(run, id=draws[run.id]) for run in (*self.done, *self.failed)]
        return sorted(runs, key=lambda run: run.id)

    def check_simulator(self) -> None:
        runs = (self.ledger.finished.get(id) for id in self._ids)
        for run in filter(None, runs):
            if run.simulator is not None and self.simulator.differs_from(run.simulator):
                assert self.ledger.database is not None
                whose = "runs" if self.scenario is None else f"runs of {self.scenario!r}"
                reason = f"its {whose} were made by another simulator ({run.simulator})"
                raise _refused(self.ledger.database, reason)

    def plan(self, seed: int | None) -> None:
        """Add the trials that the ledger lacks: copies of another scenario's, or new draws."""
        ledger, ids = self.ledger, self._ids
        if len(ids) >= self.size:
            return
        scenarios = ledger.notes.get("scenarios", {})
        known = [ledger.trials[id] for id in max(scenarios.values(), key=len, default=ids)]
        if len(known) < self.size:
            points = self.fitted.draw(self.size, seed, "mean")
            values = self.fitted.prior.space.to_values(points)
            seeds = Streams(int(generator(self.fitted, seed).integers(2**63)))
            known += [
                Simulation(id, values[id], points[id], seeds.trial_seed(id), 0, "design")
                for id in range(len(known), self.size)
            ]
        with ledger.editing() as entries:
            wanted = enumerate(known[len(ids) : self.size], len(ledger.trials))
            entries.trials = [replace(trial, id=id) for id, trial in wanted]
            if self.scenario is not None:
                own = [*ids, *(trial.id for trial in entries.trials)]
                entries.notes["scenarios"] = scenarios | {self.scenario: own}

    @property
    def _ids(self) -> list[int]:
        """Of its trials, in the order of the draws."""
        if self.scenario is None:
            return list(range(len(self.ledger.trials)))
        return list(self.ledger.notes.get("scenarios", {}).get(self.scenario, []))

    def carry_out(self, backend: Backend, show: Callable[[], None], most: int) -> None:
        dispatcher = Dispatcher(backend, self._record)
        wanted = set(self._ids[: min(most, self.size)]) - {run.id for run in self.failed}
        pending = [trial for trial in self.ledger.pending if trial.id in wanted]
        dispatcher.add(trial.trial(self.fitted.parameters) for trial in pending)
        try:
            while dispatcher and not self._is_hopeless(backend):
                dispatcher.advance()
                show()
        finally:
            with signals.shielded():
                dispatcher.abandon()
        if not self.done:
            who = (
                wording.simulator() if self.scenario is None else f"The scenario {self.scenario!r}"
            )
            raise SimulationError(
                f"{who} failed in all of its first {len(self.failed)} runs. Fix "
                f"it, and {wording.repeat()}. The first failure:\n{self.failed[0].error}"
            )

    def _is_hopeless(self, backend: Backend) -> bool:
        if self.done or not self.failed:
            return False
        return len(self.failed) >= HOPELESS * max(backend.capacity(), 1)

    def _record(self, outcome: Outcome) -> None:
        seconds = np.nan if outcome.seconds is None else outcome.seconds
        run = replace(self.ledger.trials[outcome.id], seconds=seconds, simulator=self.simulator)
        if outcome.error is not None:
            self.failed.append(run.failed(outcome.error))
            return
        outputs, value = self.fitted.record.outputs, outcome.value
        if self.simulator.is_command:
            with suppress(OutputError):  # a scenario may print more than the data hold
                value = outputs.arranged(value)
            if isinstance(value, PrintedTable):
                value = labelled(value)
        try:
            # Nothing is measured against the data, but a ledger needs a number for a success.
            self.ledger.finish(replace(run, discrepancy=0.0, output=outputs.packed(value)))
        except OutputError as error:
            self.failed.append(run.failed(str(error)))


def _ledger(fitted: FittedPosterior, call: PredictCall, of_scenarios: bool) -> Ledger:
    if call.store is None:
        return Ledger(fitted.names, None)
    database, posterior = Database(call.store), _digest(fitted)
    settings = {
        "prediction": {"posterior": posterior, "seed": call.seed, "scenarios": of_scenarios}
    }
    stored = database.open(lambda: settings, prediction=True).get("prediction")
    if stored is None:
        raise _refused(database, "it holds a study, whose runs must stay apart")
    if stored["posterior"] != posterior:
        raise _refused(database, "its runs were made at draws from another posterior")
    if call.seed not in (None, stored["seed"]):
        raise _refused(database, f"its runs were made with the seed {stored['seed']}")
    if stored.get("scenarios", False) != of_scenarios:
        raise _refused(database, f"it was made by `{'predict' if of_scenarios else 'scenarios'}`")
    return Ledger(fitted.names, database)


def _digest(fitted: FittedPosterior) -> str:
    """Of what the posterior was fitted to. Rounding makes it the same on another processor."""
    values = np.array([run.values for run in fitted.record.simulations])
    observed, noise = fitted.record.outputs.observed, fitted.record.outputs.noise
    numbers = [*values.ravel(), *fitted.prior.value_log_density(values[:1])]
    numbers += [] if observed is None else list(observed)
    facts: list[Any] = [fitted.names, fitted.given_threshold, fitted.method.surrogate]
    facts += [None if noise is None else in_words(noise)]
    facts += [f"{number:.6g}" for number in numbers]
    return hashlib.sha256(ascii(facts).encode()).hexdigest()


def _refused(database: Database, reason: str) -> StoreError:
    return StoreError(
        f"The store {database.path} cannot take this prediction: {reason}. It was left as it is. "
        f"Give each prediction a `{wording.either('', '--')}store` of its own."
    )
