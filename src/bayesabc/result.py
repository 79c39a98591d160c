"""What the user gets back."""

import os
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd

from bayesabc._arrays import Array
from bayesabc._threads import one_thread
from bayesabc.posterior import run_checks
from bayesabc.posterior.estimate import ESTIMATORS, LOSSES, Sampler, log_bayes_risk
from bayesabc.posterior.findings import Diagnosis, Finding, ReliabilityWarning, warn_of
from bayesabc.posterior.prior_checks import check_against_prior
from bayesabc.posterior.residual_checks import check_residuals
from bayesabc.posterior.summary_checks import check_emulation, check_reproduced
from bayesabc.posterior.uncertainty import PATHS, Uncertainty, propagate
from bayesabc.problem.arguments import finite_number, one_of, whole_number
from bayesabc.problem.points import as_values
from bayesabc.problem.record import Record
from bayesabc.problem.streams import Purpose, Streams
from bayesabc.reporting.inference_data import to_arviz
from bayesabc.reporting.page import notebook_table, page
from bayesabc.reporting.text import describe
from bayesabc.surrogates import check_surrogate
from bayesabc.surrogates.belief import Model
from bayesabc.surrogates.protocol import Task
from bayesabc.surrogates.summaries import NoVariation, SummarySurrogate, fit_summaries

StopReason: TypeAlias = Literal["budget", "tolerance", "interrupted"]

SUMMARY_DRAWS = 10_000
QUANTILES = {"2.5%": 0.025, "50%": 0.5, "97.5%": 0.975}


