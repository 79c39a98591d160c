"""The loop of ask, simulate and tell. Its state is all in the study, so it can resume anywhere."""

from collections.abc import Callable
from dataclasses import dataclass

from bayesabc.campaign.campaign import Campaign
from bayesabc.posterior.fitted import StopReason
from bayesabc.problem.outputs import OutputError
from bayesabc.problem.record import fewest_successes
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
        campaign, ledger = self.campaign, self.campaign.ledger
        dispatcher = Dispatcher(self.backend, self._tell)
        dispatcher.add(campaign.pending[: max(self.plan.budget - len(ledger.finished), 0)])
        self._show()
        try:
            reason = self._spend(dispatcher)
        except BaseException:
            with shielded():
                dispatcher.abandon()
            raise
        self._require_successes(fewest_successes(len(campaign.names)))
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
            if waited and len(campaign.ledger.finished) >= campaign.initial_design:
                self._require_successes(1)

    def _room(self, running: int) -> int:
        plan, asked = self.plan, len(self.campaign.ledger.trials)
        if plan.asynchronous:
            size = self.backend.capacity() - running
        elif asked:
            size = plan.batch_size
        else:  # whole batches, so that no worker idles through the initial design
            size = -(-self.campaign.initial_design // plan.batch_size) * plan.batch_size
        return min(size, plan.budget - asked)

    def _tell(self, outcome: Outcome) -> None:
        campaign, value, late = self.campaign, outcome.value, outcome.mishap == "timeout"
        try:
            if self.flat_outputs and value is not None:
                value = campaign.outputs.arranged(value)
            campaign.tell(outcome.id, value, outcome.error, outcome.seconds, late)
        except OutputError as error:
            # Before any success this is a mistake in the call; after, it is one bad run.
            if campaign.successes == 0:
                raise
            campaign.tell(outcome.id, None, str(error), outcome.seconds, timed_out=False)
        self._show()

    def _show(self) -> None:
        finished = len(self.campaign.ledger.finished)
        self.report(finished, finished - self.campaign.successes)

    def _require_successes(self, needed: int) -> None:
        if self.campaign.successes < needed:
            errors = self.campaign.record().table(self.campaign.names)["error"]
            raise SimulationError(
                f"`simulate` failed in {errors.count()} of {len(errors)} runs, too many to go on. "
                f"Fix it, or narrow `prior` to where it works. The first failure:\n"
                f"{errors.dropna().iloc[0]}"
            )
