"""The misfit of a solver, as the search for its best fit sees it.

Places are the inputs' normal scores under the prior. So there are no bounds, a rate near zero moves
by factors, and the prior pulls a parameter that the data leave alone back from the edge.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from bayesabc._arrays import Array, Mask, snap
from bayesabc.emulation import Link, LocalModel
from bayesabc.problem.coordinates import SCORE_SCALE
from bayesabc.problem.record import Record
from bayesabc.surrogates.measured import Measurements

FURTHEST = 4.5  # in normal scores
FLAT_SLOPE = np.sqrt(2 / np.pi)  # of a bounded input in its score, at the centre


@dataclass(frozen=True)
class Landscape:
    measurements: Measurements
    record: Record

    @cached_property
    def rows(self) -> dict[int, int]:
        """For the id of each successful run, its row."""
        ids = [run.id for run in self.record.simulations if not np.isnan(run.discrepancy)]
        return {id: row for row, id in enumerate(ids)}

    @cached_property
    def finished(self) -> set[int]:
        return {run.id for run in self.record.simulations}

    @cached_property
    def places(self) -> Array:
        return self.places_of(self.measurements.inputs)

    @property
    def dimension(self) -> int:
        return int(self.places.shape[1])

    def places_of(self, inputs: Array) -> Array:
        scores = special.ndtri(((inputs + 1) / 2).clip(1e-9, 1 - 1e-9))
        return np.where(self._is_bounded, scores, inputs / SCORE_SCALE)

    def inputs_at(self, places: Array) -> Array:
        return np.where(self._is_bounded, 2 * special.ndtr(places) - 1, SCORE_SCALE * places)

    def points_at(self, places: Array) -> Array:
        """Where runs would be made."""
        prior, inputs = self.measurements.prior, self.inputs_at(places.clip(-FURTHEST, FURTHEST))
        return prior.centred(snap(self.measurements.placed(inputs)))

    def allows(self, places: Array) -> Mask:
        return self.measurements.prior.allows(self.points_at(places))

    def residuals(self, outputs: Array, in_logs: bool) -> Array:
        """In logs, an output that is a thousandth of its datum still shows which way to go, and one
        that is a thousand times too large does not drown the others."""
        measurements = self.measurements
        if in_logs:
            return measurements.errors.decorrelated(self._logs(outputs))
        return measurements.errors.residuals(outputs, measurements.scales)

    def costs(self, in_logs: bool) -> Array:
        """Of the successful runs: the sum of squares, the prior's included."""
        misfits = self._misfits_in_logs if in_logs else self.measurements.misfits
        return np.asarray(misfits + (self.places**2).sum(axis=1))

    @property
    def has_logs(self) -> bool:
        return len(self.measurements.links) > 1

    @cached_property
    def shape_costs(self) -> Array:
        """−1 times each run's correlation with the data."""
        link = self.measurements.links[-1]
        floors = np.where(np.isfinite(link.floors), link.floors, link.units)
        rows = np.arcsinh(np.vstack([link.anchors, self.measurements.outputs]) / floors)
        rows -= rows.mean(axis=1, keepdims=True)
        return np.asarray(-rows[1:] @ rows[0] / (np.linalg.norm(rows[1:], axis=1) + 1e-300))

    def around(self, row: int, radius: float) -> "Neighbourhood":
        stretches = np.where(self._is_bounded, FLAT_SLOPE, SCORE_SCALE) * radius
        centre, measurements = self.measurements.inputs[row], self.measurements
        offsets = (measurements.inputs - centre) / stretches
        model = LocalModel.fitted(offsets, measurements.outputs, measurements.links)
        return Neighbourhood(self, centre, stretches, model)

    @cached_property
    def _is_bounded(self) -> Mask:
        return self.measurements.is_bounded

    @cached_property
    def _misfits_in_logs(self) -> Array:
        return np.asarray((self.residuals(self.measurements.outputs, True) ** 2).sum(axis=1))

    @cached_property
    def _logs(self) -> Link:
        """Every output counts alike, and all together as much as their errors make them."""
        link = self.measurements.links[-1]
        if not np.isfinite(link.floors).all():
            return link
        sizes = np.hypot(link.anchors, link.floors)
        return Link(link.anchors, sizes / np.sqrt(np.mean((sizes / link.units) ** 2)), link.floors)


@dataclass(frozen=True)
class Neighbourhood:
    """A model of the landscape around one run."""

    landscape: Landscape
    centre: Array
    stretches: Array
    model: LocalModel

    def residuals(self, places: Array, in_logs: bool) -> Array:
        offsets = (self.landscape.inputs_at(places) - self.centre) / self.stretches
        return self.landscape.residuals(self.model(offsets), in_logs)
