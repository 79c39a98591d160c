"""Ask and tell: the inference, with the running of simulations left to the caller."""

import secrets
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayesabc._arrays import Array
from bayesabc._threads import one_thread
from bayesabc.acquisition import RULES, Request, choose, designer
from bayesabc.gp.kernels import KERNELS
from bayesabc.problem.arguments import finite_number, flag, one_of, whole_number
from bayesabc.problem.outputs import Distance, Outputs
from bayesabc.problem.points import as_values
from bayesabc.problem.prior import Constraint, Prior, PriorSpec
from bayesabc.problem.record import Record, Simulation, Trial, fewest_successes
from bayesabc.problem.streams import Purpose, Streams
from bayesabc.result import Result
from bayesabc.surrogates.belief import Model
from bayesabc.surrogates.protocol import Memory


class Study:
    """Chooses simulations and learns from their results. It runs nothing itself.

    >>> study = Study({"rate": (0, 10)}, seed=1)
    >>> for trial in study.ask(10):
    ...     study.tell(trial.id, simulate(trial.params, np.random.default_rng(trial.seed)))
    >>> study.result().summary()

    Args:
        prior: Bounds or a SciPy distribution for each name, or a `JointPrior`.
        observed: The observed summaries. Without them, each result told is a discrepancy.
        distance: `distance(simulated, observed)`. By default, scaled by the summaries' noise.
        threshold: In the discrepancy's units. By default it is chosen adaptively.
        constraint: `constraint(params)`. Nothing is simulated or sampled where it is false.
        acquisition: `"eiv"`, `"eimad"`, `"maxv"`, `"maxmad"`, `"lcb"` or `"rand"`.
        surrogate: `"global"`, the paper's model, or `"auto"`, which also tames extreme values.
        kernel: `"squared_exponential"` or `"matern52"`.
        initial_design: Successful runs to collect before the GP chooses any.
        soft_design: Choose runs as if the threshold were easier to reach, which teaches more about
            the posterior's shape. False gives the paper's rules.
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
        seed: int | None = None,
    ) -> None:
        self._prior = Prior(prior, constraint)
        self.names = self._prior.names
        self._outputs = Outputs(observed, distance)
        self._threshold = None if threshold is None else finite_number("threshold", threshold)
        self._rule = one_of("acquisition", acquisition, RULES)
        self._soft_design = flag("soft_design", soft_design)
        model = Model(self._prior, "auto", KERNELS[one_of("kernel", kernel, KERNELS)])
        self._model = model.with_surrogate(surrogate, observed is not None)
        self._designer = designer(self._model, self._rule)
        dimension = self._prior.dimension
        if initial_design is None:
            initial_design = 10 if dimension <= 2 else max(20, 5 * dimension)
        fewest = fewest_successes(dimension)
        self.initial_design = whole_number("initial_design", initial_design, fewest)
        self.seed = secrets.randbits(32) if seed is None else whole_number("seed", seed, 0)
        self._streams = Streams(self.seed)
        self._pending: dict[int, Simulation] = {}
        self._finished: dict[int, Simulation] = {}
        self._designed = 0
        self._memory: Memory = {}
        self._design(self.initial_design)  # a constraint that cannot be met fails here, and early

    @property
    def successes(self) -> int:
        """How many finished simulations gave a usable result."""
        return sum(simulation.error is None for simulation in self._finished.values())

    @property
    def pending(self) -> list[Trial]:
        """The trials asked for and not yet told."""
        return [self._trial(simulation) for simulation in self._pending.values()]

    @property
    def simulations(self) -> pd.DataFrame:
        """A row for each finished run: id, the parameters, discrepancy, status, seconds, error."""
        return self._record().table(self.names)

    @one_thread()
    def ask(self, n: int = 1) -> list[Trial]:
        """The next `n` simulations to run, chosen to complement any that are still pending."""
        n = whole_number("n", n, 1)
        first_id = self._next_id()
        if self.successes < self.initial_design:
            points = self._design(n)
            self._designed += n
        else:
            belief = self._designer.fit(self._record().evidence, self._threshold, self._memory)
            self._memory = belief.surrogate.memory
            pending = np.array([simulation.point for simulation in self._pending.values()])
            rng = self._streams.generator(Purpose.ACQUISITION, first_id)
            request = Request(pending.reshape(-1, len(self.names)), first_id, n, self._soft_design)
            points = choose(self._rule, belief, request, rng)
        rows = zip(self._prior.space.to_values(points), points, strict=True)
        asked = [Simulation(first_id + i, values, point) for i, (values, point) in enumerate(rows)]
        self._pending |= {simulation.id: simulation for simulation in asked}
        return [self._trial(simulation) for simulation in asked]

    def tell(
        self, id: int, value: Any = None, *, error: str | None = None, seconds: float | None = None
    ) -> None:
        """Record a trial's discrepancy or summaries, or with `error`, why it has none.

        NaN and infinity count as failures. A value of the wrong shape raises, and the trial stays
        pending.
        """
        if whole_number("id", id, 0) in self._finished:
            raise ValueError(f"`id` {id} was already told. Record a repeat with `add`.")
        if id not in self._pending:
            raise ValueError(f"`id` {id} is no trial of this study. Use an id that `ask` returned.")
        if (value is None) == (error is None):
            raise ValueError("Pass either `value`, the result, or `error`, why there is none.")
        self._finished[int(id)] = self._completed(self._pending[id], value, error, seconds)
        del self._pending[id]

    def add(self, params: Mapping[str, float], value: Any, *, seconds: float | None = None) -> int:
        """Record a simulation that was made elsewhere, and return its id."""
        names = self.names
        values = as_values("params", params, names)
        if len(values) != 1:
            raise ValueError("`params` holds several simulations. Call `add` once for each.")
        if isinstance(params, Mapping) and (unknown := [key for key in params if key not in names]):
            raise ValueError(f"`params` has {unknown}, which the prior lacks. Give {list(names)}.")
        if self._prior.value_log_density(values)[0] == -np.inf:
            raise ValueError(
                f"`params` {dict(zip(names, values[0].tolist(), strict=True))} lie outside the "
                "prior or the constraint. Leave this simulation out, or widen the prior."
            )
        started = Simulation(self._next_id(), values[0], self._prior.to_points(values)[0])
        self._finished[started.id] = self._completed(started, value, None, seconds)
        return started.id

    def result(
        self, threshold: float | None = None, *, surrogate: str | None = None, warn: bool = True
    ) -> Result:
        """The posterior from the simulations told so far, with the study's threshold and surrogate
        or others.

        `warn=False` leaves an unreached threshold and failed runs to `Result.diagnose`.
        """
        threshold = self._threshold if threshold is None else finite_number("threshold", threshold)
        if self.successes < (needed := fewest_successes(len(self.names))):
            raise ValueError(
                f"A result needs at least {needed} successful simulations, and there are "
                f"{self.successes}. Use `ask` and `tell` for more."
            )
        model = self._model
        if surrogate is not None:
            model = model.with_surrogate(surrogate, self._outputs.observed is not None)
        return Result(model, self._record(), threshold, self.seed, warn=warn)

    def __repr__(self) -> str:
        done = self.successes
        return (
            f"Study of {', '.join(self.names)}: {done} done, "
            f"{len(self._finished) - done} failed, {len(self._pending)} pending"
        )

    def _next_id(self) -> int:
        return len(self._pending) + len(self._finished)

    def _design(self, size: int) -> Array:
        seed = int(self._streams.generator(Purpose.DESIGN).integers(2**63))
        return self._prior.design(self._designed + size, seed)[self._designed :]

    def _trial(self, simulation: Simulation) -> Trial:
        params = dict(zip(self.names, simulation.values.tolist(), strict=True))
        return Trial(simulation.id, params, self._streams.trial_seed(simulation.id))

    def _completed(
        self, started: Simulation, value: Any, error: str | None, seconds: float | None
    ) -> Simulation:
        if seconds is not None:
            started = replace(started, seconds=finite_number("seconds", seconds))
        if error is not None:
            return replace(started, error=str(error))
        discrepancy, summaries = self._outputs.read(value)
        decisive = summaries if self._outputs.needs_scaling else discrepancy
        if decisive is None or not np.isfinite(decisive).all():
            return replace(started, summaries=summaries, error="The result holds NaN or infinity.")
        return replace(started, discrepancy=discrepancy, summaries=summaries)

    @one_thread()
    def _record(self) -> Record:
        return Record.of(self._finished.values(), self._outputs)
