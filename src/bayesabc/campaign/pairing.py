"""Keeps every run of a study under one pairing, which its first runs decide.

A store holds each whole output, so a run that was stored under another pairing is read again.
"""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from bayesabc.problem.measuring import Measuring
from bayesabc.problem.outputs import Outputs, unpacked
from bayesabc.problem.pairing import MOST_RUNS, Sample, paired, witnesses_among
from bayesabc.problem.parameters import Parameters
from bayesabc.problem.record import Simulation
from bayesabc.problem.summariser import OutputError, PairingError
from bayesabc.storage.ledger import Ledger


class Pairing:
    def __init__(self, outputs: Outputs, parameters: Parameters, ledger: Ledger) -> None:
        self._given, self._parameters, self._ledger = outputs, parameters, ledger
        self._outputs = outputs
        self._measuring = Measuring(outputs, parameters)
        self._seen: dict[int, Simulation] | None = None
        self._first_ids: list[int] = []
        self._witnesses: list[Simulation] = []
        self._is_settled = False
        self._refusal: OutputError | None = None
        self._trusts_released = False

    @property
    def outputs(self) -> Outputs:
        if self._given.infers_labels and self._ledger.finished is not self._seen:
            self._catch_up()
        return self._outputs

    @property
    def measuring(self) -> Measuring | None:
        return None if self._outputs.errors is None else self._measuring

    def outputs_for(self, run: Simulation, output: Any) -> Outputs:
        """By which a new output is read. Raises `OutputError`."""
        current = self.outputs
        if self._refusal is not None:
            raise PairingError(str(self._refusal))
        if self._is_settled or not current.infers_labels:
            return current
        new = run.trial(self._parameters).params, output
        try:
            return paired(current, self._parameters.varied, chain(self._samples(), [new]))
        except OutputError:
            if self._witnesses:
                current.summaries(output)  # one bad run is no reason to doubt the others
            raise

    def _catch_up(self) -> None:
        runs = sorted(self._ledger.finished.values(), key=lambda run: run.id)
        done = [run for run in runs if run.error is None]
        if any(run.output is None for run in done):  # format 1 kept too little to read again
            self._seen, self._is_settled = self._ledger.finished, True
            if self._given.pairing:
                raise ValueError(
                    "This store's first runs kept no whole output, so `layout` and `interpolate` "
                    "cannot apply to them. Start a new `store`, with `reuse` set to this one."
                )
            return
        if (first_ids := [run.id for run in done[:MOST_RUNS]]) != self._first_ids:
            self._choose_witnesses(done)
            self._first_ids = first_ids
        is_stale = partial(self._is_stale, self._outputs.pairing)
        if any(map(is_stale, runs)):
            self._ledger.restate(lambda r: r.read_again(self._outputs) if is_stale(r) else r)
        self._seen = self._ledger.finished

    def _choose_witnesses(self, done: list[Simulation]) -> None:
        params = ((run.trial(self._parameters).params, run) for run in done)
        found, is_enough = witnesses_among(self._parameters.varied, params)
        witnesses = [run for _, run in found]
        if [run.id for run in witnesses] != [run.id for run in self._witnesses]:
            self._witnesses, self._is_settled = witnesses, is_enough or len(done) > len(witnesses)
            self._decide()

    def _decide(self) -> None:
        """If no reading pairs the stored runs, they stay as they are, and new ones are refused."""
        outputs, self._refusal = self._outputs, None
        try:
            outputs = paired(outputs, self._parameters.varied, self._samples())
        except OutputError as error:
            outputs, self._refusal = self._as_stored(error), error
        if outputs is not self._outputs:
            self._outputs, self._measuring = outputs, Measuring(outputs, self._parameters)
        self._trusts_released = self._refusal is not None or self._agrees_with_released()

    def _as_stored(self, error: OutputError) -> Outputs:
        first = self._witnesses[0]
        candidates = [self._outputs, self._given]
        with suppress(OutputError):
            candidates.append(paired(self._given, self._parameters.varied, [next(self._samples())]))
        for outputs in candidates:
            if outputs.pairing == (first.pairing or ""):
                return outputs
        raise error

    def _agrees_with_released(self) -> bool:
        """An earlier release paired some labels otherwise, such as those with time zones."""
        runs = self._ledger.finished.values()
        first = next((run for run in runs if run.pairing is None and run.error is None), None)
        if first is None or self._outputs.pairing:
            return first is None and not self._outputs.pairing
        return np.array_equal(
            np.asarray(first.read_again(self._outputs).summaries), np.asarray(first.summaries)
        )

    def _is_stale(self, pairing: str, run: Simulation) -> bool:
        if run.output is None or run.summaries is None:
            return False
        if run.pairing is None:
            return not self._trusts_released
        return run.pairing != pairing

    def _samples(self) -> Iterator[Sample]:
        for run in self._witnesses:
            assert run.output is not None
            yield run.trial(self._parameters).params, unpacked(run.output)
