"""`infer`: a whole run, from the arguments to the result."""

import signal
from collections.abc import Callable
from contextlib import closing, nullcontext
from dataclasses import asdict, replace
from typing import TypeAlias, TypeVar

from bayesabc import _signals as signals
from bayesabc._signatures import function_taking, values_of
from bayesabc._waiting import announced, impatient
from bayesabc.campaign.campaign import Campaign
from bayesabc.campaign.options import StudyOptions
from bayesabc.findings import warn_of
from bayesabc.posterior.fitted import StopReason
from bayesabc.problem.definition import Problem
from bayesabc.problem.record import fewest_successes
from bayesabc.result import Result
from bayesabc.running.backends.local import Backend
from bayesabc.running.backends.placement import make_backend
from bayesabc.running.fingerprint import version_of
from bayesabc.running.loop.batches import Loop, Plan
from bayesabc.running.loop.clerk import Clerk
from bayesabc.running.loop.outages import reopen_suspected
from bayesabc.running.loop.progress import progress_of
from bayesabc.running.options import InferCall
from bayesabc.running.programs.command import Command
from bayesabc.running.programs.command_checks import ready_to_run, with_findings_on
from bayesabc.storage.database import StoreError
from bayesabc.study import Study, campaign_of

Fit = TypeVar("Fit")
Fitting: TypeAlias = Callable[[Campaign, InferCall, StopReason], Fit]


@function_taking(InferCall)
def infer(call: InferCall) -> Result:
    """Estimate a simulator's parameters from data, in at most `budget` runs.

    The first runs are spread over the prior. A fast statistical model of the simulator, called the
    surrogate, is then fitted to the runs so far, and picks each new batch where it will learn most
    about the posterior. Most calls need only the first three arguments, `observed` and `store`.

    Ctrl-C returns the result so far, and SIGTERM raises `SystemExit`. Any exception raised once
    simulations have begun carries them, as a `Study`, in its attribute `study`.

    Returns:
        The posterior. Print it to see the estimates, and any reasons to doubt it.

    Raises:
        SimulationError: Too few runs succeed, or the machinery that runs them is broken.
        StoreError: The store cannot be used, as when it was made for another prior or other data.

    Examples:
        >>> def simulate(params, rng):
        ...     return rng.poisson(params["rate"], size=3)
        >>> result = bayesabc.infer(simulate, {"rate": (0, 20)}, 60, observed=[7, 11, 9])
        >>> print(result)
    """
    return conducted(call, "Fitting the posterior.", _result_of)


def _result_of(campaign: Campaign, call: InferCall, reason: StopReason) -> Result:
    fitted = campaign.fit(stop_reason=reason)
    return Result(with_findings_on(call.simulate, fitted, campaign.ledger))


def conducted(call: InferCall, ending: str, fit: Fitting[Fit]) -> Fit:
    """Make the runs of a call, and `fit` them, which `ending` announces."""
    call = call.checked_for_running()
    prior = Problem.of(call.prior, call).prior
    parameters = prior.parameters
    if call.reuse is None and call.budget < (design := call.design_size(len(parameters.varied))):
        raise ValueError(
            f"`budget` is {call.budget}, below the initial design of {design} runs. "
            f"Raise it to at least {design}; a few hundred is typical."
        )
    if isinstance(call.simulate, Command):
        call = replace(call, simulate=ready_to_run(call.simulate, prior, call.executor is None))
    with closing(make_backend(call.simulate, call.workers, call.executor, call.timeout)) as backend:
        batch_size = call.batch_size or backend.batch_size()
        plan = Plan(call.budget, batch_size, call.asynchronous, call.tolerance)
        study = Study(call.prior, **values_of(StudyOptions, call))
        try:
            campaign = campaign_of(study)
            reason = _carry_out(campaign, call, plan, backend)
            with announced(ending) if call.progress else nullcontext():
                fitted = fit(campaign, call, reason)
            if reason == "interrupted":
                warn_of(f"Interrupted after {len(campaign.own)} of {plan.budget} simulations.")
            return fitted
        except BaseException as error:
            raised = (
                SystemExit(128 + signal.SIGTERM) if type(error) is signals.Terminated else error
            )
            raised.study = study  # type: ignore[attr-defined]
            raised.add_note("The simulations so far are in this exception's attribute `study`.")
            if raised is error:
                raise
            raise raised from None


def _carry_out(campaign: Campaign, call: InferCall, plan: Plan, backend: Backend) -> StopReason:
    ledger, simulator = campaign.ledger, version_of(call.simulate)
    settings = asdict(plan) | {"timeout": call.timeout}
    reopen_suspected(ledger)
    try:
        # The workers go before the store is given up, and before the final fit needs the cores.
        with (
            signals.handled(),
            campaign.running(simulator, settings),
            closing(backend),
            progress_of(plan.budget, call.progress) as report,
        ):
            clerk = Clerk(campaign, flat_outputs=simulator.is_command)
            return Loop(campaign, plan, backend, report, clerk).run()
    except KeyboardInterrupt as interruption:
        try:
            with impatient():  # it may be the wait for the store that was interrupted
                ledger.refresh()
        except StoreError:
            raise interruption from None
        if campaign.successes < fewest_successes(len(campaign.names)):
            raise
        return "interrupted"
