"""Real runs at posterior draws. They have a store of their own, and never enter the study."""

import hashlib
import signal
from collections.abc import Callable
from contextlib import closing, suppress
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
from bayesabc.running.backends.attempt import Outcome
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
HOPELESS = 10


def run_at_draws(fitted: FittedPosterior, call: PredictCall) -> list[Simulation]:
    """The finished runs, failed ones included. Ctrl-C returns those so far."""
    simulate, size = call.simulate, check_runs("n", call.size)
    assert simulate is not None
    if isinstance(simulate, Command):
        simulate = with_pinned_templates(simulate)
        command_line(simulate).check(fitted.parameters.spelled, here=call.executor is None)
    with closing(make_backend(simulate, call.workers, call.executor, call.timeout)) as backend:
        version = version_of(simulate)
        runs = _Runs(fitted, _ledger(fitted, call, version), version, size)
        try:
            with signals.handled(), runs.ledger.driven(), progress_of(size, call.progress) as show:
                runs.plan(call.seed)
                runs.carry_out(backend, show)
        except signals.Terminated:
            raise SystemExit(128 + signal.SIGTERM) from None
        except KeyboardInterrupt:
            if not runs.done:
                raise
            warn_of(f"Interrupted after {len(runs.done)} of {size} simulations.")
        except SimulationError as error:
            if call.store is not None or not runs.done:
                raise
            # With no store to hold them, an exception would lose the runs so far.
            warn_of(f"Stopped after {len(runs.done)} of {size} simulations. {error}")
    return sorted([*runs.done, *runs.failed], key=lambda run: run.id)


@dataclass
class _Runs:
    fitted: FittedPosterior
    ledger: Ledger
    simulator: SimulatorVersion
    size: int
    failed: list[Simulation] = field(default_factory=list)
    """They are not stored, so that the next call tries them again."""

    @property
    def done(self) -> list[Simulation]:
        return [run for run in self.ledger.finished.values() if run.id < self.size]

    def plan(self, seed: int | None) -> None:
        """Add the trials that the ledger lacks."""
        if len(self.ledger.trials) >= self.size:
            return
        points = self.fitted.draw(self.size, seed, "mean")
        values = self.fitted.prior.space.to_values(points)
        seeds = Streams(int(generator(self.fitted, seed).integers(2**63)))
        with self.ledger.editing() as entries:
            entries.trials = [
                Simulation(id, values[id], points[id], seeds.trial_seed(id), 0, "design")
                for id in range(len(self.ledger.trials), self.size)
            ]

    def carry_out(self, backend: Backend, show: Callable[[int, int], None]) -> None:
        dispatcher = Dispatcher(backend, self._record)
        pending = [trial for trial in self.ledger.pending if trial.id < self.size]
        dispatcher.add(trial.trial(self.fitted.parameters) for trial in pending)
        try:
            while dispatcher and not self._is_hopeless(backend):
                dispatcher.advance()
                show(len(self.done) + len(self.failed), len(self.failed))
        finally:
            with signals.shielded():
                dispatcher.abandon()
        if not self.done:
            raise SimulationError(
                f"{wording.simulator()} failed in all of its first {len(self.failed)} runs. Fix "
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


def _ledger(fitted: FittedPosterior, call: PredictCall, simulator: SimulatorVersion) -> Ledger:
    if call.store is None:
        return Ledger(fitted.names, None)
    database, posterior = Database(call.store), _digest(fitted)
    settings = {"prediction": {"posterior": posterior, "seed": call.seed}}
    stored = database.open(lambda: settings, prediction=True).get("prediction")
    if stored is None:
        raise _refused(database, "it holds a study, whose runs must stay apart")
    if stored["posterior"] != posterior:
        raise _refused(database, "its runs were made at draws from another posterior")
    if call.seed not in (None, stored["seed"]):
        raise _refused(database, f"its runs were made with the seed {stored['seed']}")
    ledger = Ledger(fitted.names, database)
    for run in ledger.finished.values():
        if run.simulator is not None and simulator.differs_from(run.simulator):
            raise _refused(database, f"its runs were made by another simulator ({run.simulator})")
    return ledger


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
