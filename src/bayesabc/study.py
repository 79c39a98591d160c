"""Ask and tell: the inference, with the running of simulations left to the caller."""

import os
import secrets
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bayesabc._arrays import Array
from bayesabc._threads import one_thread
from bayesabc.acquisition import RULES, Request, choose, designer
from bayesabc.gp.kernels import KERNELS
from bayesabc.posterior.fitted import FittedPosterior, Provenance
from bayesabc.problem.arguments import Unavailable, finite_number, flag, one_of, whole_number
from bayesabc.problem.limits import check_runs
from bayesabc.problem.outputs import Distance, Outputs
from bayesabc.problem.prior import Constraint, Prior, PriorSpec
from bayesabc.problem.record import Origin, Record, Simulation, fewest_successes, usual_design
from bayesabc.problem.streams import Purpose, Streams
from bayesabc.problem.trial import Trial
from bayesabc.result import Result
from bayesabc.storage import settings
from bayesabc.storage.database import Database, StoreError
from bayesabc.storage.ledger import Ledger
from bayesabc.surrogates import check_surrogate
from bayesabc.surrogates.belief import Model


@dataclass(frozen=True)
class Options:
    """The modelling choices. Unlike the prior and the data, they may change between calls."""

    threshold: float | None
    acquisition: str
    surrogate: str
    kernel: str
    initial_design: int
    soft_design: bool


