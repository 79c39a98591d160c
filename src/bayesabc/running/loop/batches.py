"""The loop of ask, simulate and tell. Its state is all in the study, so it can resume anywhere."""

import math
import statistics
import time
from collections.abc import Callable, Collection
from contextlib import nullcontext
from dataclasses import dataclass

from bayesabc import _wording as wording
from bayesabc._signals import shielded
from bayesabc._waiting import impatient
from bayesabc.campaign.campaign import Campaign
from bayesabc.posterior.fitted import StopReason
from bayesabc.problem.record import Simulation, fewest_successes
from bayesabc.problem.trial import Trial
from bayesabc.running.backends.local import Backend
from bayesabc.running.errors import SimulationError
from bayesabc.running.loop.clerk import Clerk
from bayesabc.running.loop.outages import Watch
from bayesabc.running.loop.stopping import meets_tolerance

MOST_SPARE = 0.5  # of the workers: a trial that is chosen early is chosen with less knowledge


@dataclass(frozen=True)
class Plan:
    budget: int
    batch_size: int
    asynchronous: bool
    tolerance: float | None


@dataclass
class Loop:
    campaign: Campaign
    plan: Plan
    backend: Backend
    report: Callable[[int, int], None]
    clerk: Clerk
    choosing: float = 0.0
    """Seconds that the last choice of trials took."""

    def run(self) -> StopReason:
        campaign = self.campaign
        watch = Watch(self.clerk, self.backend)
        watch.dispatcher.add(self._unfinished())
        self._show()
        try:
            reason = self._spend(watch)
        except BaseException as error:
            is_signal = not isinstance(error, Exception)
            with shielded(), impatient() if is_signal else nullcontext():
                watch.dispatcher.abandon()
                watch.leave()
            raise
        needed = fewest_successes(len(campaign.names))
        _require_successes(campaign.ledger.finished.values(), needed, campaign.successes > 0)
        return reason

    def _unfinished(self) -> list[Trial]:
        """Those that the budget has room for. A reused run that is repeated needs none."""
        campaign = self.campaign
        pending, trials = campaign.pending, campaign.ledger.trials
        reused = [trial for trial in pending if trials[trial.id].origin == "reused"]
        own = [trial for trial in pending if trials[trial.id].origin != "reused"]
        return reused + own[: max(self.plan.budget - len(campaign.own), 0)]

    def _spend(self, watch: Watch) -> StopReason:
        campaign, plan, dispatcher = self.campaign, self.plan, watch.dispatcher
        is_precise = False
        while True:
            if not is_precise and (plan.asynchronous or not dispatcher):
                watch.before_choosing()
                if plan.tolerance is not None:
                    is_precise = meets_tolerance(campaign, plan.tolerance)
                if not is_precise and (size := self._room(len(dispatcher))) > 0:
                    start = time.perf_counter()
                    dispatcher.add(campaign.ask(size))
                    self.choosing = time.perf_counter() - start
            if not dispatcher:
                watch.before_ending()
            if not dispatcher:
                return "tolerance" if is_precise else "budget"
            dispatcher.advance()
            self._show()
            waited = plan.asynchronous or not dispatcher
            if waited and len(campaign.own) >= campaign.initial_design:
                _require_successes(campaign.own, 1, campaign.successes > 0)

    def _room(self, running: int) -> int:
        plan, asked = self.plan, self.campaign.asked
        if plan.asynchronous:
            size = self.backend.capacity() + self._spare() - running
        elif asked:
            size = plan.batch_size
        else:  # whole batches, so that no worker idles through the initial design
            size = max(-(-self.campaign.design_left() // plan.batch_size), 1) * plan.batch_size
        return min(size, plan.budget - asked)

    def _spare(self) -> int:
        """Trials to queue ahead, so that no worker waits while the next are chosen.

        A worker that comes free just as one choice begins is only served by the end of the next.
        """
        lengths = [run.seconds for run in self.campaign.own if run.seconds > 0]
        if not lengths or not self.backend.holds_back():
            return 0
        share = 2 * self.choosing / statistics.fmean(lengths)
        return math.floor(min(share, MOST_SPARE) * self.backend.capacity())

    def _show(self) -> None:
        runs = self.campaign.own
        self.report(len(runs), sum(run.error is not None for run in runs))


def _require_successes(runs: Collection[Simulation], needed: int, has_stood: bool) -> None:
    errors = [run.error for run in sorted(runs, key=lambda run: run.id) if run.error is not None]
    if len(runs) - len(errors) >= needed:
        return
    if not errors:
        raise SimulationError(
            f"A result needs at least {needed} simulations, and there are {len(runs)}. "
            "Raise `budget`."
        )
    # If nothing at all has succeeded, the failures are still in doubt, and resuming repeats them.
    again = wording.repeat() + (f", after {wording.command('retry')}" if has_stood else "")
    raise SimulationError(
        f"{wording.simulator()} failed in {len(errors)} of {len(runs)} runs, too many to go on. "
        f"Fix it and {again}: those runs are tried again. If it only works in part of `prior`, "
        "narrow that, or raise `initial_design`. "
        f"The first failure:\n{errors[0]}"
    )
