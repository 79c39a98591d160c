"""From an attempt's outcome to the study's record of it."""

from dataclasses import dataclass
from typing import Any

from bayesabc.campaign.campaign import Campaign
from bayesabc.problem.summariser import OutputError
from bayesabc.problem.trial import Trial
from bayesabc.running.attempt import Outcome


@dataclass(frozen=True)
class Clerk:
    campaign: Campaign
    flat_outputs: bool
    """Whether the simulator lists its summaries, whatever the form of `observed`."""

    def trial(self, id: int) -> Trial:
        return self.campaign.ledger.trials[id].trial(self.campaign.parameters)

    def error_of(self, outcome: Outcome) -> str | None:
        """Why it would be stored as a failure. Stores nothing."""
        if outcome.error is not None:
            return outcome.error
        run = self.campaign.ledger.trials[outcome.id]
        try:
            return self.campaign.intake.outcome(run, self._value(outcome), None, None).error
        except OutputError as error:
            return str(error)

    def store(self, outcome: Outcome) -> None:
        campaign, value, late = self.campaign, outcome.value, outcome.mishap == "timeout"
        try:
            value = self._value(outcome)
            campaign.tell(outcome.id, value, outcome.error, outcome.seconds, late)
        except OutputError as error:
            # Before any success this is a mistake in the call; after, it is one bad run.
            if all(run.error is not None for run in campaign.own):
                raise
            campaign.tell(outcome.id, value, str(error), outcome.seconds, timed_out=False)

    def _value(self, outcome: Outcome) -> Any:
        is_listed = self.flat_outputs and outcome.value is not None
        return self.campaign.outputs.arranged(outcome.value) if is_listed else outcome.value
