"""`infer`: a whole run, from the arguments to the result."""

import os
import signal
from contextlib import closing
from dataclasses import asdict, replace
from typing import Any

from bayesabc.posterior.findings import warn_of
from bayesabc.problem.arguments import finite_number, flag, function_of, whole_number
from bayesabc.problem.limits import check_runs
from bayesabc.problem.outputs import Distance
from bayesabc.problem.prior import Constraint, Prior, PriorSpec
from bayesabc.problem.record import fewest_successes, usual_design
from bayesabc.result import Result, fitted_posterior
from bayesabc.running import signals
from bayesabc.running.attempt import Simulator
from bayesabc.running.backends import Backend, make_backend
from bayesabc.running.command import Command
from bayesabc.running.loop import Loop, Plan
from bayesabc.running.progress import progress_of
from bayesabc.study import Study


def infer(
    simulate: Simulator,
    prior: PriorSpec,
    budget: int,
    *,
    observed: Any = None,
    distance: Distance | None = None,
    threshold: float | None = None,
    constraint: Constraint | None = None,
    batch_size: int | None = None,
    acquisition: str = "eiv",
    surrogate: str = "auto",
    kernel: str = "squared_exponential",
    initial_design: int | None = None,
    soft_design: bool = True,
    tolerance: float | None = None,
    workers: int | None = None,
    executor: Any = None,
    asynchronous: bool = False,
    timeout: float | None = None,
    store: str | os.PathLike[str] | None = None,
    seed: int | None = None,
    progress: bool = True,
) -> Result:
    """Estimate the posterior of a simulator's parameters from at most `budget` runs.

    Ctrl-C returns the result so far, and SIGTERM raises `SystemExit`. Any exception raised once
    simulations have begun carries them, as a `Study`, in its attribute `study`.

    Args:
        simulate: `simulate(params, rng)` returns a discrepancy or, when `observed` is given,
            summaries shaped like it. It should draw its randomness from `rng`. Or a `Command`.
        prior: Bounds or a SciPy distribution for each name, or a `JointPrior`.
        budget: Simulations in all, the initial design, failures and stored ones included.
        batch_size: Simulations chosen at a time. By default, the number of workers.
        tolerance: Stop once the 95% interval of every posterior mean has a half-width of at most
            this fraction of the posterior sd.
        workers: Local processes, by default one for each core. 1 runs in this process, unless
            there is a timeout. With an executor, how many runs it can take at once.
        executor: A `dask.distributed.Client` or a `concurrent.futures.Executor` to run on.
        asynchronous: Give each free worker its next point at once, rather than wait for the batch.
            The run then depends on timing, and a seed does not repeat it.
        timeout: Seconds after which a run is stopped, and counts as failed.
        store: An SQLite file that keeps each result as it arrives. The same call again resumes.
        progress: Whether to report progress on standard error.

    The other arguments are those of `Study`.
    """
    function_of("simulate", simulate, "params", "rng")
    budget = check_runs("budget", whole_number("budget", budget, 1))
    workers = None if workers is None else whole_number("workers", workers, 1)
    if tolerance is not None and (tolerance := finite_number("tolerance", tolerance)) <= 0:
        raise ValueError(f"`tolerance` is {tolerance}. Pass a positive fraction, such as 0.2.")
    if timeout is not None and (timeout := finite_number("timeout", timeout)) <= 0:
        raise ValueError(f"`timeout` is {timeout}. Pass a positive number of seconds.")
    names = Prior(prior).names
    design = usual_design(len(names)) if initial_design is None else initial_design
    if budget < whole_number("initial_design", design, 1):
        raise ValueError(
            f"`budget` is {budget}, below the initial design of {design} runs. "
            f"Raise it to at least {design}; a few hundred is typical."
        )
    if isinstance(simulate, Command):
        simulate._check(names, here=executor is None)
    with closing(make_backend(simulate, workers, executor, timeout)) as backend:
        size = whole_number(
            "batch_size", backend.capacity() if batch_size is None else batch_size, 1
        )
        plan = Plan(budget, size, flag("asynchronous", asynchronous), tolerance)
        study = Study(
            prior,
            observed=observed,
            distance=distance,
            threshold=threshold,
            constraint=constraint,
            acquisition=acquisition,
            surrogate=surrogate,
            kernel=kernel,
            initial_design=initial_design,
            soft_design=soft_design,
            store=store,
            seed=seed,
        )
        try:
            return _carry_out(study, simulate, plan, backend, timeout, progress)
        except BaseException as error:
            raised = (
                SystemExit(128 + signal.SIGTERM) if type(error) is signals.Terminated else error
            )
            raised.study = study  # type: ignore[attr-defined]
            raised.add_note("The simulations so far are in this exception's attribute `study`.")
            if raised is error:
                raise
            raise raised from None


def _carry_out(
    study: Study,
    simulate: Simulator,
    plan: Plan,
    backend: Backend,
    timeout: float | None,
    progress: bool,
) -> Result:
    ledger, is_command = study._ledger, isinstance(simulate, Command)
    label = (
        repr(simulate) if is_command else getattr(simulate, "__qualname__", type(simulate).__name__)
    )
    try:
        # The workers go before the store is given up, and before the final fit needs the cores.
        with signals.handled(), ledger.driven(), closing(backend):
            with ledger.editing() as entries:
                entries.notes["run"] = asdict(plan) | {"timeout": timeout, "simulator": label}
            with progress_of(plan.budget, progress) as report:
                reason = Loop(study, plan, backend, report, is_command).run()
    except KeyboardInterrupt:
        if study.successes < fewest_successes(len(study.names)):
            raise
        reason = "interrupted"
    fitted = fitted_posterior(study.result(warn=False))
    fitted.provenance = replace(fitted.provenance, stop_reason=reason)
    result = Result(fitted)
    if reason == "interrupted":
        warn_of(f"Interrupted after {len(ledger.finished)} of {plan.budget} simulations.")
    return result
