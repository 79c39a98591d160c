"""The runs' outputs, held against the data by an error model."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from bayesabc._arrays import Array, Mask
from bayesabc.emulation import Focus, Link
from bayesabc.noise import Normal
from bayesabc.noise.additive import AdditiveTerm
from bayesabc.noise.model import ErrorModel
from bayesabc.noise.term import LARGEST, Scales, Term
from bayesabc.problem.prior import Prior
from bayesabc.problem.record import ComparedValues, RunTable
from bayesabc.sampling.peaks import peak_of

SCALE_STEPS, SCALE_ZOOMS = 15, 4  # each zoom narrows the search for an error scale eightfold
LEAST_ASSUMED = 0.005  # of the typical gap to the data, so that an exact fit still has a posterior
NEAR_BEST = 0.02  # of the rise from the best discrepancy to a poor one
POOR = 0.9  # quantile of the discrepancies
LEAST_FLOOR = 1e-12  # of the observed value, for errors that vanish with the output
# With more outputs than this, they stay on the scale of their errors. The likelihood then costs
# nothing for each of them (see `misfit.py`), and so many data leave little room for curvature.
MOST_WITH_CHOICE_OF_LINK = 500


@dataclass(frozen=True)
class Measurements:
    """Arrays have a row for each successful run."""

    run_table: RunTable
    prior: Prior
    outputs: Array
    errors: ErrorModel
    is_assumed: bool
    """Whether the user gave no error model, so that this one was made up from the best fit."""
    threshold: float

    @classmethod
    def of(cls, run_table: RunTable, prior: Prior) -> "Measurements":
        compared, threshold = run_table.compared, 0.0
        if compared is None or compared.custom:
            compared, threshold = _as_output(run_table.discrepancies)
        outputs = compared.without_error.clip(-LARGEST, LARGEST)
        errors = compared.errors or assumed_errors(compared)
        found = cls(run_table, prior, outputs, errors, compared.errors is None, threshold)
        return replace(found, errors=errors.settled(found.scales)) if errors.is_custom else found

    @cached_property
    def inputs(self) -> Array:
        return self.run_table.points[:, self.prior.varied_axes]

    @property
    def is_bounded(self) -> Mask:
        """Which inputs span [−1, 1]."""
        return np.asarray(np.abs(self.prior.box[self.prior.varied_axes]).max(axis=1) <= 1)

    @cached_property
    def best_point(self) -> Array:
        """The best run, with the error scales that suit it."""
        prior = self.prior
        point: Array = np.zeros(prior.dimension)
        scale_axes = [axis for axis in range(prior.dimension) if axis not in prior.varied_axes]
        best = -1
        for _ in range(3):  # new scales may favour another run
            earlier, best = (
                best,
                int(self.errors.misfits(self.outputs, prior.scales_at(point[None])).argmin()),
            )
            point[prior.varied_axes] = self.inputs[best]
            if best == earlier or not scale_axes:
                break
            for axis in scale_axes:
                point[axis] = self._best_along(axis, point, self.outputs[best])
            for term in self.errors.terms:
                point = self._best_together(term, point, self.outputs[best])
        return point

    @cached_property
    def scales(self) -> Scales:
        """Those (1,) that suit the best run."""
        return self.prior.scales_at(self.best_point[None])

    @cached_property
    def misfits(self) -> Array:
        """χ², under `scales`."""
        return self.errors.misfits(self.outputs, self.scales)

    @cached_property
    def ideal(self) -> Array:
        """The outputs of a perfect fit."""
        return self.errors.ideal(self.scales)

    def placed(self, inputs: Array) -> Array:
        """Points with these inputs, and the best run's error scales."""
        points = np.tile(self.best_point, (len(inputs), 1))
        points[:, self.prior.varied_axes] = inputs
        return points

    @cached_property
    def costs(self) -> Array:
        """−2 log of the posterior density, up to a constant."""
        log_priors = self.prior.space.point_log_density(self.placed(self.inputs))
        return np.asarray(self.misfits - 2 * log_priors)

    @cached_property
    def links(self) -> list[Link]:
        """The scale of the errors themselves, and perhaps logs. A unit is one sd at the data."""
        ideal, own_floors = self.ideal, self.errors.log_floors(self.scales)
        sds, at_zero = self.errors.spread(np.stack([ideal, 0 * ideal]), self.scales)
        least = LEAST_FLOOR * np.abs(ideal)
        own = Link(ideal, sds, np.maximum(own_floors, least))
        # In logs, a lone discrepancy's far runs would shrink below the noise allowed to far runs.
        if len(ideal) > MOST_WITH_CHOICE_OF_LINK or not at_zero.any() or self.threshold:
            return [own]
        return [own, Link(ideal, sds, np.maximum(at_zero, least))]

    @property
    def focus(self) -> Focus:
        """On the posterior, which reaches about 2p above the χ² of its peak."""
        reach = self.misfits[self.costs.argmin()] + 2 * self.inputs.shape[1] + 4
        remoteness = np.maximum(self.misfits - reach, 0)
        decorrelated = partial(self.errors.decorrelated, scales=self.scales)
        correlated = partial(self.errors.correlated, scales=self.scales)
        return Focus(self.links, remoteness, decorrelated, correlated)

    @cached_property
    def own_noise(self) -> float | None:
        """The variance of the simulator's own noise over the errors', summed over the outputs.
        None if no run was repeated."""
        replication = self.run_table.replication
        if not replication.differing:
            return 0.0 if replication.agreeing else None
        first, second = (
            self.errors.residuals(self.outputs[rows], self.scales) for rows in replication.pairs.T
        )
        return float(((first - second) ** 2).sum(axis=1).mean() / 2)

    def _best_together(self, term: Term, point: Array, output: Array) -> Array:
        """A term's sizes trade off against each other, as an sd and a correlation time do."""
        prior = self.prior
        axes = sorted({prior.axis_of(name) for name in term.names if name in prior.names})
        if len(axes) < 2:
            return point
        low, high = prior.box[axes].T

        def placed(shares: Array) -> Array:
            points = np.tile(point, (len(shares), 1))
            points[:, axes] = low + shares * (high - low)
            return points

        shares = peak_of(
            lambda rows: self._log_density(placed(rows), output), (point[axes] - low) / (high - low)
        ).shares
        return np.asarray(placed(shares[None])[0])

    def _log_density(self, points: Array, output: Array) -> Array:
        outputs = np.broadcast_to(output, (len(points), len(output)))
        logs = self.errors.log_likelihood(outputs, self.prior.scales_at(points))
        return np.asarray(logs + self.prior.space.point_log_density(points))

    def _best_along(self, axis: int, point: Array, output: Array) -> float:
        low, high = self.prior.box[axis]
        tried = np.tile(point, (SCALE_STEPS, 1))
        for _ in range(SCALE_ZOOMS):
            places = np.linspace(low, high, SCALE_STEPS + 2)
            tried[:, axis] = places[1:-1]
            best = int(np.argmax(self._log_density(tried, output)))
            low, high = places[best], places[best + 2]
        return float(low + high) / 2


