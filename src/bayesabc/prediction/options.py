"""The arguments of `Result.predict`."""

import os
from collections.abc import Callable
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
