"""What stands behind a `Study`. The loop and the command line work on it directly."""

from dataclasses import asdict, replace
from typing import Any

import numpy as np

from bayesabc._arrays import Array
from bayesabc._threads import one_thread
from bayesabc.acquisition import Request, choose, designer
from bayesabc.campaign.options import ModelOptions
from bayesabc.gp.kernels import KERNELS
from bayesabc.posterior.fitted import FittedPosterior, Provenance, StopReason
from bayesabc.problem.definition import Problem
from bayesabc.problem.limits import check_runs
from bayesabc.problem.record import Origin, Record, Simulation, fewest_successes
from bayesabc.problem.streams import Purpose, Streams
from bayesabc.problem.trial import Trial
from bayesabc.storage.ledger import Ledger
from bayesabc.surrogates.belief import Model


class Campaign:
    """A problem, the ledger of its simulations, and the means to choose more and to fit them."""

    def __init__(self, problem: Problem, options: ModelOptions, seed: int, ledger: Ledger) -> None:
        self.problem, self.options, self.ledger = problem, options, ledger
        self.names, self.outputs = problem.names, problem.outputs
        self.seed, self._streams = seed, Streams(seed)
        self.initial_design = options.design_size(len(self.names))

    @property
    def successes(self) -> int:
        return sum(simulation.error is None for simulation in self.ledger.finished.values())

    @property
    def pending(self) -> list[Trial]:
        self.ledger.refresh()
        return [simulation.trial(self.names) for simulation in self.ledger.pending]

    @one_thread()
    def record(self) -> Record:
        self.ledger.refresh()
        return self._record()

    @one_thread()
    def ask(self, n: int) -> list[Trial]:
        ledger, prior = self.ledger, self.problem.prior
        with ledger.editing(driver_only=True) as entries:
            check_runs("n", len(ledger.trials) + n)
            if self.successes < self.initial_design:
                origin: Origin = "design"
                made = sum(trial.origin == origin for trial in ledger.trials)
                seed = int(self._streams.generator(Purpose.DESIGN).integers(2**63))
                points = prior.design(made + n, seed)[made:]
            else:
                origin = "chosen"
                points, entries.notes["memory"] = self._choose(n)
            entries.trials = self.numbered(prior.space.to_values(points), points, origin)
            if stored := ledger.notes.get("settings"):
                entries.notes["settings"] = stored | asdict(self.options)
        return [simulation.trial(self.names) for simulation in entries.trials]

    def tell(
        self, id: int, value: Any, error: str | None, seconds: float | None, timed_out: bool
    ) -> None:
        if id >= len(self.ledger.trials):
            self.ledger.refresh()
        if id >= len(self.ledger.trials):
            raise ValueError(f"`id` {id} is no trial of this study. Use an id that `ask` returned.")
        outcome = self.ledger.trials[id].completed(self.outputs, value, error, seconds)
        self.ledger.finish(replace(outcome, timed_out=timed_out and error is not None))

    def add(self, values: Array, value: Any, seconds: float | None) -> int:
        """Record a simulation made elsewhere, at the parameters `values` (p,)."""
        points = self.problem.prior.to_points(values[None])
        with self.ledger.editing() as entries:
            check_runs("params", len(self.ledger.trials) + 1)
            [trial] = entries.trials = self.numbered(values[None], points, "added")
            entries.outcomes = [trial.completed(self.outputs, value, None, seconds)]
        return trial.id

    def numbered(self, values: Array, points: Array, origin: Origin) -> list[Simulation]:
        """The ledger's next batch. Consecutive runs from elsewhere count as one batch."""
        trials = self.ledger.trials
        batch = trials[-1].batch + (not trials[-1].origin == origin == "added") if trials else 0
        return [
            Simulation(id, row, point, self._streams.trial_seed(id), batch, origin)
            for id, (row, point) in enumerate(zip(values, points, strict=True), len(trials))
        ]

    def fit(
        self,
        threshold: float | None = None,
        surrogate: str | None = None,
        stop_reason: StopReason | None = None,
    ) -> FittedPosterior:
        """The posterior of the simulations so far. None stands for the study's own option."""
        record, needed = self.record(), fewest_successes(len(self.names))
        if self.successes < needed:
            raise ValueError(
                f"A result needs at least {needed} successful simulations, and there are "
                f"{self.successes}. Use `ask` and `tell` for more."
            )
        model = model_of(self.problem, self.options)
        return FittedPosterior(
            replace(model, surrogate=surrogate or model.surrogate),
            record,
            self.options.threshold if threshold is None else threshold,
            self.seed,
            Provenance(asdict(self.options) | self.ledger.notes.get("run", {}), stop_reason),
        )

    def __str__(self) -> str:
        self.ledger.refresh()
        done, finished = self.successes, len(self.ledger.finished)
        return (
            f"Study of {', '.join(self.names)}: {done} done, "
            f"{finished - done} failed, {len(self.ledger.trials) - finished} pending"
        )

    def _choose(self, n: int) -> tuple[Array, Any]:
        """New points, and the memory from which the next fit starts."""
        options, ledger = self.options, self.ledger
        model = designer(model_of(self.problem, options), options.acquisition)
        memory = ledger.notes.get("memory", {})
        belief = model.fit(self._record().evidence, options.threshold, memory)
        pending = np.reshape([trial.point for trial in ledger.pending], (-1, len(self.names)))
        request = Request(pending, len(ledger.trials), n, options.soft_design)
        rng = self._streams.generator(Purpose.ACQUISITION, request.first_id)
        return choose(options.acquisition, belief, request, rng), belief.memory

    def _record(self) -> Record:
        finished = list(self.ledger.finished.values())
        if self.ledger.database is not None and self.problem.has_prior:
            finished = self.problem.prior.relocated(finished)
        return Record.of(finished, self.outputs)


def model_of(problem: Problem, options: ModelOptions) -> Model:
    return Model(problem.prior, options.surrogate, KERNELS[options.kernel])
