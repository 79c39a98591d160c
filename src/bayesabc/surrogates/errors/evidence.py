"""The evidence of an error model, where the simulator is taken to be linear around one run.

The simulator's parameters and the error's sizes are integrated out by Laplace's method. So
a model gets no credit for a misfit that other parameters would remove.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bayesabc._arrays import Array
from bayesabc.emulation import Link, LocalModel
from bayesabc.noise.choices import Candidate
from bayesabc.noise.term import Scales, Term
from bayesabc.sampling.peaks import peak_of

DIFFERENCE = 1e-3  # in the spread of the best runs
RUNS_PER_INPUT, SPARE_RUNS = 3, 6  # the best runs, which show the posterior's shape
TRUSTED = 5.0  # spreads of those runs; the tangent says little beyond
MOST_VALUES, STRETCHES = 2000, 8  # of a term; more would cost time, and settle little more
FIRST_SHARES = np.linspace(0.05, 0.95, 7)  # of the range of a size's log


class Knowledge(NamedTuple):
    """A log density −δᵀΛδ/2 + gᵀδ of the step δ from the run. Rows may lead."""

    precision: Array
    pull: Array

    def joined(self, *others: "Knowledge") -> "Knowledge":
        return Knowledge(*(sum(rest, own) for own, *rest in zip(self, *others, strict=True)))

    def height(self, steps: Array) -> Array:
        pulls = self.pull - (self.precision @ steps[..., None])[..., 0] / 2
        return np.asarray((pulls * steps).sum(axis=-1))

    def peak(self) -> tuple[Array, Array]:
        """The step to it, and the log of its width."""
        sizes, axes = np.linalg.eigh(np.nan_to_num(self.precision))
        sizes = np.maximum(sizes, 1e-12 * np.abs(sizes[..., -1:]) + 1e-300)
        along = (self.pull[..., None, :] @ axes)[..., 0, :] / sizes
        return (axes @ along[..., None])[..., 0], -np.log(sizes).sum(axis=-1) / 2

    def log_integral(self) -> float:
        step, log_width = self.peak()
        return float(self.height(step) + log_width)


@dataclass(frozen=True)
class Tangent:
    outputs: Array
    """(1 + p, d): at the run, and a small step from it along each of p directions."""
    prior: Knowledge

    @classmethod
    def at(cls, row: int, inputs: Array, outputs: Array, ranking: Array) -> "Tangent":
        """`inputs` are about standard normal under the prior. Low `ranking` marks the best runs."""
        count = inputs.shape[1]
        best = np.argsort(ranking, kind="stable")[: RUNS_PER_INPUT * count + SPARE_RUNS]
        gaps = inputs[best] - inputs[row]
        variances, axes = np.linalg.eigh(gaps.T @ gaps / len(gaps))
        spreads = np.sqrt(variances.clip(1e-8 * variances[-1] + 1e-24))
        offsets = (inputs - inputs[row]) @ axes / spreads
        plain = Link(outputs[row], np.ones(outputs.shape[1]), np.full(outputs.shape[1], np.inf))
        model = LocalModel.fitted(offsets / TRUSTED, outputs, [plain])
        near = model(DIFFERENCE / TRUSTED * np.eye(count + 1, count, k=-1))
        prior = Knowledge(np.diag(spreads**2 + TRUSTED**-2), -spreads * (inputs[row] @ axes))
        return cls(outputs[row] + (near - near[0]), prior)


class Weighed(NamedTuple):
    candidate: Candidate
    scales: Scales
    """At their peak."""
    knowledge: Knowledge
    """That its data give."""
    log_evidence: float
    """Without the integral over the simulator's parameters."""


def weighed(candidate: Candidate, tangent: Tangent, known: Knowledge) -> Weighed:
    """`known` is what the prior and the other data say."""
    term, weight = _thinned(candidate.term)
    outputs = tangent.outputs[:, term.cells]
    slopes = (outputs[1:] - outputs[0]) / DIFFERENCE
    low, high = np.log(np.reshape(list(candidate.priors.values()), (-1, 2))).T

    def scales_at(shares: Array) -> Scales:
        return dict(zip(candidate.priors, np.exp(low + shares * (high - low)).T, strict=True))

    def log_evidence(shares: Array) -> Array:
        scales = scales_at(shares)
        logs, knowledge = _at_the_run(term, outputs, scales, len(shares), weight)
        steps, log_widths = known.joined(knowledge).peak()
        # The likelihood need not be the parabola that gave the step, so the step is tried.
        stepped = term.fit(outputs[0] + steps @ slopes, scales)
        there = weight * stepped.log_likelihood + known.height(steps)
        return np.asarray(np.fmax(logs, there) + log_widths)

    start = np.full(len(low), 0.5)
    for axis in range(len(low)):
        tried = np.tile(start, (len(FIRST_SHARES), 1))
        tried[:, axis] = FIRST_SHARES
        start = tried[np.nan_to_num(log_evidence(tried), nan=-np.inf).argmax()]
    peak = peak_of(log_evidence, start)
    scales = scales_at(peak.shares[None])
    knowledge = Knowledge(*(part[0] for part in _at_the_run(term, outputs, scales, 1, weight)[1]))
    own = peak.log_integral - known.joined(knowledge).log_integral()
    return Weighed(candidate, scales, knowledge, own if np.isfinite(own) else -np.inf)


def _at_the_run(
    term: Term, outputs: Array, scales: Scales, count: int, weight: float
) -> tuple[Array, Knowledge]:
    """The log likelihood under each of `count` sets of scales, and its shape (Gauss–Newton)."""
    repeated = {name: np.repeat(values, len(outputs)) for name, values in scales.items()}
    residuals, level = term.fit(np.tile(outputs, (count, 1)), repeated)
    residuals = residuals.reshape(count, len(outputs), -1)
    level = np.broadcast_to(level, count * len(outputs)).reshape(count, -1)
    own, slopes = residuals[:, :1], (residuals[:, 1:] - residuals[:, :1]) / DIFFERENCE
    pull = (level[:, 1:] - level[:, :1]) / DIFFERENCE - (slopes * own).sum(axis=2)
    logs = level[:, 0] - (own[:, 0] ** 2).sum(axis=1) / 2
    return weight * logs, Knowledge(weight * slopes @ slopes.mT, weight * pull)


def _thinned(term: Term) -> tuple[Term, float]:
    """Some stretches of a long term, and how many cells each of theirs stands for."""
    if (count := len(term.cells)) <= MOST_VALUES:
        return term, 1.0
    length = MOST_VALUES // STRETCHES
    starts = np.linspace(0, count - length, STRETCHES).astype(int)
    kept = np.sort(term.cells)[(starts[:, None] + np.arange(length)).ravel()]
    return term.select(np.flatnonzero(np.isin(term.cells, kept))), count / len(kept)
