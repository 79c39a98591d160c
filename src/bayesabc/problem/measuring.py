"""Each run as it might have been measured: with a draw of the error that `noise` describes.

The summaries then vary as the data's do, so any model of their noise aims at the right posterior.
"""

import numpy as np

from bayesabc._arrays import Array
from bayesabc.problem.outputs import Outputs, unpacked
from bayesabc.problem.parameters import Parameters
from bayesabc.problem.summariser import OutputError


class Measuring:
    def __init__(self, outputs: Outputs, parameters: Parameters) -> None:
        self._outputs, self._parameters = outputs, parameters
        self._drawn: dict[tuple[int, bytes], Array] = {}

    def summaries(self, values: Array, seed: int, summaries: Array, output: str | None) -> Array:
        """Of one run, always the same. They hold NaN if `summarise` fails on what was drawn."""
        key = seed, values.tobytes() + summaries.tobytes()
        if key not in self._drawn:
            self._drawn[key] = self._draw(values, seed, summaries, output)
        return self._drawn[key]

    def typical_scales(self, values: Array) -> dict[str, Array]:
        """The median (1,) of each error scale over the runs (t, p)."""
        return self._parameters.scales(np.median(values, axis=0)[None])

    def _draw(self, values: Array, seed: int, summaries: Array, output: str | None) -> Array:
        outputs, errors, data = self._outputs, self._outputs.errors, self._outputs.data
        assert errors is not None
        assert data is not None
        scales = self._parameters.scales(values[None])
        # A stream apart from the one that the simulator had.
        rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(2**32,)))
        if outputs.summariser is None:
            return np.asarray(errors.in_order(data.compared).draw(summaries[None], scales, rng)[0])
        assert output is not None
        measured = errors.draw(data.select(unpacked(output))[None], scales, rng)[0]
        try:
            return outputs.summaries(data.filled(measured))
        except OutputError:
            return np.full(len(summaries), np.nan)
