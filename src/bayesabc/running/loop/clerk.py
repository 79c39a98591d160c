"""From an attempt's outcome to the study's record of it."""

from dataclasses import dataclass, field
from typing import Any

from bayesabc.campaign.campaign import Campaign
from bayesabc.problem.summariser import OutputError, PairingError
from bayesabc.problem.trial import Trial
from bayesabc.running.backends.attempt import Outcome

MOST_HELD = 8  # more would suit a simulator that mostly stops early, and waste more on a mistake


@dataclass(frozen=True)
class Clerk:
    campaign: Campaign
    flat_outputs: bool
    """Whether the simulator lists its summaries, whatever the form of `observed`."""
    _held: list[tuple[Outcome, OutputError]] = field(default_factory=list)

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

    def store(self, outcome: Outcome) -> list[Outcome]:
        """Returns the outcomes that are now stored, which may include earlier ones."""
        campaign, value, late = self.campaign, outcome.value, outcome.mishap == "timeout"
        try:
            value = self._value(outcome)
            campaign.tell(outcome.id, value, outcome.error, outcome.seconds, late)
        except OutputError as error:
            if isinstance(error, PairingError):
                raise
            if not self._has_succeeded():
                self._hold(outcome, error)
                return []
            campaign.tell(outcome.id, value, str(error), outcome.seconds, timed_out=False)
        if not (self._held and self._has_succeeded()):
            return [outcome]
        earlier, self._held[:] = [held for held, _ in self._held], []
        return [outcome, *(stored for held in earlier for stored in self.store(held))]

    def require_none_held(self) -> None:
        if self._held:
            raise self._held[0][1]

    def _hold(self, outcome: Outcome, error: OutputError) -> None:
        """Before any success, an output that does not match is a mistake in the call. But one that
        is only too short may be one bad run, which a later success would show."""
        self._held.append((outcome, error))
        if not error.is_short:
            raise error
        if len(self._held) >= MOST_HELD:
            self.require_none_held()

    def _has_succeeded(self) -> bool:
        return any(run.error is None for run in self.campaign.own)

    def _value(self, outcome: Outcome) -> Any:
        is_listed = self.flat_outputs and outcome.value is not None
        return self.campaign.outputs.arranged(outcome.value) if is_listed else outcome.value
