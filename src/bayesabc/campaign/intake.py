"""From what a simulator returned to an outcome, never read otherwise than the runs before it."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

import numpy as np

from bayesabc import _wording as wording
from bayesabc.campaign.pairing import Pairing
from bayesabc.data.labels import show
from bayesabc.findings import warn_before_running
from bayesabc.posterior.simulator_checks import check_simulator
from bayesabc.problem.arguments import finite_number
from bayesabc.problem.outputs import Outputs, unpacked
from bayesabc.problem.record import Simulation
from bayesabc.problem.summariser import OutputError
from bayesabc.problem.versions import SimulatorVersion
from bayesabc.storage.database import StoreError
from bayesabc.storage.ledger import Ledger

REORDERED = "`observed` is in another order than when the store was made"


class Intake:
    def __init__(self, pairing: Pairing, ledger: Ledger) -> None:
        self._pairing, self._ledger = pairing, ledger
        self._simulator: SimulatorVersion | None = None
        self._is_same_simulator = False

    @property
    def _outputs(self) -> Outputs:
        return self._pairing.outputs

    def outcome(
        self,
        trial: Simulation,
        value: Any,
        error: str | None,
        seconds: float | None,
        timed_out: bool = False,
    ) -> Simulation:
        """A value that comes with an error is kept if it can be, for `reuse` to try again."""
        seconds = np.nan if seconds is None else finite_number("seconds", seconds)
        run = replace(trial.unfinished(), seconds=seconds, simulator=self._simulator)
        if error is None:
            # The same simulator lists its numbers as it always did, whatever became of `observed`.
            if not self._is_same_simulator and self._outputs.relies_on_another_order(value):
                raise _order_in_doubt()
            self._check_order_of_keys(value)
            return run.completed(self._pairing.outputs_for(run, value), value)
        output = None
        if value is not None and self._outputs.observation is not None:
            with suppress(OutputError):
                output = self._outputs.packed(value)
        return replace(run.failed(error, output), timed_out=timed_out)

    @contextmanager
    def from_simulator(self, simulator: SimulatorVersion) -> Iterator[None]:
        """Warn if it has changed, and credit it with the outcomes of the block."""
        runs, data = self._ledger.finished.values(), self._outputs.data
        changes = list(check_simulator(runs, simulator))
        is_same = not changes and any(run.simulator is not None for run in runs)
        is_reordered = data is not None and data.first_order is not None
        if simulator.is_command and is_reordered and not self._has_read_labels():
            if not is_same:
                raise _order_in_doubt()
            warn_before_running(
                f"{REORDERED}. The command has not changed, so its numbers are still taken in the "
                "first order. If that was wrong, start a new `store` with `reuse` set to this one."
            )
        warn_before_running(*changes)
        self._simulator, self._is_same_simulator = simulator, is_same
        try:
            yield
        finally:
            self._simulator, self._is_same_simulator = None, False

    def _first_output(self) -> Any:
        outputs = (run.output for run in self._ledger.finished.values() if run.error is None)
        return unpacked(packed) if (packed := next(filter(None, outputs), None)) else None

    def _has_read_labels(self) -> bool:
        """A command that writes a table with a header is matched in any order."""
        first = self._first_output()
        is_bare = first is None or isinstance(first, np.ndarray)
        return not is_bare and not self._outputs.relies_on_another_order(first)

    def _check_order_of_keys(self, value: Any) -> None:
        """Against data without labels, a mapping is read in its own order, which must not vary."""
        if not (isinstance(value, Mapping) and self._outputs.is_unlabelled):
            return
        first = self._first_output()
        if isinstance(first, Mapping) and list(map(show, first)) != list(map(show, value)):
            raise OutputError(
                f"{wording.simulator()} returned the keys {list(value)}, but earlier "
                f"{list(first)}, and `observed` has no labels to match them by. Make `observed` a "
                "mapping too."
            )


def _order_in_doubt() -> StoreError:
    return StoreError(
        f"{REORDERED}, and the simulator's numbers have no labels, so they could be in either "
        "order. Put `observed` and the simulator back in their first order, or start a new `store`."
    )
