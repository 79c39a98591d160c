"""What a stage of the design is given, and what it returns."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from bayesabc._arrays import Array
from bayesabc.acquisition import method_for_design
from bayesabc.problem.prior import Prior
from bayesabc.problem.record import Origin, Record, RunTable
from bayesabc.problem.streams import Streams
from bayesabc.surrogates.belief import Belief, Method
from bayesabc.surrogates.choice import solver_measurements
from bayesabc.surrogates.outputs import MeasuredLikelihood, Measurements, likelihood_of
from bayesabc.surrogates.protocol import Memory, Surrogate


@dataclass(frozen=True)
class Situation:
    """A study, when a batch is wanted. What is fitted to it is fitted once, for all the stages."""

    method: Method
    threshold: float | None
    rule: str
    """The option `acquisition`."""
    is_soft: bool
    streams: Streams
    read_record: Callable[[], Record]
    spread_so_far: int
    """The runs that were spread over the prior, in this study or in one that it reuses."""
    is_spreading: bool
    """Whether the initial design still lacks successes."""
    budget: int | None
    """The id at which the study will end, if that is known."""
    memory: Memory
    """Of the fit, and under each stage's name, that stage's."""
    has_no_data: bool = False

    @property
    def prior(self) -> Prior:
        return self.method.prior

    @cached_property
    def record(self) -> Record:
        return self.read_record()

    @cached_property
    def run_table(self) -> RunTable:
        return self.record.run_table

    @cached_property
    def measurements(self) -> Measurements | None:
        """Those of a solver, if the default rule is to choose its runs."""
        kind = self.method.kind
        compared = self.run_table.compared
        if self.rule != "eiv" or not (kind.holds_each_value or self.method.surrogate == "auto"):
            return None
        if compared is None or compared.custom:  # a discrepancy has no residuals to follow
            return None
        if kind.holds_each_value:
            return Measurements.of(self.run_table, self.prior)
        return solver_measurements(self.run_table, self.prior) if self.threshold is None else None

    @cached_property
    def emulated(self) -> Belief[MeasuredLikelihood]:
        """The belief about a solver."""
        assert self.measurements is not None
        surrogate = likelihood_of(self.measurements, self.method.kernel, self.memory)
        return Belief.of(self.prior, self.run_table, surrogate, self.memory)

    @cached_property
    def belief(self) -> Belief[Surrogate]:
        method = method_for_design(self.method, self.rule)
        return method.fit(self.run_table, self.threshold, self.memory)

    def memory_of_fit(self) -> Memory:
        """From which the next fit starts. Empty if no stage needed one."""
        fits = [vars(self)[name] for name in ("emulated", "belief") if name in vars(self)]
        return fits[0].memory if fits else {}


@dataclass(frozen=True)
class Opening:
    """The part of a batch that the stages before have left."""

    size: int
    first_id: int
    pending: Array
    """The points of the runs that are under way, or proposed already."""
    rng: np.random.Generator


@dataclass(frozen=True)
class Proposal:
    points: Array
    """They get the ids from the opening's first, in order."""
    memory: Mapping[str, Any] = field(default_factory=dict)
    """Plain JSON, so that a store can keep it."""
    origin: Origin = "chosen"


class Stage(Protocol):
    def __call__(self, situation: Situation, opening: Opening, memory: Memory) -> Proposal | None:
        """At most as many points as there is room for. None if it has no part to play."""
