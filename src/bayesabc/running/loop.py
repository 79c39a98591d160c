"""The loop of ask, simulate and tell. Its state is all in the study, so it can resume anywhere."""

from collections.abc import Callable, Collection
from dataclasses import dataclass

from bayesabc.campaign.campaign import Campaign
from bayesabc.posterior.fitted import StopReason
from bayesabc.problem.record import Simulation, fewest_successes
from bayesabc.problem.summariser import OutputError
from bayesabc.running.attempt import Outcome
from bayesabc.running.backends import Backend
from bayesabc.running.dispatch import Dispatcher
from bayesabc.running.signals import shielded
from bayesabc.running.stopping import is_settled


class SimulationError(RuntimeError):
    """Too few simulations succeeded to give a posterior."""


@dataclass(frozen=True)
class Plan:
    budget: int
    batch_size: int
    asynchronous: bool
    tolerance: float | None


@dataclass(frozen=True)
class Loop:
    campaign: Campaign
    plan: Plan
    backend: Backend
    report: Callable[[int, int], None]
    flat_outputs: bool
    """Whether the simulator lists its summaries, whatever the form of `observed`."""

    def run(self) -> StopReason:
        campaign = self.campaign
        dispatcher = Dispatcher(self.backend, self._tell)
        dispatcher.add(campaign.pending[: max(self.plan.budget - len(campaign.own), 0)])
        self._show()
        try:
            reason = self._spend(dispatcher)
        except BaseException:
            with shielded():
                dispatcher.abandon()
            raise
        _require_successes(campaign.ledger.finished.values(), fewest_successes(len(campaign.names)))
        return reason

    def _spend(self, dispatcher: Dispatcher) -> StopReason:
        campaign, plan, settled = self.campaign, self.plan, False
        while True:
            if not settled and (plan.asynchronous or not dispatcher):
                settled = plan.tolerance is not None and is_settled(campaign, plan.tolerance)
                if not settled and (size := self._room(len(dispatcher))) > 0:
                    dispatcher.add(campaign.ask(size))
            if not dispatcher:
                return "tolerance" if settled else "budget"
            dispatcher.advance()
            waited = plan.asynchronous or not dispatcher
            if waited and len(campaign.own) >= campaign.initial_design:
                _require_successes(campaign.own, 1)

    def _room(self, running: int) -> int:
        plan, asked = self.plan, self.campaign.asked
        if plan.asynchronous:
            size = self.backend.capacity() - running
        elif asked:
            size = plan.batch_size
        else:  # whole batches, so that no worker idles through the initial design
            size = max(-(-self.campaign.design_left() // plan.batch_size), 1) * plan.batch_size
        return min(size, plan.budget - asked)

    def _tell(self, outcome: Outcome) -> None:
        campaign, value, late = self.campaign, outcome.value, outcome.mishap == "timeout"
        try:
            if self.flat_outputs and value is not None:
                value = campaign.outputs.arranged(value)
            campaign.tell(outcome.id, value, outcome.error, outcome.seconds, late)
        except OutputError as error:
            # Before any success this is a mistake in the call; after, it is one bad run.
            if all(run.error is not None for run in campaign.own):
                raise
            campaign.tell(outcome.id, value, str(error), outcome.seconds, timed_out=False)
        self._show()

    def _show(self) -> None:
        runs = self.campaign.own
        self.report(len(runs), sum(run.error is not None for run in runs))


def _require_successes(runs: Collection[Simulation], needed: int) -> None:
    errors = [run.error for run in sorted(runs, key=lambda run: run.id) if run.error is not None]
    if len(runs) - len(errors) >= needed:
        return
    if not errors:
        raise SimulationError(
            f"A result needs at least {needed} simulations, and there are {len(runs)}. "
            "Raise `budget`."
        )
    raise SimulationError(
        f"`simulate` failed in {len(errors)} of {len(runs)} runs, too many to go on. Fix it and "
        "start a new `store`, or narrow `prior` to where it works and keep these runs with "
        f"`reuse`. The first failure:\n{errors[0]}"
    )