def _as_output(discrepancies: Array) -> tuple[ComparedValues, float]:
    """A discrepancy as the one output, with its ideal just below the best; and a threshold."""
    best, poor = np.quantile(discrepancies, [0, POOR])
    margin = NEAR_BEST * (poor - best) or 1.0
    ideal = np.array([best - margin])
    compared = ComparedValues(
        discrepancies[:, None], ideal, ["discrepancy"], np.ravel, custom=False
    )
    return compared, float(best + margin)


def typical_gaps(compared: ComparedValues) -> Array:
    """Between the runs and the data: positive, and the same along each series."""
    gaps = np.abs(compared.summaries.clip(-LARGEST, LARGEST) - compared.observed)
    units = np.median(gaps, axis=0)
    for line in compared.lines:
        units[line] = np.sqrt(np.mean(units[line] ** 2)) if len(line) else 0
    return np.asarray(np.where(units > 0, units, np.maximum(gaps.max(axis=0), 1e-12)))


def assumed_errors(compared: ComparedValues) -> ErrorModel:
    """Normal errors, with one sd along each series, as large as the best run's gaps."""
    gaps = compared.summaries.clip(-LARGEST, LARGEST) - compared.observed
    units = typical_gaps(compared)
    best = np.sqrt(np.mean((gaps / units) ** 2, axis=1).min())
    sds = max(best, LEAST_ASSUMED) * units
    term = AdditiveTerm(Normal(sds), np.arange(len(sds)), compared.observed, {"sd": sds})
    return ErrorModel(compared.observed, (term,))
