"""The options of a study. `Study`, `infer`, `load`, the store and the study file all read these."""

import os
from dataclasses import dataclass

from bayesabc.acquisition import RULES
from bayesabc.gp.kernels import KERNELS
from bayesabc.problem.arguments import flag, one_of, whole_number
from bayesabc.problem.definition import Problem, ProblemOptions, UnavailablePrior
from bayesabc.problem.limits import check_runs
from bayesabc.problem.prior import PriorSpec
from bayesabc.problem.record import fewest_successes, usual_design
from bayesabc.surrogates import check_surrogate, checked_threshold


@dataclass(frozen=True, kw_only=True)
class ModelOptions:
    """The modelling choices. Unlike the problem, they may change between calls.

    Args:
        threshold: In the discrepancy's units. By default it is chosen adaptively, or not needed.
        acquisition: `"eiv"`, `"eimad"`, `"maxv"`, `"maxmad"`, `"lcb"` or `"rand"`.
        surrogate: `"auto"`, `"global"` (the paper's model), `"focused"`, `"summaries"` or
            `"outputs"`.
        kernel: `"squared_exponential"` or `"matern52"`.
        initial_design: Successful runs to collect before the GP chooses any.
        soft_design: Choose runs as if the threshold were easier to reach, which teaches more about
            the posterior's shape. False gives the paper's rules.
    """

    threshold: float | None = None
    acquisition: str = "eiv"
    surrogate: str = "auto"
    kernel: str = "squared_exponential"
    initial_design: int | None = None
    soft_design: bool = True

    def checked(self, problem: Problem) -> "ModelOptions":
        return ModelOptions(
            threshold=checked_threshold(self.threshold, problem.outputs),
            acquisition=one_of("acquisition", self.acquisition, RULES),
            surrogate=check_surrogate(self.surrogate, problem.outputs),
            kernel=one_of("kernel", self.kernel, KERNELS),
            initial_design=self.design_size(len(problem.parameters.varied)),
            soft_design=flag("soft_design", self.soft_design),
        )

    def design_size(self, dimension: int) -> int:
        if self.initial_design is None:
            return usual_design(dimension)
        size = whole_number("initial_design", self.initial_design, fewest_successes(dimension))
        return check_runs("initial_design", size)


@dataclass(frozen=True, kw_only=True)
class StudyOptions(ModelOptions, ProblemOptions):
    """All the keywords of `Study`.

    Args:
        store: An SQLite file that keeps each result as it arrives. An existing one is continued.
        reuse: An earlier store with runs of the same simulator, made under another prior, data or
            summaries. It is only read. Its runs within the prior are copied, and cost no budget.
        seed: Fixes every random choice. By default one is drawn, and kept in `seed`.
    """

    store: str | os.PathLike[str] | None = None
    reuse: str | os.PathLike[str] | None = None
    seed: int | None = None


@dataclass(frozen=True)
class StudyCall(StudyOptions):
    """The arguments of `Study`.

    Args:
        prior: For each name, bounds, a SciPy distribution (a discrete one for an integer), or a
            number that fixes it. Or a `JointPrior`.
    """

    prior: PriorSpec | UnavailablePrior