class Study:
    """Chooses simulations and learns from their results. It runs nothing itself.

    >>> study = Study({"rate": (0, 10)}, store="run.db", seed=1)
    >>> for trial in study.ask(10):
    ...     study.tell(trial.id, simulate(trial.params, np.random.default_rng(trial.seed)))
    >>> study.result().summary()

    Args:
        prior: Bounds or a SciPy distribution for each name, or a `JointPrior`.
        observed: The observed summaries. Without them, each result told is a discrepancy.
        distance: `distance(simulated, observed)`. By default, scaled by the summaries' noise.
        threshold: In the discrepancy's units. By default it is chosen adaptively, or not needed.
        constraint: `constraint(params)`. Nothing is simulated or sampled where it is false.
        acquisition: `"eiv"`, `"eimad"`, `"maxv"`, `"maxmad"`, `"lcb"` or `"rand"`.
        surrogate: `"auto"`, `"global"` (the paper's model), `"focused"` or `"summaries"`.
        kernel: `"squared_exponential"` or `"matern52"`.
        initial_design: Successful runs to collect before the GP chooses any.
        soft_design: Choose runs as if the threshold were easier to reach, which teaches more about
            the posterior's shape. False gives the paper's rules.
        store: An SQLite file that keeps every trial and result. An existing one is continued.
        seed: Fixes every random choice. By default one is drawn, and kept in `seed`.
    """

    def __init__(
        self,
        prior: PriorSpec,
        *,
        observed: Any = None,
        distance: Distance | None = None,
        threshold: float | None = None,
        constraint: Constraint | None = None,
        acquisition: str = "eiv",
        surrogate: str = "auto",
        kernel: str = "squared_exponential",
        initial_design: int | None = None,
        soft_design: bool = True,
        store: str | os.PathLike[str] | None = None,
        seed: int | None = None,
    ) -> None:
        parsed, outputs = Prior(prior, constraint), Outputs(observed, distance)
        dimension = parsed.dimension
        if initial_design is None:
            initial_design = usual_design(dimension)
        options = Options(
            None if threshold is None else finite_number("threshold", threshold),
            one_of("acquisition", acquisition, RULES),
            check_surrogate(surrogate, observed is not None),
            one_of("kernel", kernel, KERNELS),
            whole_number("initial_design", initial_design, fewest_successes(dimension)),
            flag("soft_design", soft_design),
        )
        given = None if seed is None else whole_number("seed", seed, 0)
        seed = secrets.randbits(32) if given is None else given
        # What cannot work fails here, before a file is made.
        designer(Model(parsed, surrogate, KERNELS[kernel]), acquisition)
        parsed.design(check_runs("initial_design", options.initial_design), seed)
        database = None if store is None else Database(store)
        if database is not None:
            stored = database.open(settings.describe(parsed, outputs, seed) | asdict(options))
            settings.check_prior(parsed, stored, database.path)
            settings.check_outputs(outputs, stored, database.path)
            if given not in (None, seed := stored["seed"]):
                raise StoreError(
                    f"`seed` is {given}, but the store {database.path} was made with {seed}. "
                    "Pass that seed or none, or use a new store."
                )
        self._assemble(parsed.names, parsed, outputs, options, seed, database)

    def _assemble(
        self,
        names: tuple[str, ...],
        prior: Prior | Unavailable,
        outputs: Outputs,
        options: Options,
        seed: int,
        database: Database | None,
    ) -> None:
        self.names, self.seed, self.initial_design = names, seed, options.initial_design
        self._prior_or_lack, self._outputs, self._options = prior, outputs, options
        self._streams, self._ledger = Streams(seed), Ledger(names, database)
        if database is not None and outputs.can_measure:
            settings.check_distance(outputs, self._ledger.finished.values(), database.path)

    @property
    def successes(self) -> int:
        """How many finished simulations gave a usable result."""
        self._ledger.refresh()
        return self._successes

    @property
    def pending(self) -> list[Trial]:
        """The trials asked for and not yet told."""
        self._ledger.refresh()
        return [simulation.trial(self.names) for simulation in self._ledger.pending]

    @property
    def simulations(self) -> pd.DataFrame:
        """A row for each finished run: id, the parameters, discrepancy, status, seconds, error."""
        self._ledger.refresh()
        return self._record().table(self.names)

    @one_thread()
    def ask(self, n: int = 1) -> list[Trial]:
        """The next `n` simulations to run, chosen to complement any that are still pending."""
        n, ledger = whole_number("n", n, 1), self._ledger
        with ledger.editing(driver_only=True) as entries:
            check_runs("n", len(ledger.trials) + n)
            if self._successes < self.initial_design:
                origin: Origin = "design"
                made = sum(trial.origin == origin for trial in ledger.trials)
                seed = int(self._streams.generator(Purpose.DESIGN).integers(2**63))
                points = self._prior.design(made + n, seed)[made:]
            else:
                origin = "chosen"
                points, entries.notes["memory"] = self._choose(n)
            entries.trials = self._numbered(self._prior.space.to_values(points), points, origin)
            if stored := ledger.notes.get("settings"):
                entries.notes["settings"] = stored | asdict(self._options)
        return [simulation.trial(self.names) for simulation in entries.trials]

    def tell(
        self,
        id: int,
        value: Any = None,
        *,
        error: str | None = None,
        seconds: float | None = None,
        timed_out: bool = False,
    ) -> None:
        """Record a trial's discrepancy or summaries, or with `error`, why it has none.

        NaN and infinity count as failures. A value of the wrong shape raises, and the trial stays
        pending. Telling the same result again does nothing.
        """
        if (value is None) == (error is None):
            raise ValueError("Pass either `value`, the result, or `error`, why there is none.")
        outcome = self._asked(id).completed(self._outputs, value, error, seconds)
        late = flag("timed_out", timed_out) and error is not None
        self._ledger.finish(replace(outcome, timed_out=late))

    def add(self, params: Mapping[str, float], value: Any, *, seconds: float | None = None) -> int:
        """Record a simulation that was made elsewhere, and return its id."""
        values = self._prior.one_row(params)[None]
        with self._ledger.editing() as entries:
            check_runs("params", len(self._ledger.trials) + 1)
            entries.trials = self._numbered(values, self._prior.to_points(values), "added")
            entries.outcomes = [entries.trials[0].completed(self._outputs, value, None, seconds)]
        return entries.trials[0].id

    def result(
        self, threshold: float | None = None, *, surrogate: str | None = None, warn: bool = True
    ) -> Result:
        """The posterior from the simulations so far, at the study's settings or at others.

        `warn=False` leaves an unreached threshold and failed runs to `Result.diagnose`.
        """
        options = self._options
        threshold = (
            options.threshold if threshold is None else finite_number("threshold", threshold)
        )
        if surrogate is not None:
            check_surrogate(surrogate, self._outputs.observed is not None)
        if self.successes < (needed := fewest_successes(len(self.names))):
            raise ValueError(
                f"A result needs at least {needed} successful simulations, and there are "
                f"{self._successes}. Use `ask` and `tell` for more."
            )
        model = replace(self._model, surrogate=surrogate or options.surrogate)
        provenance = Provenance(asdict(options) | self._ledger.notes.get("run", {}))
        return Result(
            FittedPosterior(model, self._record(), threshold, self.seed, provenance), warn
        )

    def __repr__(self) -> str:
        done, finished = self.successes, len(self._ledger.finished)
        return (
            f"Study of {', '.join(self.names)}: {done} done, "
            f"{finished - done} failed, {len(self._ledger.trials) - finished} pending"
        )

    @property
    def _prior(self) -> Prior:
        if isinstance(self._prior_or_lack, Unavailable):
            self._prior_or_lack()
        return self._prior_or_lack

    @property
    def _model(self) -> Model:
        return Model(self._prior, self._options.surrogate, KERNELS[self._options.kernel])

    @property
    def _successes(self) -> int:
        return sum(simulation.error is None for simulation in self._ledger.finished.values())

    def _asked(self, id: int) -> Simulation:
        if whole_number("id", id, 0) >= len(self._ledger.trials):
            self._ledger.refresh()
        if id >= len(self._ledger.trials):
            raise ValueError(f"`id` {id} is no trial of this study. Use an id that `ask` returned.")
        return self._ledger.trials[id]

    def _choose(self, n: int) -> tuple[Array, Any]:
        """New points, and the memory from which the next fit starts."""
        options, ledger = self._options, self._ledger
        model, memory = designer(self._model, options.acquisition), ledger.notes.get("memory", {})
        belief = model.fit(self._record().evidence, options.threshold, memory)
        pending = np.reshape([trial.point for trial in ledger.pending], (-1, len(self.names)))
        request = Request(pending, len(ledger.trials), n, options.soft_design)
        rng = self._streams.generator(Purpose.ACQUISITION, request.first_id)
        return choose(options.acquisition, belief, request, rng), belief.memory

    def _numbered(self, values: Array, points: Array, origin: Origin) -> list[Simulation]:
        """The ledger's next batch. Consecutive runs from elsewhere count as one batch."""
        trials = self._ledger.trials
        batch = trials[-1].batch + (not trials[-1].origin == origin == "added") if trials else 0
        return [
            Simulation(id, row, point, self._streams.trial_seed(id), batch, origin)
            for id, (row, point) in enumerate(zip(values, points, strict=True), len(trials))
        ]

    @one_thread()
    def _record(self) -> Record:
        finished = list(self._ledger.finished.values())
        if self._ledger.database is not None and isinstance(self._prior_or_lack, Prior):
            finished = self._prior_or_lack.relocated(finished)
        return Record.of(finished, self._outputs)


