"""`infer`: a loop of ask, simulate and tell."""

from contextlib import closing
from typing import Any

import loky

from bayesabc.posterior.findings import warn_of
from bayesabc.problem.arguments import finite_number, function_of, whole_number
from bayesabc.problem.outputs import Distance, OutputError
from bayesabc.problem.prior import Constraint, PriorSpec
from bayesabc.problem.record import fewest_successes
from bayesabc.result import Result, StopReason
from bayesabc.running.attempt import Outcome, Simulator
from bayesabc.running.progress import progress_bar
from bayesabc.running.stopping import ToleranceRule
from bayesabc.running.workers import Workers, start_workers
from bayesabc.study import Study


class SimulationError(RuntimeError):
    """Too few simulations succeeded to give a posterior."""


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
    seed: int | None = None,
    progress: bool = True,
) -> Result:
    """Estimate the ABC posterior of a simulator's parameters from at most `budget` runs.

    Ctrl-C returns the result so far. An exception raised once simulations have begun carries them,
    as a `Study`, in its attribute `study`.

    Args:
        simulate: `simulate(params, rng)` returns a discrepancy or, when `observed` is given,
            summaries shaped like it. It should draw its randomness from `rng`.
        prior: Bounds or a SciPy distribution for each name, or a `JointPrior`.
        budget: Simulations in all, the initial design and failures included.
        batch_size: Simulations chosen at a time. By default, the number of workers.
        tolerance: Stop once the 95% interval of every posterior mean has a half-width of at most
            this fraction of the posterior sd.
        workers: Local processes, by default one for each core. 1 runs in this process.
        progress: Whether to show a progress bar.

    The other arguments are those of `Study`.
    """
    function_of("simulate", simulate, "params", "rng")
    budget = whole_number("budget", budget, 1)
    workers = loky.cpu_count() if workers is None else whole_number("workers", workers, 1)
    batch_size = whole_number("batch_size", workers if batch_size is None else batch_size, 1)
    if tolerance is not None and finite_number("tolerance", tolerance) <= 0:
        raise ValueError(f"`tolerance` is {tolerance}. Pass a positive fraction, such as 0.2.")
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
        seed=seed,
    )
    if budget < study.initial_design:
        raise ValueError(
            f"`budget` is {budget}, below the initial design of {study.initial_design} runs. "
            f"Raise it to at least {study.initial_design}; a few hundred is typical."
        )
    rule = None if tolerance is None else ToleranceRule(tolerance, study)
    with closing(start_workers(simulate, workers)) as pool:
        try:
            reason = _spend(study, pool, budget, batch_size, rule, progress)
            result = study.result()
        except BaseException as error:
            error.study = study  # type: ignore[attr-defined]
            error.add_note("The simulations so far are in this exception's attribute `study`.")
            raise
    result.stop_reason = reason
    if reason == "interrupted":
        warn_of(f"Interrupted after {len(result.simulations)} of {budget} simulations.")
    return result


def _spend(
    study: Study,
    pool: Workers,
    budget: int,
    batch_size: int,
    rule: ToleranceRule | None,
    progress: bool,
) -> StopReason:
    # The initial design is rounded up to whole batches, so that no worker idles through it.
    size, spent = -(-study.initial_design // batch_size) * batch_size, 0
    fewest = fewest_successes(len(study.names))
    try:
        with progress_bar(budget, progress) as bar:
            while spent < budget:
                for outcome in pool.run(study.ask(min(size, budget - spent))):
                    _tell(study, outcome)
                    spent += 1
                    bar.advance(bar.task_ids[0])
                _require_successes(study, 1)
                if rule is not None and rule.is_met():
                    return "tolerance"
                size = batch_size
    except KeyboardInterrupt:
        if study.successes < fewest:
            raise
        return "interrupted"
    _require_successes(study, fewest)
    return "budget"


def _tell(study: Study, outcome: Outcome) -> None:
    try:
        study.tell(outcome.id, outcome.value, error=outcome.error, seconds=outcome.seconds)
    except OutputError as error:
        # Before any success this is a mistake in the call; after, it is one bad run.
        if study.successes == 0:
            raise
        study.tell(outcome.id, error=str(error), seconds=outcome.seconds)


def _require_successes(study: Study, needed: int) -> None:
    if study.successes < needed:
        errors = study.simulations["error"]
        raise SimulationError(
            f"`simulate` failed in {errors.count()} of {len(errors)} runs, too many to go on. "
            f"Fix it, or narrow `prior` to where it works. The first failure:\n"
            f"{errors.dropna().iloc[0]}"
        )
