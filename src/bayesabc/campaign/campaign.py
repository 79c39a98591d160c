"""What stands behind a `Study`. The loop and the command line work on it directly."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from bayesabc import _wording as wording
from bayesabc._arrays import Array
from bayesabc._threads import one_thread
from bayesabc.campaign.intake import Intake
from bayesabc.campaign.options import ModelOptions
from bayesabc.campaign.pairing import Pairing
from bayesabc.design import Proposal, Situation, next_batch
from bayesabc.design.space_filling import even_points
from bayesabc.findings import Finding, warn_before_running
from bayesabc.gp.kernels import KERNELS
from bayesabc.noise.distribution import has_auto
from bayesabc.posterior.fitted import FittedPosterior, Provenance, StopReason
from bayesabc.posterior.simulator_checks import (
    check_pairing,
    check_simulator,
    check_unlabelled_runs,
)
from bayesabc.problem.definition import Problem
from bayesabc.problem.limits import check_runs
from bayesabc.problem.outputs import Outputs
from bayesabc.problem.record import Origin, Record, Simulation, fewest_successes
from bayesabc.problem.restating import moved
from bayesabc.problem.streams import Streams
from bayesabc.problem.trial import Trial
from bayesabc.problem.versions import SimulatorVersion
from bayesabc.storage.ledger import Ledger
from bayesabc.storage.settings import with_labels
from bayesabc.surrogates.belief import Method
from bayesabc.surrogates.errors import with_chosen_errors

FEWEST_STARTS = 4  # successful runs
PROBES = 64  # points by which the share of the prior that reused runs span is judged


class Campaign:
    """A problem, the ledger of its simulations, and the means to choose more and to fit them."""

    def __init__(self, problem: Problem, options: ModelOptions, seed: int, ledger: Ledger) -> None:
        self.problem, self.options, self.ledger = problem, options, ledger
        self.names, self.parameters = problem.names, problem.parameters
        self.seed, self._streams = seed, Streams(seed)
        self.initial_design = options.design_size(len(self.parameters.varied))
        self._pairing = Pairing(problem.outputs, self.parameters, ledger)
        self.intake = Intake(self._pairing, ledger)
        self._budget: int | None = None
        self._has_checked_pairing = False

    @property
    def outputs(self) -> Outputs:
        """As the runs so far pair them with the data."""
        return self._pairing.outputs

    @property
    def successes(self) -> int:
        return sum(simulation.error is None for simulation in self.ledger.finished.values())

    @property
    def reused(self) -> list[Simulation]:
        """The runs from an earlier store, which cost no budget."""
        return [run for run in self.ledger.finished.values() if run.origin == "reused"]

    @property
    def asked(self) -> int:
        """How much of the budget is given out."""
        return len(self.ledger.trials) - len(self.reused)

    @property
    def own(self) -> list[Simulation]:
        """The finished runs that count against the budget."""
        return [run for run in self.ledger.finished.values() if run.origin != "reused"]

    @property
    def pending(self) -> list[Trial]:
        self.ledger.refresh()
        return [simulation.trial(self.parameters) for simulation in self.ledger.pending]

    @one_thread()
    def record(self) -> Record:
        self.ledger.refresh()
        return self._record()

    @one_thread()
    def ask(self, n: int) -> list[Trial]:
        ledger, prior = self.ledger, self.problem.prior
        if not self._has_checked_pairing and self.successes and not self.design_left():
            self._has_checked_pairing = True  # before most of the budget is spent on it
            warn_before_running(*check_pairing(self._record()))
        with ledger.editing(driver_only=True) as entries:
            check_runs("n", len(ledger.trials) + n)
            pending = np.reshape([trial.point for trial in ledger.pending], (-1, len(self.names)))
            batch = self._next_batch(pending, n)
            if batch.memory:
                entries.notes["memory"] = batch.memory
            values = prior.space.to_values(batch.points)
            entries.trials = self.numbered(values, batch.points, batch.origin)
            if stored := ledger.notes.get("settings"):
                entries.notes["settings"] = with_labels(stored, self.outputs) | asdict(self.options)
        return [simulation.trial(self.parameters) for simulation in entries.trials]

    def tell(
        self, id: int, value: Any, error: str | None, seconds: float | None, timed_out: bool
    ) -> None:
        if id >= len(self.ledger.trials):
            self.ledger.refresh()
        if id >= len(self.ledger.trials):
            raise ValueError(f"`id` {id} is no trial of this study. Use an id that `ask` returned.")
        trial = self.ledger.trials[id]
        self.ledger.finish(self.intake.outcome(trial, value, error, seconds, timed_out))

    def add(self, params: Mapping[str, float], value: Any, seconds: float | None) -> int:
        """Record a simulation made elsewhere."""
        values = self.problem.prior.one_row(params, seed=len(self.ledger.trials))
        points = self.problem.prior.to_points(values[None])
        with self.ledger.editing() as entries:
            check_runs("params", len(self.ledger.trials) + 1)
            [trial] = entries.trials = self.numbered(values[None], points, "added")
            entries.outcomes = [self.intake.outcome(trial, value, None, seconds)]
        return trial.id

    @contextmanager
    def running(self, simulator: SimulatorVersion, plan: dict[str, Any]) -> Iterator[None]:
        """Hold the study while `infer` runs this simulator."""
        with self.ledger.driven():
            self.ledger.refresh()
            with self.intake.from_simulator(simulator):
                with self.ledger.editing() as entries:
                    entries.notes["run"] = plan | {"simulator": simulator.label}
                    entries.notes["simulator"] = asdict(simulator)
                self._budget = plan["budget"]
                try:
                    yield
                finally:
                    self._budget = None

    def design_left(self) -> int:
        """How many more runs spread over the prior must succeed before the surrogate chooses."""
        done = sum(run.error is None for run in self.own)
        reused = np.array([run.point for run in self.reused if run.error is None])
        if done < self.initial_design and len(reused):
            probes = even_points(self.problem.prior, self._streams, PROBES)
            within = ((probes >= reused.min(axis=0)) & (probes <= reused.max(axis=0))).all(axis=1)
            # Runs from a much narrower prior say nothing about most of this one.
            done += len(reused) if within.mean() >= 0.5 else 0
        # A solver's search steers clear of failures, so it need not wait for many successes.
        can_search = self.outputs.errors is not None and self.outputs.summariser is None
        is_spent = can_search and len(self.own) >= self.initial_design
        wanted = min(FEWEST_STARTS, self.initial_design) if is_spent else self.initial_design
        return max(wanted - done, 0)

    def numbered(self, values: Array, points: Array, origin: Origin) -> list[Simulation]:
        """The ledger's next batch. Consecutive runs from elsewhere count as one batch."""
        trials = self.ledger.trials
        batch = trials[-1].batch + (not trials[-1].origin == origin == "added") if trials else 0
        taken = {run.seed for run in self.reused}
        return [
            Simulation(id, row, point, self._streams.trial_seed(id, taken), batch, origin)
            for id, (row, point) in enumerate(zip(values, points, strict=True), len(trials))
        ]

    def fit(
        self,
        threshold: float | None = None,
        surrogate: str | None = None,
        stop_reason: StopReason | None = None,
    ) -> FittedPosterior:
        """The posterior of the simulations so far. None stands for the study's own option."""
        if self.outputs.has_no_data:
            raise ValueError(
                "These runs were made by `emulate`, with no data, so they have no posterior. Pass "
                "their store to `infer` as `reuse`, or read it with `bayesabc sensitivity`."
            )
        record, needed = self.record(), fewest_successes(len(self.names))
        if self.successes < needed:
            raise ValueError(
                f"A result needs at least {needed} successful simulations, and there are "
                f"{self.successes}. Run more: raise `budget`, or use {wording.command('ask')} "
                f"and {wording.command('tell')}."
            )
        method, notes = method_of(self.problem, self.options), self.ledger.notes
        simulator = SimulatorVersion(**notes["simulator"]) if "simulator" in notes else None
        findings = [
            *(Finding(**finding) for finding in notes.get("command_findings", [])),
            *check_pairing(record),
            *check_simulator(record.simulations, simulator),
            *check_unlabelled_runs(record),
        ]
        return FittedPosterior(
            replace(method, surrogate=surrogate or method.surrogate),
            record,
            self.options.threshold if threshold is None else threshold,
            self.seed,
            Provenance(asdict(self.options) | notes.get("run", {}), stop_reason, findings),
        )

    def __str__(self) -> str:
        self.ledger.refresh()
        done, finished = self.successes, len(self.ledger.finished)
        return (
            f"Study of {', '.join(self.parameters.entries)}: {done} done, "
            f"{finished - done} failed, {len(self.ledger.trials) - finished} pending"
        )

    def _next_batch(self, pending: Array, size: int) -> Proposal:
        """A store holds the user's own parameters, whatever sizes a chosen error model adds."""
        situation, first_id = self._situation(), len(self.ledger.trials)
        prior, chosen = situation.prior, None
        if has_auto(self.outputs.noise) and not situation.is_spreading:
            chosen = with_chosen_errors(prior, situation.record, situation.memory.get("errors"))
        if chosen is None:
            return next_batch(situation, pending, first_id, size)
        record, method = chosen.record, replace(situation.method, prior=chosen.prior)
        situation = replace(situation, method=method, read_record=lambda: record)
        batch = next_batch(situation, moved(pending, prior, chosen.prior), first_id, size)
        points = batch.points[:, [chosen.prior.axis_of(name) for name in sorted(prior.names)]]
        return replace(batch, points=points, memory={**batch.memory, "errors": chosen.memory})

    def _situation(self) -> Situation:
        options, trials = self.options, self.ledger.trials
        return Situation(
            method=method_of(self.problem, options),
            threshold=options.threshold,
            rule=options.acquisition,
            is_soft=options.soft_design,
            streams=self._streams,
            read_record=self._record,
            spread_so_far=sum(trial.origin in ("design", "reused") for trial in trials),
            is_spreading=self.design_left() > 0,
            has_no_data=self.outputs.has_no_data,
            budget=None if self._budget is None else self._budget + len(self.reused),
            memory=self.ledger.notes.get("memory", {}),
        )

    def _record(self) -> Record:
        outputs = self.outputs  # first, since it may read the runs again
        finished = list(self.ledger.finished.values())
        if self.ledger.database is not None and self.problem.has_prior:
            finished = self.problem.prior.relocated(finished)
        return Record.of(finished, outputs, self._pairing.measuring)


def method_of(problem: Problem, options: ModelOptions) -> Method:
    return Method(problem.prior, options.surrogate, KERNELS[options.kernel])
