"""The arguments of `Result.predict` and `Result.scenarios`."""

import os
import secrets
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

from bayesabc.problem.arguments import finite_number, flag, function_of, whole_number
from bayesabc.problem.limits import MOST_DRAWS

USUAL_DRAWS = 1000
FOR_REAL_RUNS = ("workers", "executor", "timeout", "store")


@dataclass(frozen=True)
class PredictCall:
    """The arguments of `Result.predict`.

    Args:
        n: How many draws; by default 1,000. With `simulate` it must be given, as each costs a run.
        seed: None gives new draws each time. Under one seed, two scenarios get the same parameters
            and random numbers, so their draws can be compared in pairs.
        conditional: Whether the draws follow the course that chance took in the data, such as an
            epidemic that ran early, or a correlated error. False starts every draw afresh, so that
            it depends on the data only through the parameters.
        noise: Whether to add the study's measurement error, if it has one.
        simulate: Make real runs of this function or `Command`: the study's own simulator, or a
            scenario with the same parameters. They do not count against the study's budget.
        workers: Processes on this machine for the real runs, by default one for each core.
        executor: A `dask.distributed.Client` or a `concurrent.futures.Executor` to run them on.
        timeout: Seconds after which a real run is stopped, and counts as failed.
        store: A file for the real runs, apart from the study's. The same call then resumes.
        progress: Whether to report the real runs' progress, on standard error.
    """

    n: int | None = None
    seed: int | None = 0
    _: KW_ONLY
    conditional: bool = True
    noise: bool = True
    simulate: Callable[..., Any] | None = None
    workers: int | None = None
    executor: Any = None
    timeout: float | None = None
    store: str | os.PathLike[str] | None = None
    progress: bool = True

    @property
    def size(self) -> int:
        return USUAL_DRAWS if self.n is None else self.n

    def checked(self) -> "PredictCall":
        if self.simulate is not None:
            function_of("simulate", self.simulate, "params", "rng")
            if self.n is None:
                raise TypeError("With `simulate`, each draw costs a run. Say how many, as `n`.")
        elif given := [name for name in FOR_REAL_RUNS if getattr(self, name) is not None]:
            raise ValueError(f"`{given[0]}` is for real runs. Give `simulate` too, or drop it.")
        timeout = None if self.timeout is None else finite_number("timeout", self.timeout)
        if timeout is not None and timeout <= 0:
            raise ValueError(f"`timeout` is {timeout}. Pass a positive number of seconds.")
        return replace(
            self,
            n=whole_number("n", self.size, 1, MOST_DRAWS),
            seed=None if self.seed is None else whole_number("seed", self.seed, 0),
            conditional=flag("conditional", self.conditional),
            noise=flag("noise", self.noise),
            workers=None if self.workers is None else whole_number("workers", self.workers, 1),
            timeout=timeout,
        )


@dataclass(frozen=True)
class ScenariosCall:
    """The arguments of `Result.scenarios`.

    Args:
        scenarios: A function or `Command` for each name, all with the study's parameters. The first
            is taken to be what gave the data, and is usually the study's own simulator.
        runs: How many real runs to make of each. They do not count against the study's budget.
        seed: None gives new draws each time.
        noise: Whether to add the study's measurement error, if it has one.
        workers: Processes on this machine, by default one for each core.
        executor: A `dask.distributed.Client` or a `concurrent.futures.Executor` to run them on.
        timeout: Seconds after which a run is stopped, and counts as failed.
        store: A file for the runs, apart from the study's. The same call then resumes, and can add
            runs or scenarios.
        progress: Whether to report progress, on standard error.
    """

    scenarios: Mapping[str, Callable[..., Any]]
    runs: int = 100
    seed: int | None = 0
    _: KW_ONLY
    noise: bool = True
    workers: int | None = None
    executor: Any = None
    timeout: float | None = None
    store: str | os.PathLike[str] | None = None
    progress: bool = True

    def of_each(self) -> dict[str, PredictCall]:
        """Checked. They share a seed, even if it is a new one."""
        given = self.scenarios
        if not (
            isinstance(given, Mapping) and given and all(isinstance(name, str) for name in given)
        ):
            raise TypeError(
                "`scenarios` must name each simulator, as in "
                '{"usual": simulate, "vaccine": with_vaccine}.'
            )
        runs, seed = whole_number("runs", self.runs, 1), self.seed
        shared = {name: getattr(self, name) for name in (*FOR_REAL_RUNS, "noise", "progress")}
        for name, simulate in given.items():
            function_of(f"scenarios[{name!r}]", simulate, "params", "rng")
        if seed is None and self.store is None:
            seed = secrets.randbits(32)
        return {
            name: PredictCall(runs, seed, simulate=simulate, **shared).checked()
            for name, simulate in given.items()
        }
