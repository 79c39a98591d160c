"""What a candidate is given, and what it must provide."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol, TypeAlias

import numpy as np

from bayesabc._arrays import Array, Indices
from bayesabc.density.law import Lesson
from bayesabc.density.scaling import standardised
from bayesabc.emulation.noisy.columns import Columns
from bayesabc.gp.additive import AdditiveBasis, FeatureSites
from bayesabc.surrogates.summaries.gaussian import SummarySurrogate

OBSERVED = np.array([-1])
"""The data's row, which follows those of the runs."""
# Of more summaries, a few hundred runs cannot teach the shape of each one's noise. The Gaussian
# emulator's leading components then stand in for them.
MOST_SUMMARIES, MOST_COMPONENTS = 16, 12


class CandidateDensity(Protocol):
    def __call__(self, rows: Indices, at: FeatureSites) -> Array:
        """The log likelihoods (rows, n) of these rows' outputs, each up to a constant."""


@dataclass(frozen=True)
class LocalRuns:
    """The runs in the neighbourhood."""

    basis: AdditiveBasis
    sites: FeatureSites
    weights: Array
    columns: Columns
    outputs: Array
    """The summaries that every view starts from (n + 1, d)."""
    curves: list[Indices]


@dataclass(frozen=True)
class Training:
    """One fold: the runs that a candidate may learn from, and the work that candidates share."""

    runs: LocalRuns
    rows: Indices
    emulated: SummarySurrogate
    """The Gaussian emulator of these runs."""
    survey: SummarySurrogate | None
    """That of these and all the runs further out, if there are any."""
    seed: int

    @cached_property
    def rng(self) -> np.random.Generator:
        return np.random.default_rng(self.seed)

    @cached_property
    def gaps(self) -> Array:
        return self.gaps_for(self.emulated)

    def gaps_for(self, emulated: SummarySurrogate) -> Array:
        """An emulator's columns for all the runs, and then the data's, which are zero."""
        gaps = self.runs.columns.like(emulated.emulator.columns).values
        return np.vstack([gaps, np.zeros(gaps.shape[1])])

    @cached_property
    def values(self) -> Array:
        """Continuous summaries of order one (n + 1, k).

        Each fold has its own order of them, so that no one order shapes the average.
        """
        gaps = self.gaps
        if gaps.shape[1] > MOST_SUMMARIES:
            gaps = gaps @ self.emulated.emulator.to_components[:, :MOST_COMPONENTS]
        return standardised(gaps)[:, self.rng.permutation(gaps.shape[1])]

    @cached_property
    def lesson(self) -> Lesson:
        return self.lesson_of(self.values)

    def lesson_of(self, values: Array) -> Lesson:
        """This fold's part of a view of all the runs and the data."""
        runs, rows = self.runs, self.rows
        return Lesson(runs.basis, runs.sites[rows], values[rows], runs.weights[rows], self.rng)


Candidate: TypeAlias = Callable[[Training], CandidateDensity | None]
"""Fits a model, or gives None if it does not apply to such summaries."""
