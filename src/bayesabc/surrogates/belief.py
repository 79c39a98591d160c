"""The prior, the surrogate and the threshold together: a belief about the ABC posterior."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

import numpy as np

from bayesabc._arrays import Array, LogDensity
from bayesabc.gp.kernels import Kernel
from bayesabc.problem.prior import Prior
from bayesabc.problem.record import RunTable
from bayesabc.sampling.nodes import Domain
from bayesabc.surrogates import SURROGATES
from bayesabc.surrogates.failures import SuccessModel, learn_failures
from bayesabc.surrogates.protocol import Likelihood, Memory, Surrogate, SurrogateKind, Task

BACKGROUND_SIZE = 500

Fitted = TypeVar("Fitted", bound=Surrogate)
Fitted_co = TypeVar("Fitted_co", bound=Surrogate, covariant=True)


@dataclass(frozen=True)
class Belief(Generic[Fitted_co]):
    prior: Prior
    run_table: RunTable
    surrogate: Fitted_co
    success: SuccessModel | None
    memory: Memory

    @staticmethod
    def of(
        prior: Prior, run_table: RunTable, surrogate: Fitted, memory: Memory
    ) -> "Belief[Fitted]":
        usable = ~np.isnan(run_table.all_discrepancies)
        usable[usable] = ~surrogate.outliers
        success, note = learn_failures(run_table.all_points, usable, memory.get("failures"))
        return Belief(prior, run_table, surrogate, success, {**surrogate.memory, "failures": note})

    @property
    def has_threshold(self) -> bool:
        """False for the posterior given the summaries."""
        return self.surrogate.has_threshold

    def pointwise(self, points: Array) -> Likelihood:
        return self.surrogate.pointwise(self.prior.centred(points))

    def log_success(self, points: Array) -> Array:
        if self.success is None:
            return np.zeros(len(points))
        return self.success.log_chance(self.prior.centred(points))

    def log_weight(self, points: Array) -> Array:
        """The known factors of the posterior: the prior, and the chance that a run succeeds."""
        return self.prior.log_density(points) + self.log_success(points)

    def smooth_log_weight(self, points: Array) -> Array:
        """`log_weight` without the constraint, for optimisers."""
        return self.prior.space.point_log_density(points) + self.log_success(points)

    def at_values(self, values: Array) -> tuple[Array, Likelihood]:
        """`log_weight` and `pointwise` for parameters in the user's units."""
        log_weights = self.prior.value_log_density(values)
        live = log_weights > -np.inf
        points = np.zeros_like(values)
        points[live] = self.prior.to_points(values[live])
        return log_weights + self.log_success(points), self.surrogate.pointwise(points)

    def density(
        self, log_likelihood: Callable[[Likelihood], Array], power: float = 1
    ) -> LogDensity:
        """The log of weightᵖᵒʷᵉʳ times a pointwise statistic of the likelihood."""

        def log_density(points: Array) -> Array:
            values = power * self.log_weight(points)
            live = values > -np.inf
            values[live] += log_likelihood(self.pointwise(points[live]))
            return values

        return log_density

    def domain(self, rng: np.random.Generator) -> Domain:
        if (subspace := self.surrogate.subspace) is not None:
            guide = subspace.guide
            return Domain(self.prior.box, guide.starts, guide.starts, guide=guide)
        background = self.prior.draw(BACKGROUND_SIZE, rng, patience=40 * BACKGROUND_SIZE)
        if len(background) < BACKGROUND_SIZE:
            background = np.vstack([background, self.run_table.points])
        landmarks = np.vstack([self.surrogate.landmarks, self.run_table.points])
        has_steps = bool(self.prior.parameters.integers)
        return Domain(self.prior.box, background, landmarks, has_steps, self.surrogate.ridge_starts)


@dataclass(frozen=True)
class Method:
    """The choices that turn evidence into a belief."""

    prior: Prior
    surrogate: str
    kernel: Kernel
    uses_summaries: bool = True

    @property
    def kind(self) -> SurrogateKind:
        return SURROGATES[self.surrogate]

    def fit(
        self, run_table: RunTable, threshold: float | None, memory: Memory | None = None
    ) -> Belief[Surrogate]:
        """With `memory`, even an empty one, the fit serves only to choose the next runs."""
        task = self._task(run_table, threshold)
        return self._fit(run_table, replace(task, memory=memory or {}, final=memory is None))

    def fit_in_hindsight(self, run_table: RunTable, later: Belief[Surrogate]) -> Belief[Surrogate]:
        """A quick stand-in for the result of an earlier stage, given the one that came `later`."""
        task = self._task(run_table, later.surrogate.threshold)
        return self._fit(run_table, later.surrogate.in_hindsight(task))

    def _task(self, run_table: RunTable, threshold: float | None) -> Task:
        seen = run_table if self.uses_summaries else replace(run_table, compared=None)
        return Task(seen, self.prior.box, self.kernel, threshold, prior=self.prior)

    def _fit(self, run_table: RunTable, task: Task) -> Belief[Surrogate]:
        return Belief.of(self.prior, run_table, self.kind.fit(task), task.memory)
