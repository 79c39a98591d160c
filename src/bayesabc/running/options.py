"""The options that `infer` has beyond those of `Study`."""

from dataclasses import dataclass, replace
from typing import Any

from bayesabc.campaign.options import StudyOptions
from bayesabc.problem.arguments import finite_number, flag, function_of, whole_number
from bayesabc.problem.limits import check_runs
from bayesabc.problem.prior import PriorSpec
from bayesabc.running.attempt import Simulator


@dataclass(frozen=True, kw_only=True)
class RunOptions:
    """How and where the simulations run.

    Args:
        batch_size: Simulations chosen at a time. By default, the number of workers.
        tolerance: Stop once the 95% interval of every posterior mean has a half-width of at most
            this fraction of the posterior sd.
        workers: Local processes, by default one for each core. 1 runs in this process, unless
            there is a timeout. With an executor, how many runs it can take at once.
        executor: A `dask.distributed.Client` or a `concurrent.futures.Executor` to run on.
        asynchronous: Give each free worker its next point at once, rather than wait for the batch.
            The run then depends on timing, and a seed does not repeat it.
        timeout: Seconds after which a run is stopped, and counts as failed.
        progress: Whether to report progress on standard error.
    """

    batch_size: int | None = None
    tolerance: float | None = None
    workers: int | None = None
    executor: Any = None
    asynchronous: bool = False
    timeout: float | None = None
    progress: bool = True


@dataclass(frozen=True)
class InferCall(RunOptions, StudyOptions):
    """The arguments of `infer`.

    Args:
        simulate: `simulate(params, rng)` returns a discrepancy or, when `observed` is given,
            an output like it. It should draw its randomness from `rng`. Or a `Command`.
        prior: Bounds or a SciPy distribution for each name, or a `JointPrior`.
        budget: Simulations in all, the initial design, failures and stored ones included.
            Reused ones are not counted.
    """

    simulate: Simulator
    prior: PriorSpec
    budget: int

    def checked_for_running(self) -> "InferCall":
        """`Study` checks its own options."""
        function_of("simulate", self.simulate, "params", "rng")
        least_budget = 1 if self.reuse is None else 0
        return replace(
            self,
            budget=check_runs("budget", whole_number("budget", self.budget, least_budget)),
            batch_size=_count("batch_size", self.batch_size),
            workers=_count("workers", self.workers),
            asynchronous=flag("asynchronous", self.asynchronous),
            tolerance=_positive("tolerance", self.tolerance, "fraction, such as 0.2"),
            timeout=_positive("timeout", self.timeout, "number of seconds"),
        )


def _count(name: str, value: int | None) -> int | None:
    return None if value is None else whole_number(name, value, 1)


def _positive(name: str, value: float | None, kind: str) -> float | None:
    if value is not None and (value := finite_number(name, value)) <= 0:
        raise ValueError(f"`{name}` is {value}. Pass a positive {kind}.")
    return value
