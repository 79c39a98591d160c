"""The options of a study. `Study`, `infer`, `load`, the store and the study file all read these."""

import os
from dataclasses import dataclass

from bayesabc.acquisition import RULES
from bayesabc.gp.kernels import KERNELS
from bayesabc.problem.arguments import flag, one_of, whole_number
from bayesabc.problem.definition import Problem, ProblemOptions, UnavailablePrior
from bayesabc.problem.limits import check_runs, refuse_many
from bayesabc.problem.prior import PriorSpec
from bayesabc.problem.record import fewest_successes, usual_design
from bayesabc.surrogates import check_surrogate, checked_threshold


@dataclass(frozen=True, kw_only=True)
class ModelOptions:
    """The modelling choices. Unlike the problem, they may change between calls.

    Args:
        threshold: The largest discrepancy at which a run counts as matching the data: the ε of
            approximate Bayesian computation (ABC). [Usually leave it
            out](choices.md#distance-and-threshold): with `observed` and no `distance` none is
            needed, and otherwise one is chosen from the runs.
        acquisition: [The rule that picks the next runs](method.md#choosing-a-batch). `"eiv"` picks
            those expected to reduce the uncertainty about the whole posterior most, and `"maxv"`
            those where that uncertainty is largest. Both measure it by a variance. `"eimad"` and
            `"maxmad"` use the mean absolute deviation instead, and need a model of the discrepancy:
            the surrogates `"summaries"` and `"outputs"` refuse them, and `"auto"` picks another.
            `"lcb"` looks for the best fit, and `"rand"` draws from the prior.
        surrogate: [Which fast model stands in for the simulator](choices.md#surrogate). `"auto"`
            chooses among four. `"summaries"` models how the values that are compared with the data
            vary from run to run. `"outputs"` models the outputs of a simulator that has little
            randomness, and holds them against the data by `noise`. `"focused"` models the
            discrepancy, in most detail where the fit is good. `"global"` models it evenly over the
            prior, as Järvenpää et al. (2020) do.
        kernel: How smoothly the surrogate expects the output to change with the parameters:
            `"squared_exponential"` for very smoothly, or `"matern52"` for a rougher response.
        initial_design: How many successful runs are spread over the prior before the surrogate
            chooses any. By default 10 for one or two parameters, and otherwise five for each, but
            at least 20, and 40 for more than 30 parameters. `infer` rounds it up to whole batches.
            With `noise`, failed runs count too, once four have succeeded.
        soft_design: With a threshold or a discrepancy, place runs on the posterior's flanks as well
            as at its peak, which teaches more about its shape. False gives the rules exactly as
            Järvenpää et al. (2020) state them.
    """

    threshold: float | None = None
    acquisition: str = "eiv"
    surrogate: str = "auto"
    kernel: str = "squared_exponential"
    initial_design: int | None = None
    soft_design: bool = True

    def checked(self, problem: Problem) -> "ModelOptions":
        if problem.parameters.are_many and self.acquisition in RULES.keys() - {"eiv"}:
            rule = f'for the rule "{self.acquisition}". Leave `acquisition` out.'
            refuse_many(len(problem.parameters.varied), rule)
        return ModelOptions(
            threshold=checked_threshold(self.threshold, problem.outputs),
            acquisition=one_of("acquisition", self.acquisition, RULES),
            surrogate=check_surrogate(self.surrogate, problem.outputs, problem.parameters),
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
    """All the keywords of `Study`. It also documents `prior`, which each kind of call declares.

    Args:
        prior: A dict that gives each parameter its bounds `(low, high)` for a uniform prior, or a
            SciPy distribution (a discrete one for an integer), or a number that fixes it. A
            distribution with array arguments, or a `multivariate_normal`, makes the parameter [an
            array](many-parameters.md). For other dependence, a `JointPrior`. See
            [priors](simulators.md#priors).
        store: [A file that keeps each run](resuming.md#the-store) as it finishes, such as
            `"run.db"`. If it exists, the study carries on from there, so the same call again
            resumes. It is an SQLite database.
        reuse: [An earlier store](resuming.md#starting-from-earlier-runs) with runs of the same
            simulator, made under another prior, data or summaries. It is only read. Its runs within
            the prior are copied, and cost no budget.
        seed: Fixes every random choice. By default it is the store's, or a new one. The result
            keeps it, in `seed`.
    """

    store: str | os.PathLike[str] | None = None
    reuse: str | os.PathLike[str] | None = None
    seed: int | None = None


@dataclass(frozen=True)
class StudyCall(StudyOptions):
    """The arguments of `Study`."""

    prior: PriorSpec | UnavailablePrior
