"""What the user gets back."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from bayesabc._arrays import Array
from bayesabc._signatures import method_taking
from bayesabc._threads import one_thread
from bayesabc.findings import Diagnosis, warn_of
from bayesabc.noise.distribution import Noise
from bayesabc.posterior import refitting
from bayesabc.posterior.estimate import ESTIMATORS, LOSSES, log_bayes_risk
from bayesabc.posterior.fitted import FittedPosterior, best_run_of
from bayesabc.posterior.propagation import SAMPLED_NODES
from bayesabc.posterior.run_checks import check_importance_sample
from bayesabc.posterior.uncertainty import PATHS, Uncertainty
from bayesabc.prediction.emulation import emulate
from bayesabc.prediction.front import Prediction, Scenarios
from bayesabc.prediction.options import PredictCall, ScenariosCall
from bayesabc.prediction.real import of_runs
from bayesabc.prediction.scenarios import paired_draws
from bayesabc.problem.arguments import finite_number, one_of, whole_number
from bayesabc.problem.limits import (
    MOST_DRAWS,
    MOST_PATH_VALUES,
    memory_for,
    most_draws,
    refuse_many,
)
from bayesabc.problem.points import as_values, by_element
from bayesabc.problem.run_outputs import RunOutputs
from bayesabc.problem.streams import Purpose
from bayesabc.reporting.inference_data import to_arviz
from bayesabc.reporting.page import notebook_table, write_page
from bayesabc.reporting.text import describe
from bayesabc.screening import Emulator
from bayesabc.surrogates import check_surrogate, checked_threshold


class Result:
    """The posterior that a set of simulations supports. `infer` and `Study.result` return one.

    `print(result)` says what was fitted and why, and shows the summary and any reasons for doubt. A
    notebook shows the same as a table. No method runs the simulator, except `predict` and
    `scenarios` when you give them one.

    Attributes:
        names: The parameters, in the prior's order.
        threshold: The largest discrepancy that counts as matching the data, whether given or
            chosen. It is 0 where none is needed: the posterior is then that given the data or their
            summaries.
        surrogate: Which fast model stands in for the simulator: `"summaries"`, `"outputs"`,
            `"focused"` or `"global"`. `infer` describes them.
        surrogate_reason: Why that one is used, in words.
        seed: The study's seed, which repeats it.
        stop_reason: Why `infer` stopped: `"budget"`, `"tolerance"` or `"interrupted"`. None for a
            result of a `Study`.
    """

    def __init__(self, fitted: FittedPosterior, warn: bool = True) -> None:
        self._fitted = fitted
        self.names, self.seed = fitted.names, fitted.seed
        self.threshold = fitted.threshold
        self.surrogate = fitted.belief.surrogate.name
        self.surrogate_reason = fitted.belief.surrogate.reason
        self.stop_reason = fitted.provenance.stop_reason
        if warn:
            fitted.warn_of_runs()

    @property
    def simulations(self) -> pd.DataFrame:
        """A table with a row for each finished run.

        Its columns are `id`, the parameters, `discrepancy` (how far the run was from the data),
        `status` (`"done"`, `"failed"` or `"timeout"`), `seconds` and `error`.
        """
        return self._fitted.simulations

    @property
    def outputs(self) -> Mapping[int, Any]:
        """All that the simulator returned, as a mapping from each run's id to its output."""
        return RunOutputs(self._fitted.record)

    def summary(self) -> pd.DataFrame:
        """The posterior as a table, with a row for each parameter.

        The columns `mean`, `sd`, `2.5%`, `50%` and `97.5%` say what the data tell about the
        parameter. `mean_low` to `mean_high` is the 95% interval within which more runs could still
        move `mean`. If it is narrow beside `sd`, [you have run enough](uncertainty.md).
        """
        warn_of(*check_importance_sample(self._fitted.uncertainty))
        return self._fitted.summary()

    def sample(self, n: int = 1000, seed: int | None = 0, estimator: str = "mean") -> pd.DataFrame:
        """Draws from the posterior, as a table with a column for each parameter.

        Args:
            n: How many draws.
            seed: The same seed gives the same draws. None gives new ones each time.
            estimator: `"mean"` averages over the posteriors that the runs leave possible, and so
                widens the answer where runs are scarce. `"median"` takes the middle one at each
                point, and does not.
        """
        estimator = one_of("estimator", estimator, ESTIMATORS)
        n = whole_number("n", n, 1, most_draws(len(self.names)))
        with memory_for(n):
            return self._fitted.sample(n, _checked_seed(seed), estimator)

    @method_taking(PredictCall)
    def predict(self, call: PredictCall) -> Prediction:
        """[Draws of the simulator's whole output](prediction.md), at parameters from the posterior.

        They include the dates and columns that were never observed. Without `simulate` they are
        worked out from the stored runs, at no new cost, and a forecast continues the course that
        the data took.

        Returns:
            The draws. Their `conditioning` says what they rest on.
        """
        call = call.checked()
        if call.simulate is None:
            with memory_for(call.size):
                draws = emulate(self._fitted, call.size, call.seed, call.conditional, call.noise)
        else:
            # The one import that points up the layers: `infer`, in running/, makes a `Result`.
            from bayesabc.running.predicting import run_at_draws

            runs = run_at_draws(self._fitted, call)
            with memory_for(call.size):
                draws = of_runs(self._fitted, runs, call.noise, call.conditional)
        warn_of(*draws.doubts)
        return Prediction(draws)

    @method_taking(ScenariosCall)
    def scenarios(self, call: ScenariosCall) -> Scenarios:
        """[What each of several plans would do](prediction.md#scenarios), from where the data end.

        Each is run at the same posterior draws, with the same random numbers. The runs are then
        conditioned on the data, so that they agree with what was observed, and part from there.

        Returns:
            A `Prediction` for each name, and the `difference` between any two.
        """
        from bayesabc.running.predicting import run_scenarios

        runs = run_scenarios(self._fitted, call.of_each())
        with memory_for(call.runs):
            draws = paired_draws(self._fitted, runs, call.seed, call.noise)
        warn_of(*next(iter(draws.values())).doubts)
        return Scenarios(draws)

    def logpdf(self, points: Any, estimator: str = "mean") -> Array:
        """The log of the posterior density at each point, up to a constant.

        Args:
            points: Parameter values: a table or dict with a column for each parameter, or an array
                with a row for each point and columns in the order of `names`.
            estimator: `"mean"` or `"median"`, as in `sample`.
        """
        estimator = one_of("estimator", estimator, ESTIMATORS)
        return self._fitted.log_density(self._values(points), estimator)

    @one_thread()
    def pointwise(self, points: Any, quantiles: Sequence[float] = (0.025, 0.975)) -> pd.DataFrame:
        """How well the runs pin down the posterior density at each point.

        A few hundred runs leave the density itself uncertain. The table has a row for each point,
        with the logs of that unnormalised density's mean, median, variance, mean absolute deviation
        and quantiles.

        Args:
            points: Parameter values: a table or dict with a column for each parameter, or an array
                with a row for each point and columns in the order of `names`.
            quantiles: Which quantiles, as probabilities between 0 and 1.
        """
        if not all(0 < finite_number("quantiles", level) < 1 for level in quantiles):
            raise ValueError(f"`quantiles` is {quantiles}. Pass probabilities between 0 and 1.")
        log_weights, at = self._fitted.belief.at_values(self._values(points))
        logs = {name: log_weights + estimate(at) for name, estimate in ESTIMATORS.items()}
        logs |= {
            name: loss.power * log_weights + at.log_loss(loss) for name, loss in LOSSES.items()
        }
        logs |= {f"{100 * level:g}%": log_weights + at.log_quantile(level) for level in quantiles}
        return pd.DataFrame(logs).add_prefix("log_")

    @one_thread()
    def log_bayes_risk(self, loss: str = "variance") -> float:
        """One number for the uncertainty that the runs leave in the whole posterior density.

        It is the log of what the `acquisition` rules `"eiv"` and `"eimad"` drive down, and serves
        to study those rules. To judge a result, use `summary`.

        Args:
            loss: What to integrate over the [rescaled parameters](method.md#coordinates): the
                unnormalised density's `"variance"`, or `"mad"` for its mean absolute deviation.
        """
        if self._fitted.parameters.are_many:
            refuse_many(len(self._fitted.parameters.varied), "for `log_bayes_risk`. Use `summary`.")
        rng = self._fitted.streams.generator(Purpose.POPULATION)
        return log_bayes_risk(self._fitted.belief, LOSSES[one_of("loss", loss, LOSSES)], rng)

    def uncertainty(
        self,
        paths: int = PATHS,
        *,
        nodes: int | None = None,
        hyperparameters: Literal["sample", "map"] = "sample",
        seed: int | None = 0,
    ) -> Uncertainty:
        """A sample of the posteriors that more runs might reveal, as an `Uncertainty`.

        If they agree, more runs will change little. See [how far to trust a
        result](uncertainty.md).

        Args:
            paths: How many posteriors to sample.
            nodes: At how many parameter values each is worked out. By default up to 500 for one
                parameter, 80 × 80 for two and 7,500 for more.
            hyperparameters: `"sample"` includes the doubt about how smooth and how noisy the
                simulator is. `"map"` fixes both at their best estimates, as Järvenpää et al. (2020)
                do.
            seed: The same seed gives the same draws. None gives new ones each time.
        """
        nodes = None if nodes is None else whole_number("nodes", nodes, 16, MOST_DRAWS)
        paths = whole_number("paths", paths, 2, MOST_PATH_VALUES // (nodes or SAMPLED_NODES))
        sampled = one_of("hyperparameters", hyperparameters, ("sample", "map")) == "sample"
        if (paths, nodes, sampled, seed) == (PATHS, None, True, 0):
            uncertainty = self._fitted.uncertainty
        else:
            uncertainty = self._fitted.propagate(paths, nodes, sampled, _checked_seed(seed))
        warn_of(*check_importance_sample(uncertainty))
        return uncertainty

    def history(self, at: int | Sequence[int] = 8) -> pd.DataFrame:
        """How each posterior mean and its interval changed as the runs came in.

        The table's columns are `simulations`, `parameter`, `mean`, `mean_low`, `mean_high` and
        `reliable`, which is False for a rough estimate, or one that real runs did not confirm.
        Every stage uses the final threshold.

        Args:
            at: A list of the numbers of runs at which to look, or how many stages to spread over
                the study.
        """
        return self._fitted.history(at)

    def sensitivity(self) -> pd.DataFrame:
        """Which outputs inform each parameter: a row for each output, a column for each parameter.

        An entry is how far that output moves, in standard deviations of its noise, as the parameter
        ranges over its posterior while the others stay put. It needs `observed`. See [many
        parameters](choices.md#many-parameters).
        """
        if (table := self._fitted.sensitivity) is None:
            raise ValueError(
                "This result models only a discrepancy, so it cannot tell the outputs apart. Pass "
                "`observed` with no `distance`, and have the simulator return its outputs."
            )
        return table.copy()

    def emulator(self) -> Emulator:
        """[An emulator of the outputs over the whole prior](emulator.md), from the same runs.

        A study's runs crowd near its posterior, and it warns where they do not cover the prior.
        """
        return Emulator(*self._fitted.as_stated)

    def diagnose(self) -> Diagnosis:
        """The reasons to doubt this result, as a list of `Finding`s, each with what to do.

        An empty list means that no check found a fault, and not that the model is right.
        """
        return self._fitted.diagnose()

    def discrepancy(self, output: Any) -> float:
        """How far one more output is from the data, on the same scale as `threshold`.

        Args:
            output: What the simulator returned.
        """
        return self._fitted.record.discrepancy(output)

    def with_threshold(self, threshold: float | None) -> "Result":
        """Another `Result` from the same runs, at another threshold.

        Args:
            threshold: As in `infer`. None leaves the choice to the package.
        """
        threshold = checked_threshold(threshold, self._fitted.record.outputs)
        return Result(self._fitted.refitted(self._fitted.method, threshold))

    def with_surrogate(self, surrogate: str) -> "Result":
        """Another `Result` from the same runs, under another surrogate. Agreement is reassuring.

        Args:
            surrogate: As in `infer`.
        """
        check_surrogate(surrogate, self._fitted.record.outputs, self._fitted.parameters)
        model = replace(self._fitted.method, surrogate=surrogate)
        return Result(self._fitted.refitted(model, self._fitted.given_threshold))

    def with_noise(self, noise: Noise, prior: Mapping[str, Any] | None = None) -> "Result":
        """Another `Result` from the same runs, under [another error model](misfit.md).

        If the runs do not cover the new posterior, it warns with `posterior_unconfirmed`.

        Args:
            noise: As in `infer`.
            prior: The priors of any sizes that `noise` names and the study lacks.
        """
        if noise is None or not isinstance(prior, Mapping | None):
            raise TypeError('Pass an error model or "auto" as `noise`, and any `prior` as a dict.')
        return Result(refitting.with_noise(self._fitted, noise, prior or {}))

    def with_data(self, observed: Any, layout: Mapping[str, Any] | None = None) -> "Result":
        """Another `Result` from the same runs, held against other data.

        If the runs do not cover the new posterior, it warns with `posterior_unconfirmed`.

        Args:
            observed: As in `infer`. The stored outputs must have a value for each datum.
            layout: As in `infer`. By default it is the study's.
        """
        if observed is None:
            raise TypeError("`observed` is None. Pass the data.")
        return Result(refitting.with_data(self._fitted, observed, layout))

    def residuals(self) -> pd.DataFrame:
        """[The best real run against the data](misfit.md), with a row for each compared value.

        The columns are `observed`, `fitted` and `standardised`. The last is observed minus fitted,
        with the error model's size and correlation taken out. If the model and `noise` are right,
        those are independent and standard normal.
        """
        return best_run_of(self._fitted).table()

    def to_arviz(self, n: int = 4000, seed: int | None = 0) -> Any:
        """The draws in four chains, [with the data and predictions](plots.md#arviz), for ArviZ.

        It needs the extra `arviz`. ArviZ 0.23 gives an `InferenceData`, and 1.x a `DataTree`.

        Args:
            n: About how many draws, in all.
            seed: The same seed gives the same draws. None gives new ones each time.
        """
        return to_arviz(self._fitted, whole_number("n", n, 1, MOST_DRAWS), _checked_seed(seed))

    def report(self, path: str | os.PathLike[str]) -> Path:
        """Write one web page with the answer, findings, plots, failed runs and settings.

        It opens offline, and can be sent as a single file.

        Args:
            path: The file to write, such as `"run.html"`.

        Returns:
            That path.
        """
        target = Path(path)
        if target.is_dir() or not target.absolute().parent.is_dir():
            raise ValueError(f"`path` is {target}. Name a file in a folder that exists.")
        if target.suffix.lower() in (".db", ".sqlite", ".toml"):
            raise ValueError(f"`path` is {target}, which may be a study. End it with .html.")
        write_page(self._fitted, target)
        return target

    def _values(self, points: Any) -> Array:
        flat = by_element("points", points, self._fitted.parameters.arrays)
        return as_values("points", flat, self.names)

    def __repr__(self) -> str:
        return describe(self._fitted)

    def _repr_html_(self) -> str:
        return notebook_table(self._fitted)


def fitted_posterior(result: Result) -> FittedPosterior:
    """What stands behind a result, for the package's own use."""
    if not isinstance(result, Result):
        raise TypeError(
            f"`result` is a {type(result).__name__}. Pass what `infer` or `Study.result` returned."
        )
    return result._fitted  # noqa: SLF001


def _checked_seed(seed: int | None) -> int | None:
    return None if seed is None else whole_number("seed", seed, 0)
