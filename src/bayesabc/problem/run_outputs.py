"""Each run's output, given back to the user."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from bayesabc.data.layout import lay_out
from bayesabc.data.naming import cell_names
from bayesabc.problem.outputs import unpacked
from bayesabc.problem.record import Record


class RunOutputs(Mapping[int, Any]):
    """What the simulator returned, by the run's id. Each is unpacked anew when it is asked for."""

    def __init__(self, record: Record) -> None:
        self._observation = record.outputs.observation
        self._runs = {
            run.id: run
            for run in record.simulations
            if run.error is None or run.output is not None or run.summaries is not None
        }

    def __getitem__(self, id: int) -> Any:
        run = self._runs[id]
        if run.output is not None:
            return unpacked(run.output)
        if self._observation is None or run.summaries is None:
            return run.discrepancy
        return self._observation.as_source(run.summaries)  # all that format 1 kept

    def __iter__(self) -> Iterator[int]:
        return iter(self._runs)

    def __len__(self) -> int:
        return len(self._runs)

    def __repr__(self) -> str:
        return f"The outputs of {len(self)} simulations, by id"


def labelled_values(record: Record) -> Iterator[tuple[int, str, float]]:
    """Every number of every output: the run's id, a label, and the value."""
    data = record.outputs.data
    for id, output in RunOutputs(record).items():
        if data is not None and isinstance(output, np.ndarray | list):
            output = output if (labelled := data.labelling(output)) is None else labelled
        layout, values = lay_out(output)
        names = cell_names(layout, "output" if record.outputs.observation else "discrepancy")
        yield from ((id, name, value) for name, value in zip(names, values.tolist(), strict=True))
