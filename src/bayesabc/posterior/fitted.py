"""The posterior fitted to a record of simulations: what results, plots and pages all read."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd

from bayesabc._arrays import Array
from bayesabc._threads import one_thread
from bayesabc.findings import Diagnosis, Finding, warn_of
from bayesabc.posterior import run_checks
from bayesabc.posterior.confirmation_checks import check_confirmed, check_mixing
from bayesabc.posterior.estimate import ESTIMATORS, Sampler
from bayesabc.posterior.prior_checks import check_against_prior
from bayesabc.posterior.propagation import propagate
from bayesabc.posterior.residual_checks import check_residuals
from bayesabc.posterior.residuals import BestRun
from bayesabc.posterior.sensitivity import sensitivity
from bayesabc.posterior.simulator_checks import check_noiseless
from bayesabc.posterior.uncertainty import PATHS, Uncertainty
from bayesabc.problem.record import Record
from bayesabc.problem.restating import log_uniform
from bayesabc.problem.streams import Purpose, Streams
from bayesabc.sampling.population import Population
from bayesabc.surrogates.belief import Belief, Method
from bayesabc.surrogates.errors import with_chosen_errors
from bayesabc.surrogates.outputs import Measurements
from bayesabc.surrogates.protocol import Surrogate
from bayesabc.surrogates.review import Review

StopReason: TypeAlias = Literal["budget", "tolerance", "interrupted"]

SUMMARY_DRAWS, FEWER_DRAWS = 10_000, 3000  # the second, of many parameters
JUDGED_DRAWS = 2000  # among which the best fit is sought
DRAWS_AT_ONCE = 1_000_000  # each takes about a kilobyte while it is being drawn
QUICK_PATHS, QUICK_NODES = 300, 1200  # enough for the interval of a mean
QUANTILES = {"2.5%": 0.025, "50%": 0.5, "97.5%": 0.975}


@dataclass(frozen=True)
class Provenance:
    """How the simulations came about. The fit does not depend on it."""

    settings: Mapping[str, Any] = field(default_factory=dict)
    stop_reason: StopReason | None = None
    findings: Sequence[Finding] = ()
    is_refit: bool = False
    """Whether the runs were chosen for other data, or for another error model."""


class FittedPosterior:
    """Its methods trust their arguments, which `Result` checks."""

    @one_thread()
    def __init__(
        self,
        method: Method,
        record: Record,
        threshold: float | None,
        seed: int,
        provenance: Provenance,
    ) -> None:
        self.as_stated = method.prior, record
        """Before any error model was chosen."""
        self.chosen = with_chosen_errors(method.prior, record)
        if self.chosen is not None:
            method, record = replace(method, prior=self.chosen.prior), self.chosen.record
        self.method, self.record, self.provenance = method, record, provenance
        self.given_threshold = threshold
        self.seed, self.streams = seed, Streams(seed)
        self.prior, self.names = method.prior, method.prior.names
        self.parameters = method.prior.parameters
        self.belief = method.fit(record.run_table, threshold)
        self._samplers: dict[str, Sampler] = {}

    @property
    def threshold(self) -> float:
        return self.belief.surrogate.threshold

    @property
    def simulations(self) -> pd.DataFrame:
        return self.record.table(self.parameters)

    def refitted(self, method: Method, threshold: float | None) -> "FittedPosterior":
        prior, record = self.as_stated
        method = replace(method, prior=prior)
        return FittedPosterior(method, record, threshold, self.seed, self.provenance)

    @property
    def supplied_priors(self) -> dict[str, Any]:
        """Of the sizes that came with a chosen error model."""
        return log_uniform(self.chosen.priors) if self.chosen else {}

    @cached_property
    @one_thread()
    def best_run(self) -> BestRun | None:
        """None unless the data are compared value by value."""
        run_table, density = self.belief.run_table, self.belief.surrogate.stated_density
        if run_table.compared is None or run_table.compared.custom:
            return None
        measurements = density.measurements if density else Measurements.of(run_table, self.prior)
        return BestRun.of(self.record, measurements)

    def summary(self) -> pd.DataFrame:
        values = self.summary_values
        columns = {"mean": values.mean(axis=0), "sd": values.std(axis=0, ddof=1)}
        is_integer = np.isin(self.names, self.parameters.integers)
        for label, level in QUANTILES.items():
            whole = np.quantile(values, level, axis=0, method="inverted_cdf")
            columns[label] = np.where(is_integer, whole, np.quantile(values, level, axis=0))
        interval = self.uncertainty.interval()
        return pd.DataFrame(columns, index=interval.index).join(interval)

    def sample(self, size: int, seed: int | None = 0, estimator: str = "mean") -> pd.DataFrame:
        values = self.prior.space.to_values(self.draw(size, seed, estimator))
        return self.parameters.table(values)

    @one_thread()
    def draw(self, size: int, seed: int | None, estimator: str) -> Array:
        """Posterior draws in working coordinates."""
        sampler, rng = self._sampler(estimator), self._generator(Purpose.SAMPLE, seed)
        sizes = [min(DRAWS_AT_ONCE, size - start) for start in range(0, size, DRAWS_AT_ONCE)]
        return np.vstack([sampler.draw(part, rng).points for part in sizes])

    @property
    def summary_points(self) -> Array:
        return self._summary_draws.points

    @cached_property
    def summary_values(self) -> Array:
        """`summary_points` in the user's units."""
        return self.prior.space.to_values(self.summary_points)

    @one_thread()
    def log_density(self, values: Array, estimator: str = "mean") -> Array:
        """Unnormalised, at parameters (n, p) in the user's units."""
        log_weights, at = self.belief.at_values(values)
        return log_weights + ESTIMATORS[estimator](at)

    @cached_property
    @one_thread()
    def uncertainty(self) -> Uncertainty:
        """At the default settings, which the summary and the findings use."""
        rng = self._generator(Purpose.UNCERTAINTY, 0)
        return propagate(self.belief, PATHS, None, True, rng, lambda: self._summary_draws)

    @one_thread()
    def propagate(
        self, paths: int, nodes: int | None, sampled: bool, seed: int | None
    ) -> Uncertainty:
        rng = self._generator(Purpose.UNCERTAINTY, seed)
        return propagate(self.belief, paths, nodes, sampled, rng)

    @one_thread()
    def history(self, at: int | Sequence[int], quick: bool = False) -> pd.DataFrame:
        """Each stage is the result of the runs until then, or if `quick`, an estimate of that."""
        stages = []
        for count in self.belief.run_table.checkpoints(at):
            uncertainty, is_confirmed = self._stage(count, quick)
            stage = uncertainty.interval().assign(reliable=uncertainty.reliable and is_confirmed)
            stage.insert(0, "mean", uncertainty.mean.mean())
            stage = stage.reset_index()
            stage.insert(0, "simulations", count)
            stages.append(stage)
        return pd.concat(stages, ignore_index=True)

    @cached_property
    def narrowing(self) -> "pd.Series[float]":
        """Each parameter's posterior sd over its prior's, in working coordinates."""
        before = self.prior.draw(JUDGED_DRAWS, np.random.default_rng(0))
        shares = self.summary_points.std(axis=0) / before.std(axis=0)
        return pd.Series(
            shares[[self.prior.axis_of(name) for name in self.names]], list(self.names)
        )

    def most_narrowed(self, count: int) -> list[str]:
        """In the prior's order. Single numbers come before the elements of arrays."""
        if len(self.names) <= count:
            return list(self.names)
        is_element = ~self.narrowing.index.isin(self.parameters.entries)
        kept = (self.narrowing + is_element).nsmallest(count).index
        return [name for name in self.names if name in kept]

    @cached_property
    @one_thread()
    def sensitivity(self) -> pd.DataFrame | None:
        labels = self.record.outputs.labels
        return sensitivity(self.belief.surrogate, labels, self.prior, self.summary_points)

    def warn_of_runs(self) -> None:
        """The findings that must not wait until the result is printed, as warnings."""
        warn_of(*self._unconfirmed)
        warn_of(*run_checks.check_reachable(self.belief), *run_checks.check_failures(self.belief))
        warn_of(*self._findings_of_noise())

    def diagnose(self) -> Diagnosis:
        return Diagnosis([*self._unconfirmed, *self.provenance.findings, *self._findings])

    @property
    def is_confirmed(self) -> bool:
        return not self._unconfirmed

    @cached_property
    @one_thread()
    def _unconfirmed(self) -> list[Finding]:
        review = self._review(lambda: self._sampler("mean").population.points)
        found = check_confirmed(self.belief.surrogate, review, self.provenance.is_refit)
        if self.belief.surrogate.subspace is None:
            return list(found)
        return list(found) or list(check_mixing(self._sampler("mean").population))

    def _review(self, draws: Callable[[], Array]) -> Review:
        def spread_under(surrogate: Surrogate) -> Uncertainty:
            belief = replace(self.belief, surrogate=surrogate)
            return self._quick_uncertainty(belief, lambda: self._sampler("mean").population)

        run_table, kernel = self.belief.run_table, self.method.kernel
        return Review(self.prior, run_table, kernel, draws, lambda: self.uncertainty, spread_under)

    @cached_property
    @one_thread()
    def _findings(self) -> list[Finding]:
        if not self.is_confirmed:  # the others would only describe the wrong posterior
            return [*self._findings_of_noise(), *run_checks.check_failures(self.belief)]
        prior_draws = self.prior.draw(self._summary_size, self.streams.generator(Purpose.DESIGN))
        return [
            *self._findings_of_noise(),
            *run_checks.check_threshold(self.belief),
            *run_checks.check_failures(self.belief),
            *run_checks.check_resolution(self.uncertainty),
            *run_checks.check_importance_sample(self.uncertainty),
            *self.belief.surrogate.findings(self._review(lambda: self.summary_points)),
            *self._findings_of_residuals(),
            *check_against_prior(
                self.prior, self.summary_points, prior_draws, self.supplied_priors
            ),
        ]

    def _findings_of_residuals(self) -> list[Finding]:
        """A run of a random simulator has that simulator's own noise in its residuals."""
        noise, density = self.record.outputs.noise, self.belief.surrogate.stated_density
        if noise is None or density is None or self.best_run is None or density.is_noisy:
            return []
        # Even the best real run is a little off the peak, which would pass for a lasting error.
        points = self.prior.centred(self.summary_points[:JUDGED_DRAWS])
        peak = points[[self.belief.surrogate.pointwise(points).log_mean().argmax()]]
        simulated = self.best_run.data.spread(density.outputs(peak)[0])
        best = replace(self.best_run, simulated=simulated, scales=self.prior.scales_at(peak))
        return list(check_residuals(best, noise, [*self.names, *self.parameters.fixed]))

    @cached_property
    @one_thread()
    def _summary_draws(self) -> Population:
        return self._sampler("mean").draw(self._summary_size, self._generator(Purpose.SAMPLE, 0))

    @property
    def _summary_size(self) -> int:
        return min(SUMMARY_DRAWS, FEWER_DRAWS) if self.parameters.are_many else SUMMARY_DRAWS

    def _stage(self, count: int, quick: bool) -> tuple[Uncertainty, bool]:
        """After that many runs: the uncertainty, and whether real runs bore it out."""
        if count == len(self.record.simulations):
            return self.uncertainty, self.is_confirmed
        method = replace(self.method, surrogate=self.belief.surrogate.name)
        run_table, rng = self.record.first(count).run_table, self._generator(Purpose.UNCERTAINTY, 0)
        if quick:
            belief = method.fit_in_hindsight(run_table, self.belief)
            uncertainty = self._quick_uncertainty(belief)
        else:
            belief = method.fit(run_table, self.threshold)
            uncertainty = propagate(belief, PATHS, None, True, rng)
        return uncertainty, belief.surrogate.contradiction(None) is None

    def _quick_uncertainty(
        self, belief: Belief[Surrogate], similar: Callable[[], Population] | None = None
    ) -> Uncertainty:
        rng = self._generator(Purpose.UNCERTAINTY, 0)
        return propagate(belief, QUICK_PATHS, QUICK_NODES, True, rng, similar)

    def _sampler(self, estimator: str) -> Sampler:
        if estimator not in self._samplers:
            rng = self.streams.generator(Purpose.POPULATION)
            self._samplers[estimator] = Sampler(self.belief, estimator, rng)
        return self._samplers[estimator]

    def _findings_of_noise(self) -> list[Finding]:
        return list(check_noiseless(self.belief.run_table, self.record.outputs.errors is not None))

    def _generator(self, purpose: Purpose, seed: int | None) -> np.random.Generator:
        return np.random.default_rng() if seed is None else self.streams.generator(purpose, seed)


def best_run_of(fitted: FittedPosterior) -> BestRun:
    if fitted.best_run is None:
        raise ValueError(
            "This result models only a discrepancy, so it has no residuals. Pass `observed` with "
            "no `distance`, and have the simulator return its outputs."
        )
    return fitted.best_run
