"""From the options `workers`, `executor` and `timeout` to where the trials run."""

from concurrent.futures import Executor
from typing import Any

from bayesabc.running.backends.attempt import Simulator
from bayesabc.running.backends.cores import cores
from bayesabc.running.backends.dask_client import OnDask
from bayesabc.running.backends.executors import OnExecutor
from bayesabc.running.backends.local import Backend, LocalWorkers, ThisProcess


def make_backend(
    simulate: Simulator, workers: int | None, executor: Any, timeout: float | None
) -> Backend:
    """No process starts until a trial is submitted."""
    if hasattr(executor, "get_executor"):
        return OnDask(simulate, executor, workers, timeout)
    if isinstance(executor, Executor):
        return OnExecutor(simulate, executor, workers, timeout)
    if executor is not None:
        raise TypeError(
            f"`executor` is a {type(executor).__name__}. Pass a dask.distributed.Client or a "
            "concurrent.futures.Executor."
        )
    count = workers or cores()
    if count == 1 and timeout is None:
        return ThisProcess(simulate)
    return LocalWorkers(simulate, count, timeout)
