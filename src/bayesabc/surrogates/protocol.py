"""What a surrogate is given, and what it must provide."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Protocol, TypeAlias

import numpy as np

from bayesabc._arrays import Array, Indices, Mask
from bayesabc.emulation import FocusedEmulator
from bayesabc.findings import Finding
from bayesabc.gp.kernels import Kernel
from bayesabc.noise.model import ErrorModel
from bayesabc.noise.term import Scales
from bayesabc.problem.prior import Prior
from bayesabc.problem.record import RunTable
from bayesabc.sampling.hamiltonian import Guide
from bayesabc.surrogates.pointwise import Loss

if TYPE_CHECKING:
    from bayesabc.surrogates.level import LevelSurrogate
    from bayesabc.surrogates.outputs import Measurements
    from bayesabc.surrogates.review import Review

Memory: TypeAlias = Mapping[str, Any]
"""What a fit leaves for the next to start from. Plain JSON, so that a store can keep it."""

REQUESTED = "It was asked for."


@dataclass(frozen=True)
class Task:
    """What a surrogate is fitted to."""

    run_table: RunTable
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


class LeftOut(NamedTuple):
    """Some measure of each run's misfit: as the other runs predict it, and as it was."""

    quantity: str
    predicted: Array
    actual: Array


class Responses(NamedTuple):
    at: Callable[[Array], Array]
    """From points (n, p) to the mean outputs (n, d), in sds of their noise."""
    labels: list[str]


class Moves(NamedTuple):
    """How more runs might change each working coordinate's posterior: draws (n, p) of each."""

    shifts: Array
    """Of its mean, in its sds."""
    log_stretches: Array
    """Of its sd."""


class NearRuns(NamedTuple):
    rows: Indices
    """Of the successful runs that ended as the data did."""
    weights: Array
    """How much each of those matters to the posterior."""
    near: Indices
    """The places among them of those that matter at all."""


class Surrogate(ABC):
    """A model of the runs that gives the likelihood at any parameters, with its uncertainty.

    Nothing asks which kind it is. What is not abstract has an answer that suits the simplest.
    """

    if TYPE_CHECKING:  # each has these, as fields or as properties

        @property
        def name(self) -> str:
            """Its key in `SURROGATES`."""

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

    models_discrepancy: ClassVar[bool] = False
    """Whether all that it knows of a run is how far that was from the data."""
    rare_chance: ClassVar[float] = 0.02
    """Of reaching a threshold. Anything less rests on a guess at the tail of the noise."""

    # The likelihood

    @abstractmethod
    def pointwise(self, points: Array) -> Likelihood: ...

    @abstractmethod
    def log_likelihoods(
        self, points: Array, counts: list[int], sampled: bool, rng: np.random.Generator
    ) -> Iterator[Array]:
        """For each count, that many joint draws (count, n), each up to a constant.

        If `sampled`, each group has its own draw of the hyperparameters.
        """

    @property
    def has_threshold(self) -> bool:
        return self.models_discrepancy or self.threshold != 0

    @property
    def assumes_error(self) -> bool:
        """Whether the posterior's width is a guess, for want of any noise."""
        return False

    @property
    def ridge_starts(self) -> Callable[[np.random.Generator], Array] | None:
        """Gives points in the posterior, if that may be too thin for a sampler to find unaided."""
        return None

    @property
    def subspace(self) -> "Subspace | None":
        """Itself, if it has so many parameters that they need these other means."""
        return None

    # Where it wants runs

    @abstractmethod
    def joint(self, points: Array) -> tuple[Array, Array]:
        """The GP's covariance (n, n) and the noise variance (n,) of a run, for looking ahead."""

    def aimed(self, soft: bool) -> "Surrogate":
        """The belief by which runs are chosen. `soft` is the option `soft_design`."""
        return self

    @property
    def with_gradients(self) -> "LevelSurrogate | None":
        """Itself, if the rules' criteria have gradients under it."""
        return None

    # Its own checks

    @abstractmethod
    def residuals(self) -> Residuals: ...

    @abstractmethod
    def left_out_misfits(self, run_table: RunTable) -> LeftOut: ...

    @property
    def calibration_ranks(self) -> Array | None:
        """Of left-out runs' parameters (n, p), in the posteriors that their outputs give."""
        return None

    def findings(self, review: "Review") -> Iterable[Finding]:
        return review.unreproduced()

    def contradiction(self, review: "Review | None") -> str | None:
        """How real runs fail to bear it out, as far as shows with the `review`, or without."""
        return None

    def in_hindsight(self, task: Task) -> Task:
        """The task of an earlier stage, with any shortcut that this fit allows."""
        return task

    # The outputs

    def responses(self, labels: list[str]) -> Responses | None:
        return None

    @property
    def output_emulator(self) -> FocusedEmulator | None:
        """If it has one that a prediction should build on."""
        return None

    # The evidence, for which it needs one of these

    @property
    def stated_density(self) -> "StatedDensity | None":
        """Itself, if `pointwise` is a normalised density of the data under `noise`."""
        return None

    @property
    def near_runs(self) -> NearRuns | None:
        """Those from which a density of the summaries can be learned."""
        return None


class Subspace(Protocol):
    @property
    def guide(self) -> Guide:
        """For the sampler."""

    @property
    def emulator(self) -> FocusedEmulator: ...

    @property
    def near_rows(self) -> Indices:
        """Among the emulator's runs, those that show its error in the posterior."""

    def inputs_of(self, points: Array) -> Array: ...

    def typical_scales(self, draws: Array) -> Scales: ...

    def leading(self, points: Array) -> Array:
        """The places along the few directions that the data inform most."""

    def moves(self, draws: Array, rng: np.random.Generator) -> Moves:
        """In place of `log_likelihoods`: weights cannot move draws far in so many dimensions."""


class StatedDensity(Protocol):
    @property
    def errors(self) -> ErrorModel: ...

    @property
    def measurements(self) -> "Measurements": ...

    @property
    def is_noisy(self) -> bool:
        """Whether the simulator's own noise shows in a run's residuals."""

    def outputs(self, points: Array) -> Array:
        """The emulated values (n, d) that are compared with the data."""

    def own_noise_variance(self, points: Array, shares: Array) -> float:
        """What doubt of the simulator's own noise adds to the variance of the log evidence."""

    def misses_data(self, points: Array) -> bool:
        """Whether even the best of these points fits far worse than the errors allow."""


@dataclass(frozen=True)
class SurrogateKind:
    """A value of the option `surrogate`."""

    fit: Callable[[Task], Surrogate]
    needs_observed: bool = False
    takes_noise: bool = True
    holds_each_value: bool = False
    """Whether it holds the data against `noise` value by value, so that it cannot summarise."""
    is_the_papers: bool = False
    """Whether the rule alone chooses its runs."""
