"""What a surrogate is given, and what it must provide."""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol, TypeAlias, runtime_checkable

import numpy as np

from bayesabc._arrays import Array, Mask
from bayesabc.gp.kernels import Kernel
from bayesabc.problem.prior import Prior
from bayesabc.problem.record import Evidence
from bayesabc.surrogates.pointwise import Loss

Memory: TypeAlias = Mapping[str, Any]
"""What a fit leaves for the next to start from. Plain JSON, so that a store can keep it."""

REQUESTED = "It was asked for."


@dataclass(frozen=True)
class Task:
    """What a surrogate is fitted to."""

    evidence: Evidence
    box: Array
    """The bounds (p, 2) of the working coordinates."""
    kernel: Kernel
    threshold: float | None
    memory: Memory = field(default_factory=dict)
    final: bool = True
    """Whether the fit gives a result. One that only chooses the next runs may be rougher."""
    prior: Prior | None = None
    """Needed only for the error scales of `noise`."""
    candidates: Collection[str] | None = None
    """The models of the summaries to try, by name, if not all of them."""


@dataclass(frozen=True)
class Residuals:
    """Leave-one-out residuals of the n runs near the mode."""

    points: Array
    predicted: Array
    """Each run's predicted misfit, on any increasing scale."""
    scores: Array
    """Columns (n, k) that are standard normal if the model holds."""


class Likelihood(Protocol):
    """The belief about the likelihood at each of n points, in logs.

    `remaining` and `fall` are shares of the GP's present variance at each point.
    """

    def log_mean(self) -> Array:
        """Its expectation over the GP, which is the usual estimate."""

    def log_quantile(self, level: float) -> Array: ...

    def log_loss(self, loss: Loss) -> Array:
        """Its variance, or its mean absolute deviation, over the GP."""

    def log_gain(self, loss: Loss, remaining: Array, fall: Array) -> Array:
        """Roughly, how far the expected loss drops if the variance drops by `fall`."""

    def log_optimistic(self, sds: Array) -> Array:
        """The likelihood if the truth lies this many of the GP's sds on the favourable side."""


class Surrogate(Protocol):
    """A model of the runs that gives the likelihood at any parameters, with its uncertainty."""

    @property
    def name(self) -> str: ...

    @property
    def reason(self) -> str:
        """Why this surrogate is the one in use."""

    @property
    def threshold(self) -> float:
        """In the user's units. Zero stands for the posterior given the summaries."""

    @property
    def outliers(self) -> Mask:
        """The successful runs that the fit sets aside, and that count as rejections."""

    @property
    def landmarks(self) -> Array:
        """Points at which the fit expects a mode."""

    @property
    def hidden_bias(self) -> float:
        """The sd, in posterior sds, of a shift that `log_likelihoods` leave out."""

    @property
    def memory(self) -> Memory: ...

    def pointwise(self, points: Array) -> Likelihood: ...

    def residuals(self) -> Residuals: ...

    def joint(self, points: Array) -> tuple[Array, Array]:
        """The GP's covariance (n, n) and the noise variance (n,) of a run, for looking ahead."""

    def log_likelihoods(
        self, points: Array, counts: list[int], sampled: bool, rng: np.random.Generator
    ) -> Iterator[Array]:
        """For each count, that many joint draws (count, n), each up to a constant.

        If `sampled`, each group has its own draw of the hyperparameters.
        """


@runtime_checkable
class HasRidges(Protocol):
    """A surrogate whose posterior may be a ridge, too thin for a sampler to find unaided."""

    def starts(self, rng: np.random.Generator) -> Array:
        """Points of which many lie in the posterior."""


Fitter: TypeAlias = Callable[[Task], Surrogate]
