"""The weighted candidates together: a belief about the likelihood of the observed summaries."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np

from bayesabc._arrays import Array, Mask
from bayesabc.findings import Finding
from bayesabc.gp.additive import AdditiveBasis
from bayesabc.problem.record import RunTable
from bayesabc.sampling.weights import normalise
from bayesabc.surrogates.lognormal import LogNormalLikelihood, damping
from bayesabc.surrogates.protocol import (
    LeftOut,
    Memory,
    NearRuns,
    Residuals,
    Responses,
    Surrogate,
    Task,
)
from bayesabc.surrogates.summaries.calibration_check import check_calibration
from bayesabc.surrogates.summaries.candidates import GAUSSIAN, SURVEY
from bayesabc.surrogates.summaries.cross_validation import Calibration, Member
from bayesabc.surrogates.summaries.framing import Framing
from bayesabc.surrogates.summaries.gaussian import SummarySurrogate
from bayesabc.surrogates.summaries.gaussian.likelihood import GaussianLikelihood
from bayesabc.surrogates.summaries.neighbourhood import Neighbourhood
from bayesabc.surrogates.summaries.training import OBSERVED
from bayesabc.surrogates.summaries.width_check import check_width

if TYPE_CHECKING:
    from bayesabc.surrogates.review import Review

BLOCK = 1024  # points at a time, which keeps the work in the processor's cache
FEWEST_FOR_WARM_START = 80  # runs; a later fit's length scales suit fewer badly, and save little


@dataclass(frozen=True)
class SyntheticLikelihood(Surrogate):
    """The log likelihood is the members' weighted sum. Each member is the average of its folds."""

    framing: Framing
    neighbourhood: Neighbourhood
    emulated: SummarySurrogate
    """The Gaussian emulator of the whole neighbourhood. Its GP also looks ahead for the design."""
    basis: AdditiveBasis
    members: dict[str, Member]
    calibration: Calibration | None
    """None if no run was held out."""
    landmarks: Array
    memory: Memory
    reason: str
    name: str = "summaries"
    threshold: float = 0.0

    @property
    def outliers(self) -> Mask:
        return ~self.framing.regime

    @property
    def hidden_bias(self) -> float:
        return 0.0 if self.calibration is None else self.calibration.resolution

    def pointwise(self, points: Array) -> LogNormalLikelihood:
        gaussians = self._gaussians(points)
        logs = self._guarded(self._pooled(points, gaussians), gaussians[SURVEY])
        return LogNormalLikelihood(logs, partial(_log_variance, gaussians[GAUSSIAN]))

    def residuals(self) -> Residuals:
        return self.emulated.residuals()

    def left_out_misfits(self, run_table: RunTable) -> LeftOut:
        return self.emulated.left_out_misfits(run_table)

    @property
    def calibration_ranks(self) -> Array | None:
        return None if self.calibration is None else self.calibration.ranks

    def findings(self, review: "Review") -> Iterator[Finding]:
        if self.calibration is not None:
            yield from check_calibration(self.calibration.ranks, review.prior)
            yield from self._check_width(self.calibration, review)
        yield from review.unreproduced(self)

    def _check_width(self, calibration: Calibration, review: "Review") -> Iterator[Finding]:
        rows = np.flatnonzero(self.framing.regime)[self.neighbourhood.rows[calibration.rows]]
        given, points = self.framing.given, review.run_table.points
        given = replace(given, summaries=given.summaries[rows])
        return check_width(calibration, given, self.basis(points[rows]), review.prior)

    def in_hindsight(self, task: Task) -> Task:
        """Of the candidates, only the two Gaussians and the one that came to lead."""
        leader = max(self.members, key=lambda name: self.members[name].weight)
        task = replace(task, candidates=dict.fromkeys([GAUSSIAN, SURVEY, leader]))
        is_warm = len(task.run_table.points) >= FEWEST_FOR_WARM_START
        return replace(task, memory=self.memory) if is_warm else task

    def responses(self, labels: list[str]) -> Responses:
        return self.emulated.responses(self.framing.compared.labels)

    @property
    def near_runs(self) -> NearRuns:
        rows = np.flatnonzero(self.framing.regime)
        return NearRuns(rows, self.neighbourhood.weights, self.neighbourhood.rows)

    def joint(self, points: Array) -> tuple[Array, Array]:
        return self.emulated.joint(points)

    def log_likelihoods(
        self, points: Array, counts: list[int], sampled: bool, rng: np.random.Generator
    ) -> Iterator[Array]:
        """The jackknife over the folds gives the doubt from the runs' noise. If `sampled`, the
        members' disagreement adds that about its form."""
        gaussians = self._gaussians(points)
        pooled = self._pooled(points, gaussians)
        centre = self._guarded(pooled, gaussians[SURVEY])
        if self.calibration is None:
            draws = self.emulated.log_likelihoods(points, counts, sampled, rng)
            yield from (logs + centre - pooled for logs in draws)
            return
        departures = self._departures(points, sampled)
        shrinkage = damping((departures**2).sum(axis=0))
        departures *= np.sqrt(shrinkage)
        medians = centre - (departures**2).sum(axis=0) / 2
        for count in counts:
            yield medians + rng.standard_normal((count, len(departures))) @ departures

    def _gaussians(self, points: Array) -> dict[str, GaussianLikelihood]:
        """The two emulators. Averaging their folds would give the same at five times the cost."""
        survey, local = self.neighbourhood.survey, self.emulated.pointwise(points)
        return {
            GAUSSIAN: local,
            SURVEY: local if survey is self.emulated else survey.pointwise(points),
        }

    def _pooled(self, points: Array, gaussians: dict[str, GaussianLikelihood]) -> Array:
        logs, others = np.zeros(len(points)), dict(self.members)
        for name, gaussian in gaussians.items():
            if member := others.pop(name, None):
                logs += member.weight * gaussian.log_mean()
        if others and len(points):
            weights = np.array([member.weight for member in others.values()])
            logs += weights @ self._by_fold(list(others.values()), points).mean(axis=1)
        return logs

    def _by_fold(self, members: list[Member], points: Array) -> Array:
        """The log likelihoods (members, folds, n)."""
        blocks = map(self.basis, np.array_split(points, len(points) // BLOCK + 1))
        logs = [[[fold(OBSERVED, at)[0] for fold in m.folds] for m in members] for at in blocks]
        return np.concatenate(logs, axis=2)

    def _guarded(self, logs: Array, surveyed: GaussianLikelihood) -> Array:
        """Outside the neighbourhood the members know nothing, so the survey pulls them down."""
        fall_outside = self.neighbourhood.fall_outside(surveyed)
        return np.where(
            fall_outside > 0, np.minimum(logs, self._at_runs.max()) - fall_outside, logs
        )

    @cached_property
    def _at_runs(self) -> Array:
        points = self.emulated.points
        return self._pooled(points, self._gaussians(points))

    def _departures(self, points: Array, between_members: bool) -> Array:
        """Rows (k, n) that, times standard normals, perturb the log likelihood as much as it is
        in doubt."""
        members = list(self.members.values())
        # Each likelihood is known up to a factor, which is fixed where the posterior lies.
        levels = self._by_fold(members, self.emulated.points) @ normalise(self._at_runs)
        logs = self._by_fold(members, points) - levels[:, :, None]
        weights, folds = np.array([member.weight for member in members]), logs.shape[1]
        by_fold = np.tensordot(weights, logs, 1)
        pooled = by_fold.mean(axis=0)
        departures = np.sqrt((folds - 1) / folds) * (by_fold - pooled)
        if not between_members:
            return np.asarray(departures)
        alone = weights.sum() * logs.mean(axis=1)
        return np.vstack([departures, np.sqrt(weights / weights.sum())[:, None] * (alone - pooled)])


def _log_variance(gaussian: GaussianLikelihood) -> Array:
    """The variance that the emulator's GP gives the log likelihood."""
    totals = gaussian.noises + gaussian.variances
    shares = gaussian.variances / totals
    return np.asarray((shares * (gaussian.gaps**2 / totals + shares)).sum(axis=1))
