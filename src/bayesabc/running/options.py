"""The options that `infer` has beyond those of `Study`."""

from dataclasses import dataclass, replace
from typing import Any

from bayesabc.campaign.options import StudyOptions
from bayesabc.problem.arguments import finite_number, flag, function_of, whole_number
from bayesabc.problem.limits import check_runs
from bayesabc.problem.prior import PriorSpec
from bayesabc.running.backends.attempt import Simulator


@dataclass(frozen=True, kw_only=True)
class RunOptions:
    """How and where the simulations run.

    Args:
        batch_size: How many runs are chosen at a time. By default, the number of workers. Leave
            room for about 15 batches in the budget, since nothing is learned within a batch.
        tolerance: [Stop early](uncertainty.md#stopping-early), once more runs could move no
            posterior mean by more than this fraction of its standard deviation, such as 0.2. That
            is judged by half the width of `mean_low` to `mean_high` in `Result.summary`.
        workers: How many processes on this machine run simulations. By default, one for each core
            that you may use, within the limits of a container or of `SLURM_CPUS_PER_TASK`. With 1,
            runs are made in your own process, unless there is a `timeout`. With an `executor`, how
            many runs it can take at once.
        executor: [Somewhere else to run](clusters.md#executors): a `dask.distributed.Client` or a
            `concurrent.futures.Executor`.
        asynchronous: Give each free worker its next run at once, rather than wait for the whole
            batch. This helps when run times vary much. `batch_size` is then unused, and since the
            runs depend on timing, a seed does not repeat them.
        timeout: Seconds after which a run is stopped, and counts as failed. By default, no limit.
        progress: Whether to report progress, on standard error.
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
        simulate: Your simulator: a function `simulate(params, rng)`, or a `Command` that runs a
            program. `params` is a dict of parameter values, and `rng` a NumPy generator from which
            to draw all randomness. It returns an output like `observed`.
        budget: How many runs to make in all. Start with 300, or 500 for more than three parameters.
            The first runs, failed runs and those already in `store` count; those from `reuse` do
            not.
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
