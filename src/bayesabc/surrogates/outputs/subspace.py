"""The likelihood of measured data, for a solver with many parameters.

No budget can teach an emulator every direction. What it leaves unexplained in runs from the
posterior is treated as more error of the data, the same everywhere. So the posterior narrows only
along the directions that the runs have shown to matter, and keeps the prior's spread in the rest.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from bayesabc._arrays import Array, Indices, steady_svd
from bayesabc.emulation.emulator import ErrorCovariance
from bayesabc.emulation.wide import fit_wide_emulator
from bayesabc.gp.kernels import Kernel
from bayesabc.gp.low_rank import spaced
from bayesabc.gp.wide import WideProcess
from bayesabc.gp.wide_tuning import Relevance
from bayesabc.noise.term import Scales
from bayesabc.problem.inputs import EmulatorInputs
from bayesabc.sampling.hamiltonian import Guide
from bayesabc.surrogates.outputs.confirmation import SCATTER_MARGIN
from bayesabc.surrogates.outputs.likelihood import Gaps
from bayesabc.surrogates.outputs.measurements import Measurements
from bayesabc.surrogates.outputs.pull import Pull
from bayesabc.surrogates.outputs.surrogate import (
    CHECKED_DIRECTIONS,
    NOTABLE_OWN_NOISE,
    MeasuredLikelihood,
    with_rest,
)
from bayesabc.surrogates.protocol import Memory, Moves, Residuals, Responses

if TYPE_CHECKING:
    from bayesabc.surrogates.review import Review

NEAR_SHARE, FEWEST_NEAR = 0.25, 40  # of the runs, which show the emulator's error where it matters
WILD = 10.0  # times the median squared error, beyond which a run's counts no further
DIFFERENCE = 1e-6
MOST_AROUND = 50
TANGENTS = 4  # chains at which the posterior's curvature is taken
INFORMED = 1.0  # the data's precision along a direction, over the prior's, from which it is learned
MOST_LEADING = 10
TOO_COARSE = 3.0  # the emulator's error over the data's; about 1 still gives good posteriors
REPLICAS = 40  # solvers that the runs leave possible, by which the doubt is measured
REASON = (
    "The outputs are emulated, and held against the data by the error model in `noise`. Of "
    "{inputs:,} directions among the parameters, {learned} learned: there the variance is at most "
    "half the prior's."
)


def near_count(runs: int) -> int:
    return min(max(int(NEAR_SHARE * runs), FEWEST_NEAR), runs)


def tamed(errors: Array) -> Array:
    squares = (errors**2).sum(axis=1, keepdims=True) + 1e-300
    return np.asarray(errors * np.sqrt(np.minimum(1, WILD * np.median(squares) / squares)))


def fit_subspace(
    measurements: Measurements, kernel: Kernel, memory: Memory | None, unseen: int
) -> "SubspaceLikelihood":
    coordinates, misfits = EmulatorInputs(measurements.prior), measurements.misfits
    reach = np.sort(misfits)[near_count(len(misfits)) - 1]
    focus = measurements.focus
    focus = replace(focus, remoteness=np.minimum(focus.remoteness, (misfits - reach).clip(0)))
    emulator, kept = fit_wide_emulator(
        coordinates.inputs_of(measurements.run_table.points),
        measurements.outputs,
        Relevance(*coordinates.relevance),
        kernel,
        focus,
        memory=None if memory is None else memory.get("wide", {}),
        unseen=unseen,
    )
    return SubspaceLikelihood(measurements, emulator, {"wide": kept})


@dataclass(frozen=True)
class SubspaceLikelihood(MeasuredLikelihood):
    @cached_property
    def error_covariance(self) -> ErrorCovariance:
        """Of the runs that are predicted to fit best, since a choice by the outcome would hide the
        misses."""
        errors = self.emulator.process.leave_one_out().errors[self.near_rows]
        return ErrorCovariance.of(tamed(errors), self.emulator.encoding.axes)

    @property
    def subspace(self) -> "SubspaceLikelihood":
        return self

    @property
    def reason(self) -> str:
        count = int((self.directions[0] > INFORMED).sum())
        return REASON.format(
            inputs=len(self._axes), learned=f"{count} {'was' if count == 1 else 'were'}"
        )

    @cached_property
    def directions(self) -> tuple[Array, Array]:
        """The data's precisions (k,), the largest first, along columns (p, k) among the scores."""
        starts, weights = self._start_scores, self._weights(self.measurements.scales)[0]
        slopes = self._slopes(starts.mean(axis=0)) @ self._pull(starts).root(weights)
        axes, sizes, _ = steady_svd(slopes)
        return sizes**2, axes

    def leading(self, points: Array) -> Array:
        return self.prior.independent.scores_of(points) @ self.directions[1][:, :MOST_LEADING] / 2

    @cached_property
    def own_noise(self) -> float:
        """All of `error_covariance` counts as such."""
        return 1.0

    @property
    def is_noisy(self) -> bool:
        return self._unexplained > NOTABLE_OWN_NOISE * len(self.errors.observed)

    def contradiction(self, review: "Review | None") -> str | None:
        return super().contradiction(review) or self._coarseness()

    def _coarseness(self) -> str | None:
        """The last runs can agree with an emulator that admits to knowing nothing."""
        excess = self._unexplained - SCATTER_MARGIN * (self.measurements.own_noise or 0)
        ratio = np.sqrt(max(excess, 0) / len(self.errors.observed))
        if self.assumes_error or ratio <= TOO_COARSE:
            return None
        return (
            f"Their outputs are predicted only to within {ratio:.3g} times the error that `noise` "
            "allows, so it is too wide."
        )

    @property
    def _unexplained(self) -> float:
        """The emulator's squared error over the errors' variance, summed over the outputs."""
        return float(self.error_covariance.variances @ self.error_covariance.dimensions)

    def responses(self, labels: list[str]) -> Responses:
        """Of the tangent plane, which is far quicker for so many parameters."""
        [centre] = self.prior.independent.points_at(self._start_scores.mean(axis=0)[None])
        around = centre + DIFFERENCE * np.eye(len(centre) + 1, len(centre), k=-1)
        values = self.emulator.encoding.link(self.outputs(around))
        return Responses(lambda points: points @ (values[1:] - values[0]) / DIFFERENCE, labels)

    def residuals(self) -> Residuals:
        covariance, rows = self.error_covariance, self.near_rows
        directions = self.emulator.encoding.axes @ covariance.directions[:, :CHECKED_DIRECTIONS]
        along = self._process.leave_one_out().errors[rows] @ directions
        points = self.measurements.run_table.points[self.emulator.rows[rows]]
        sds = np.sqrt(covariance.variances[: along.shape[1]])
        return Residuals(points, self.left_out_gaps()[0][rows], along / sds)

    def typical_scales(self, draws: Array) -> Scales:
        return self.prior.scales_at(np.median(draws, axis=0, keepdims=True))

    def moves(self, draws: Array, rng: np.random.Generator) -> Moves:
        """Each replica is a plane with slopes that the GP finds possible, and no error of its own.
        Its posterior is normal, and is compared with that under the emulator's own plane."""
        space, coordinates, process = self.prior.independent, self._coordinates, self._process
        scores = space.scores_of(draws)
        centre, [inputs] = scores.mean(axis=0), coordinates.inputs_at(scores.mean(axis=0)[None])
        scales = self.typical_scales(draws)
        pull = self._pull(scores)
        origin, plane, _ = pull.plane()
        data = np.linalg.lstsq(plane.T, -origin)[0]
        gaps = process.means(coordinates.inputs_at(scores)).mean(axis=0) - data

        def solved(slopes: Array, root: Array) -> tuple[Array, Array]:
            axes, sizes, turn = steady_svd(slopes @ root)
            mean = axes @ (sizes / (1 + sizes**2) * (turn @ ((centre @ slopes - gaps) @ root)))
            changes = coordinates.by_element(np.vstack([mean, axes.T]))
            variances = 1 - (sizes**2 / (1 + sizes**2)) @ changes[1:] ** 2
            return changes[0], np.sqrt(variances.clip(1e-12))

        slopes = self._slopes(centre)
        means, sds = solved(slopes, pull.root(self._weights(scales)[0]))
        lasting = min((self.measurements.own_noise or 0) / self._unexplained, 1.0)
        root = pull.root(self._weights(scales, lasting)[0])
        sizes, axes = np.linalg.eigh(process.slope_covariance(inputs))
        by_input = coordinates.by_scores((axes * np.sqrt(sizes.clip(0))).T, centre[None]).T
        misses = tamed(process.leave_one_out().scores[self.near_rows])
        by_value = np.linalg.qr(misses / np.sqrt(len(misses)), mode="r")
        replicas = [
            solved(
                slopes + by_input @ rng.standard_normal((len(sizes), len(by_value))) @ by_value,
                root,
            )
            for _ in range(REPLICAS)
        ]
        moved, widths = np.stack(replicas, axis=1)
        return Moves((moved - means) / sds, np.log(widths / sds))

    @cached_property
    def near_rows(self) -> Indices:
        """Among the emulator's."""
        process = self.emulator.process
        gaps = process.runs.values - process.leave_one_out().errors
        gaps -= self.emulator.encoding.values_of(self.measurements.ideal[None])
        return np.argsort((gaps**2).sum(axis=1), kind="stable")[: near_count(len(gaps))]

    @cached_property
    def guide(self) -> Guide:
        space = self.prior.independent
        is_free = ~np.isin(np.arange(self.prior.dimension), self._axes)
        return Guide(
            space.points_at,
            space.scores_of,
            space.point_log_density,
            self._force,
            self._information,
            is_free,
            self._starts,
        )

    @cached_property
    def _starts(self) -> Array:
        return self.measurements.placed(
            self.measurements.inputs[self.emulator.rows[self.near_rows]]
        )

    @cached_property
    def _start_scores(self) -> Array:
        return self.prior.independent.scores_of(self._starts)

    def _force(self, chains: Array) -> Callable[[Array], Array]:
        pull = self._pull(chains).gradient(self._weights(self._scales_of(chains)))

        def force(scores: Array) -> Array:
            by_inputs = self._process.pulled_back(self._coordinates.inputs_at(scores), pull)
            return self._coordinates.by_scores(by_inputs, scores)

        return force

    def _information(self, chains: Array) -> Array:
        root = self._pull(chains).root(np.median(self._weights(self._scales_of(chains)), axis=0))
        tangents = [self._slopes(scores) @ root for scores in chains[spaced(len(chains), TANGENTS)]]
        return np.asarray(np.hstack(tangents) / np.sqrt(len(tangents)))

    def _slopes(self, scores: Array) -> Array:
        """Of the encoded values (p, r)."""
        [inputs] = self._coordinates.inputs_at(scores[None])
        return self._coordinates.by_scores(self._process.slopes(inputs).T, scores[None]).T

    def _pull(self, scores: Array) -> Pull:
        values = self._process.means(self._coordinates.inputs_at(scores[:MOST_AROUND]))
        encoding, directions = self.emulator.encoding, self.error_covariance.directions
        return Pull(encoding, self.errors, self.measurements.scales, directions, values)

    def _scales_of(self, scores: Array) -> Scales:
        return self.prior.scales_at(self.prior.independent.points_at(scores))

    def _weights(self, scales: Scales, share: float = 1.0) -> Array:
        """Of the squared residuals under the best run's scales, along each direction (n, k + 1),
        with this share of the emulator's error."""
        return np.asarray(
            1 / (1 / self._rescaling(scales) + share * self.error_covariance.variances)
        )

    def _gaps(self, points: Array, scales: Scales) -> Gaps:
        values = self._process.means(self.inputs_of(points))
        own = self.error_covariance.variances * self._rescaling(scales)
        along, squares, level = self._misfit(values, scales)
        residuals = with_rest(along, squares)
        return Gaps(
            residuals, own, np.zeros(residuals.shape), self.error_covariance.dimensions, level
        )

    def inputs_of(self, points: Array) -> Array:
        return self._coordinates.inputs_of(points)

    @cached_property
    def _coordinates(self) -> EmulatorInputs:
        return EmulatorInputs(self.prior)

    @property
    def _process(self) -> WideProcess:
        assert isinstance(self.emulator.process, WideProcess)
        return self.emulator.process