def load(
    store: str | os.PathLike[str],
    *,
    prior: PriorSpec | None = None,
    distance: Distance | None = None,
    constraint: Constraint | None = None,
) -> Study:
    """The study in a store. No simulator is needed.

    A store holds no functions. If the study had a custom `distance`, a `constraint`, or a `prior`
    that is not made of SciPy's named distributions, pass it again; until then, whatever needs it
    raises an error that says so.
    """
    database = Database(store)
    stored = database.open()
    options = Options(**{name: stored[name] for name in Options.__dataclass_fields__})
    if distance is None and stored["distance"]:
        distance = Unavailable("distance", database.path)
    outputs = Outputs(settings.stored_observed(stored), distance)
    settings.check_outputs(outputs, stored, database.path)
    spec = settings.stored_prior(stored) if prior is None else prior
    parsed: Prior | Unavailable
    if spec is None or (constraint is None and stored["constraint"]):
        parsed = Unavailable("prior" if spec is None else "constraint", database.path)
    else:
        settings.check_prior(parsed := Prior(spec, constraint), stored, database.path)
    names = parsed.names if isinstance(parsed, Prior) else tuple(stored["names"])
    study = Study.__new__(Study)
    study._assemble(names, parsed, outputs, options, stored["seed"], database)
    return study
