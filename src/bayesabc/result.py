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
from bayesabc.posterior.estimate import ESTIMATORS, LOSSES, log_bayes_risk
from bayesabc.posterior.findings import Diagnosis, warn_of
from bayesabc.posterior.fitted import FittedPosterior
from bayesabc.posterior.run_checks import check_importance_sample
from bayesabc.posterior.uncertainty import PATHS, SAMPLED_NODES, Uncertainty
from bayesabc.prediction.emulation import emulate
from bayesabc.prediction.front import Prediction
from bayesabc.prediction.options import PredictCall
from bayesabc.prediction.real import of_runs
from bayesabc.problem.arguments import finite_number, one_of, whole_number
from bayesabc.problem.limits import MOST_DRAWS, MOST_PATH_VALUES
from bayesabc.problem.points import as_values
from bayesabc.problem.run_outputs import RunOutputs
from bayesabc.problem.streams import Purpose
from bayesabc.reporting.inference_data import to_arviz
from bayesabc.reporting.page import notebook_table, write_page
from bayesabc.reporting.text import describe
from bayesabc.surrogates import check_surrogate, checked_threshold


class Result:
    """The ABC posterior that a set of simulations supports. Made by `infer` and `Study.result`.

    Attributes:
        names: The parameters, in the prior's order.
        threshold: The ABC threshold in the discrepancy's units, whether given or chosen. It is
            zero for the posterior given the summaries, which is the limit of a vanishing threshold.
        surrogate: The surrogate in use: `"global"`, `"focused"`, `"summaries"` or `"outputs"`.
        surrogate_reason: Why it is.
        seed: The study's seed, which repeats the run.
        stop_reason: Why `infer` stopped; None for a result of a `Study`.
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
        """A row for each finished run: id, the parameters, discrepancy, status, seconds, error."""
        return self._fitted.simulations

    @property
    def outputs(self) -> Mapping[int, Any]:
        """All that the simulator returned, by the run's id."""
        return RunOutputs(self._fitted.record)

    def summary(self) -> pd.DataFrame:
        """A row for each parameter: the posterior's mean, sd and quantiles, and the 95% interval
        `mean_low` to `mean_high` within which the limited budget leaves that mean."""
        warn_of(*check_importance_sample(self._fitted.uncertainty))
        return self._fitted.summary()

    def sample(self, n: int = 1000, seed: int | None = 0, estimator: str = "mean") -> pd.DataFrame:
        """Posterior draws, a column for each parameter. `seed=None` gives new draws each time.

        The `"mean"` estimator widens the posterior where the GP is unsure; `"median"` does not.
        """
        estimator = one_of("estimator", estimator, ESTIMATORS)
        return self._fitted.sample(
            whole_number("n", n, 1, MOST_DRAWS), _checked_seed(seed), estimator
        )

    @method_taking(PredictCall)
    def predict(self, call: PredictCall) -> Prediction:
        """Draws of the whole output, at parameters from the posterior.

        Without `simulate` they are emulated from the stored runs, and a forecast continues the
        course that the data took. The prediction's `conditioning` says what it rests on.
        """
        call = call.checked()
        if call.simulate is None:
            draws = emulate(self._fitted, call.size, call.seed, call.conditional, call.noise)
        else:
            # The one import that points up the layers: `infer`, in running/, makes a `Result`.
            from bayesabc.running.predicting import run_at_draws

            draws = of_runs(self._fitted, run_at_draws(self._fitted, call), call.noise)
        warn_of(*draws.doubts)
        return Prediction(draws)

    def logpdf(self, points: Any, estimator: str = "mean") -> Array:
        """The unnormalised log posterior at the rows of a table, a mapping or an array (n, p)."""
        estimator = one_of("estimator", estimator, ESTIMATORS)
        return self._fitted.log_density(as_values("points", points, self.names), estimator)

    @one_thread()
    def pointwise(self, points: Any, quantiles: Sequence[float] = (0.025, 0.975)) -> pd.DataFrame:
        """Logs of the unnormalised posterior's mean, median, variance, MAD and quantiles."""
        if not all(0 < finite_number("quantiles", level) < 1 for level in quantiles):
            raise ValueError(f"`quantiles` is {quantiles}. Pass probabilities between 0 and 1.")
        log_weights, at = self._fitted.belief.at_values(as_values("points", points, self.names))
        logs = {name: log_weights + estimate(at) for name, estimate in ESTIMATORS.items()}
        logs |= {
            name: loss.power * log_weights + at.log_loss(loss) for name, loss in LOSSES.items()
        }
        logs |= {f"{100 * level:g}%": log_weights + at.log_quantile(level) for level in quantiles}
        return pd.DataFrame(logs).add_prefix("log_")

    @one_thread()
    def log_bayes_risk(self, loss: str = "variance") -> float:
        """The log of the integrated `"variance"` or `"mad"`, which EIV and EIMAD drive down."""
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
        """A sample of the posteriors that more simulations might reveal.

        Args:
            paths: How many posteriors to sample.
            nodes: Integration nodes: by default 80 × 80 for two parameters and 7,500 for more.
            hyperparameters: `"map"` fixes the GP's hyperparameters, as the paper does.
            seed: None gives a new sample each time.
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
        """How the interval of each posterior mean narrowed, at the final threshold.

        `at` lists numbers of simulations, or says how many to spread over the run. The columns are
        `simulations`, `parameter`, `mean`, `mean_low`, `mean_high` and `reliable`.
        """
        return self._fitted.history(at)

    def sensitivity(self) -> pd.DataFrame:
        """Which outputs inform each parameter: a row for each output, a column for each parameter.

        An entry is how far that output moves, in sds of its noise, as the parameter ranges over
        its posterior while the others stay put.
        """
        if (table := self._fitted.sensitivity) is None:
            raise ValueError(
                "This result models only a discrepancy, so it cannot tell the outputs apart. Pass "
                "`observed` with no `distance`, and have the simulator return its outputs."
            )
        return table.copy()

    def diagnose(self) -> Diagnosis:
        """Reasons to doubt this result, each with what to do. Empty if none was found."""
        return self._fitted.diagnose()

    def discrepancy(self, output: Any) -> float:
        """The discrepancy of one more simulator output, on the same scale as `threshold`."""
        return self._fitted.record.discrepancy(output)

    def with_threshold(self, threshold: float | None) -> "Result":
        """The result of the same simulations at another threshold; None chooses one."""
        threshold = checked_threshold(threshold, self._fitted.record.outputs)
        return Result(self._fitted.refitted(self._fitted.model, threshold))

    def with_surrogate(self, surrogate: str) -> "Result":
        """The result of the same simulations under another surrogate."""
        check_surrogate(surrogate, self._fitted.record.outputs)
        model = replace(self._fitted.model, surrogate=surrogate)
        return Result(self._fitted.refitted(model, self._fitted.given_threshold))

    def to_arviz(self, n: int = 4000, seed: int | None = 0) -> Any:
        """About `n` draws as an ArviZ `InferenceData`, or from ArviZ 1.0 on, a `DataTree`."""
        return to_arviz(self._fitted, whole_number("n", n, 1, MOST_DRAWS), _checked_seed(seed))

    def report(self, path: str | os.PathLike[str]) -> Path:
        """Write one HTML page that opens offline, and return its path."""
        target = Path(path)
        if target.is_dir() or not target.absolute().parent.is_dir():
            raise ValueError(f"`path` is {target}. Name a file in a folder that exists.")
        if target.suffix.lower() in (".db", ".sqlite", ".toml"):
            raise ValueError(f"`path` is {target}, which may be a study. End it with .html.")
        write_page(self._fitted, target)
        return target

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