class Result:
    """The ABC posterior that a set of simulations supports. Made by `infer` and `Study.result`.

    Attributes:
        names: The parameters, in the prior's order.
        threshold: The ABC threshold in the discrepancy's units, whether given or chosen. It is
            zero for the posterior given the summaries, which is the limit of a vanishing threshold.
        surrogate: The surrogate in use: `"global"`, `"focused"` or `"summaries"`.
        surrogate_reason: Why it is.
        seed: The study's seed, which repeats the run.
        stop_reason: Why `infer` stopped; None for a result of a `Study`.
    """

    @one_thread()
    def __init__(
        self, model: Model, record: Record, threshold: float | None, seed: int, warn: bool = True
    ) -> None:
        self._model, self._record, self._streams = model, record, Streams(seed)
        self._belief = model.fit(record.evidence, threshold)
        self._given = threshold
        self._settings: dict[str, Any] = {}  # how the runs were chosen, for the report
        self._samplers: dict[str, Sampler] = {}
        self.names = model.prior.names
        self.threshold = self._belief.surrogate.threshold
        self.surrogate = self._belief.surrogate.name
        self.surrogate_reason = self._belief.surrogate.reason
        self.seed = seed
        self.stop_reason: StopReason | None = None
        if warn:
            warn_of(
                *run_checks.check_reachable(self._belief), *run_checks.check_failures(self._belief)
            )

    @property
    def simulations(self) -> pd.DataFrame:
        """A row for each finished run: id, the parameters, discrepancy, status, seconds, error."""
        return self._record.table(self.names)

    def summary(self) -> pd.DataFrame:
        """A row for each parameter: the posterior's mean, sd and quantiles, and the 95% interval
        `mean_low` to `mean_high` within which the limited budget leaves that mean."""
        warn_of(*run_checks.check_importance_sample(self._uncertainty))
        return self._summary()

    def sample(self, n: int = 1000, seed: int | None = 0, estimator: str = "mean") -> pd.DataFrame:
        """Posterior draws, a column for each parameter. `seed=None` gives new draws each time.

        The `"mean"` estimator widens the posterior where the GP is unsure; `"median"` does not.
        """
        points = self._draw(whole_number("n", n, 1), seed, estimator)
        return pd.DataFrame(self._model.prior.space.to_values(points), columns=list(self.names))

    @one_thread()
    def logpdf(self, points: Any, estimator: str = "mean") -> Array:
        """The unnormalised log posterior at the rows of a table, a mapping or an array (n, p)."""
        estimate = ESTIMATORS[one_of("estimator", estimator, ESTIMATORS)]
        log_weights, at = self._belief.at_values(as_values("points", points, self.names))
        return log_weights + estimate(at)

    @one_thread()
    def pointwise(self, points: Any, quantiles: Sequence[float] = (0.025, 0.975)) -> pd.DataFrame:
        """Logs of the unnormalised posterior's mean, median, variance, MAD and quantiles."""
        if not all(0 < finite_number("quantiles", level) < 1 for level in quantiles):
            raise ValueError(f"`quantiles` is {quantiles}. Pass probabilities between 0 and 1.")
        log_weights, at = self._belief.at_values(as_values("points", points, self.names))
        logs = {name: log_weights + estimate(at) for name, estimate in ESTIMATORS.items()}
        logs |= {
            name: loss.power * log_weights + at.log_loss(loss) for name, loss in LOSSES.items()
        }
        logs |= {f"{100 * level:g}%": log_weights + at.log_quantile(level) for level in quantiles}
        return pd.DataFrame(logs).add_prefix("log_")

    @one_thread()
    def log_bayes_risk(self, loss: str = "variance") -> float:
        """The log of the integrated `"variance"` or `"mad"`, which EIV and EIMAD drive down."""
        rng = self._streams.generator(Purpose.POPULATION)
        return log_bayes_risk(self._belief, LOSSES[one_of("loss", loss, LOSSES)], rng)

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
        paths = whole_number("paths", paths, 2)
        nodes = None if nodes is None else whole_number("nodes", nodes, 16)
        sampled = one_of("hyperparameters", hyperparameters, ("sample", "map")) == "sample"
        default = (paths, nodes, sampled, seed) == (PATHS, None, True, 0)
        uncertainty = self._uncertainty if default else self._propagate(paths, nodes, sampled, seed)
        warn_of(*run_checks.check_importance_sample(uncertainty))
        return uncertainty

    def history(self, at: int | Sequence[int] = 8) -> pd.DataFrame:
        """How the interval of each posterior mean narrowed, at the final threshold.

        `at` lists numbers of simulations, or says how many to spread over the run. The columns are
        `simulations`, `parameter`, `mean`, `mean_low`, `mean_high` and `reliable`.
        """
        stages = []
        for count in self._belief.evidence.checkpoints(at):
            earlier = self
            if count < len(self._record.simulations):
                model, record = replace(self._model, surrogate=self.surrogate), self._record
                earlier = Result(model, record.first(count), self.threshold, self.seed, warn=False)
            uncertainty = earlier._uncertainty
            stage = uncertainty.interval().assign(reliable=uncertainty.reliable)
            stage.insert(0, "mean", uncertainty.mean.mean())
            stage = stage.reset_index()
            stage.insert(0, "simulations", count)
            stages.append(stage)
        return pd.concat(stages, ignore_index=True)

    @one_thread()
    def diagnose(self) -> Diagnosis:
        """Reasons to doubt this result, each with what to do. Empty if none was found."""
        prior, rng = self._model.prior, self._streams.generator(Purpose.DESIGN)
        return Diagnosis(
            [
                *run_checks.check_threshold(self._belief),
                *run_checks.check_failures(self._belief),
                *run_checks.check_resolution(self._uncertainty),
                *run_checks.check_importance_sample(self._uncertainty),
                *self._check_model(),
                *check_against_prior(prior, self._summary_points, prior.draw(SUMMARY_DRAWS, rng)),
            ]
        )

    def discrepancy(self, output: Any) -> float:
        """The discrepancy of one more simulator output, on the same scale as `threshold`."""
        return self._record.discrepancy(output)

    def with_threshold(self, threshold: float | None) -> "Result":
        """The result of the same simulations at another threshold; None chooses one."""
        threshold = None if threshold is None else finite_number("threshold", threshold)
        return self._refitted(self._model, threshold)

    def with_surrogate(self, surrogate: str) -> "Result":
        """The result of the same simulations under another surrogate."""
        check_surrogate(surrogate, self._record.outputs.observed is not None)
        return self._refitted(replace(self._model, surrogate=surrogate), self._given)

    def to_arviz(self, n: int = 4000, seed: int | None = 0) -> Any:
        """About `n` draws as an ArviZ `InferenceData`, or from ArviZ 1.0 on, a `DataTree`."""
        return to_arviz(self, whole_number("n", n, 1), seed)

    def report(self, path: str | os.PathLike[str]) -> Path:
        """Write one HTML page that opens offline, and return its path."""
        target = Path(path)
        if target.is_dir() or not target.absolute().parent.is_dir():
            raise ValueError(f"`path` is {target}. Name a file in a folder that exists.")
        if target.suffix.lower() in (".db", ".sqlite", ".toml"):
            raise ValueError(f"`path` is {target}, which may be a study. End it with .html.")
        with warnings.catch_warnings(action="ignore", category=ReliabilityWarning):
            target.write_text(page(self), encoding="utf-8", errors="replace")
        return target

    def __repr__(self) -> str:
        return describe(self)

    def _repr_html_(self) -> str:
        return notebook_table(self)

    def _refitted(self, model: Model, threshold: float | None) -> "Result":
        result = Result(model, self._record, threshold, self.seed)
        result.stop_reason, result._settings = self.stop_reason, self._settings
        return result

    def _check_model(self) -> Iterator[Finding]:
        belief = self._belief
        if isinstance(belief.surrogate, SummarySurrogate):
            yield from check_emulation(belief.surrogate)
        else:
            yield from check_residuals(belief)
        if belief.evidence.comparison is not None:
            yield from check_reproduced(
                belief.evidence, self._emulated, self._summary_points[:2000]
            )

    @cached_property
    @one_thread()
    def _emulated(self) -> SummarySurrogate | None:
        """The summaries' own model, whichever surrogate gives the posterior."""
        belief = self._belief
        if isinstance(belief.surrogate, SummarySurrogate) and not belief.has_threshold:
            return belief.surrogate
        try:
            return fit_summaries(Task(belief.evidence, belief.prior.box, self._model.kernel, None))
        except NoVariation:
            return None

    def _summary(self) -> pd.DataFrame:
        values = self._model.prior.space.to_values(self._summary_points)
        columns = {"mean": values.mean(axis=0), "sd": values.std(axis=0, ddof=1)}
        columns |= {label: np.quantile(values, q, axis=0) for label, q in QUANTILES.items()}
        interval = self._uncertainty.interval()
        return pd.DataFrame(columns, index=interval.index).join(interval)

    @cached_property
    def _summary_points(self) -> Array:
        return self._draw(SUMMARY_DRAWS, 0, "mean")

    @cached_property
    def _uncertainty(self) -> Uncertainty:
        return self._propagate(PATHS, None, True, 0)

    @one_thread()
    def _draw(self, size: int, seed: int | None, estimator: str) -> Array:
        if one_of("estimator", estimator, ESTIMATORS) not in self._samplers:
            rng = self._streams.generator(Purpose.POPULATION)
            self._samplers[estimator] = Sampler(self._belief, estimator, rng)
        return self._samplers[estimator].draw(size, self._generator(Purpose.SAMPLE, seed))

    @one_thread()
    def _propagate(
        self, paths: int, nodes: int | None, sampled: bool, seed: int | None
    ) -> Uncertainty:
        rng = self._generator(Purpose.UNCERTAINTY, seed)
        return propagate(self._belief, paths, nodes, sampled, rng)

    def _generator(self, purpose: Purpose, seed: int | None) -> np.random.Generator:
        if seed is None:
            return np.random.default_rng()
        return self._streams.generator(purpose, whole_number("seed", seed, 0))
