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
from bayesabc.gp.probit import fit_probit
from bayesabc.problem.coordinates import SCORE_SCALE
from bayesabc.problem.record import Record
from bayesabc.surrogates.failures import SuccessModel
from bayesabc.surrogates.outputs import Measurements

FURTHEST = 4.5  # in normal scores
DETOURS = np.array([1, 0.5, -0.5, 0.2, -0.2, 0.05, -0.05, 2, -2, 4, -4, 10, -10])  # of a step
EDGE_WIDTH, EDGE_BEND = 0.05, 0.15  # in radii, and for each squared sd of the prior
FLAT_SLOPE = np.sqrt(2 / np.pi)  # of a bounded input in its score, at the centre


@dataclass(frozen=True)
class Landscape:
    measurements: Measurements
    record: Record
    surveyed: list[int]
    """The ids of the runs that looked for other valleys."""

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

    @property
    def width(self) -> float:
        """Of a posterior, in χ²."""
        return 2.0 * self.dimension

    def places_of(self, inputs: Array) -> Array:
        scores = special.ndtri(((inputs + 1) / 2).clip(1e-9, 1 - 1e-9))
        return np.where(self._is_bounded, scores, inputs / SCORE_SCALE)

    def inputs_at(self, places: Array) -> Array:
        return np.where(self._is_bounded, 2 * special.ndtr(places) - 1, SCORE_SCALE * places)

    def points_at(self, places: Array) -> Array:
        """Where runs would be made."""
        prior, inputs = self.measurements.prior, self.inputs_at(places.clip(-FURTHEST, FURTHEST))
        return prior.centred(snap(self.measurements.placed(inputs)))

    def distances(self, id: int, others: list[int]) -> Array:
        rows = [self.rows[other] for other in others]
        return np.asarray(np.linalg.norm(self.places[rows] - self.places[self.rows[id]], axis=1))

    def feasible(self, places: Array, origin: Array) -> Array:
        """Each place, or else the next best on its line through `origin`, where a run is allowed
        and would be new. A short step may leave an integer as it is, so long ones are tried too."""
        prior, found = self.measurements.prior, []
        made = {row.tobytes() for row in self.record.run_table.all_points[:, prior.varied_axes]}
        tried = origin + DETOURS[:, None] * (places - origin)[:, None]
        points = self.points_at(tried.reshape(-1, self.dimension))
        inputs = points[:, prior.varied_axes].reshape(tried.shape)
        allowed = prior.allows(points).reshape(-1, len(DETOURS))
        for line, line_inputs, is_allowed in zip(tried, inputs, allowed, strict=True):
            for place, row in zip(line[is_allowed], line_inputs[is_allowed], strict=True):
                if row.tobytes() not in made:
                    made.add(row.tobytes())
                    found.append(place)
                    break
        return np.reshape(found, (-1, self.dimension))

    def residuals(self, outputs: Array, in_logs: bool) -> Array:
        """In logs, an output that is a thousandth of its datum still shows which way to go, and one
        that is a thousand times too large does not drown the others."""
        measurements = self.measurements
        if in_logs:
            return measurements.errors.decorrelated(self._logs(outputs), measurements.scales)
        return measurements.errors.misfit_residuals(outputs, measurements.scales)

    def costs(self, in_logs: bool) -> Array:
        """Of the successful runs: the sum of squares, the prior's included."""
        misfits = self._misfits_in_logs if in_logs and self.has_logs else self.measurements.misfits
        return np.asarray(misfits + self._prior_costs)

    def cost_of(self, id: int, in_logs: bool) -> float:
        return float(self.costs(in_logs)[self.rows[id]])

    @cached_property
    def best_id(self) -> int:
        return list(self.rows)[int(self.costs(in_logs=False).argmin())]

    @property
    def best_cost(self) -> float:
        return self.cost_of(self.best_id, in_logs=False)

    @property
    def goal(self) -> float:
        """The best cost so far, or one that the errors make plausible, if that is lower."""
        return min(self.best_cost, 2.0 * (len(self.measurements.errors.observed) + self.dimension))

    @property
    def has_logs(self) -> bool:
        return len(self.measurements.links) > 1

    def around(self, id: int, radius: float) -> "LocalLandscape":
        stretches = np.where(self._is_bounded, FLAT_SLOPE, SCORE_SCALE) * radius
        centre, measurements = self.measurements.inputs[self.rows[id]], self.measurements
        offsets = (measurements.inputs - centre) / stretches
        model = LocalModel.fitted(offsets, measurements.outputs, measurements.links)
        edge = self._edge(self.places[self.rows[id]], radius)
        return LocalLandscape(self, centre, stretches, model, edge)

    def _edge(self, origin: Array, radius: float) -> SuccessModel | None:
        """Where runs begin to fail, as a plane. Far runs count for less, since it may bend."""
        run_table = self.measurements.run_table
        succeeded = ~np.isnan(run_table.all_discrepancies)
        if succeeded.all():
            return None

        def terms(places: Array) -> Array:
            offsets = places - origin
            blurs = np.hypot(EDGE_WIDTH * radius, EDGE_BEND * (offsets**2).sum(axis=1))
            plane = np.column_stack([np.full(len(places), 2 * radius), offsets])
            return np.asarray(plane / blurs[:, None])

        places = self.places_of(run_table.all_points[:, self.measurements.prior.varied_axes])
        return SuccessModel(terms, fit_probit(terms(places), succeeded))

    @cached_property
    def _is_bounded(self) -> Mask:
        return self.measurements.is_bounded

    @cached_property
    def _prior_costs(self) -> Array:
        return np.asarray((self.places**2).sum(axis=1))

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
class LocalLandscape:
    """A model of the landscape around one run."""

    landscape: Landscape
    centre: Array
    stretches: Array
    model: LocalModel
    edge: SuccessModel | None

    def log_chance(self, places: Array) -> Array:
        """That a run succeeds."""
        return np.zeros(len(places)) if self.edge is None else self.edge.log_chance(places)

    def residuals(self, places: Array, in_logs: bool) -> Array:
        offsets = (self.landscape.inputs_at(places) - self.centre) / self.stretches
        return self.landscape.residuals(self.model(offsets), in_logs)
