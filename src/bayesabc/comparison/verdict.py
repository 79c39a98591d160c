"""From the models' standings to probabilities, and to what must be said about them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from bayesabc.comparison.estimate import Standing
from bayesabc.findings import Finding
from bayesabc.sampling.weights import normalise

SDS = float(special.ndtri(0.975))
DRAWS = 20_000  # of the evidences, for the intervals of the probabilities
TOO_UNSURE = 1 / 3  # the width of a probability's interval
FAR_BELOW = 1e3  # in log evidence, standing for zero


@dataclass(frozen=True)
class Verdict:
    standings: dict[str, Standing]

    def table(self) -> pd.DataFrame:
        estimates = [standing.estimate for standing in self.standings.values()]
        values = np.array([estimate.value for estimate in estimates])
        margins = SDS * np.sqrt([estimate.variance for estimate in estimates])
        unbounded = [estimate.may_be_impossible for estimate in estimates]
        columns = {
            "log_evidence": values,
            "low": np.where(unbounded, -np.inf, values - margins),
            "high": values + margins,
            "probability": normalise(values),
        }
        return pd.DataFrame(columns, index=pd.Index(list(self.standings), name="model"))

    def probability_intervals(self) -> dict[str, tuple[float, float]]:
        rng, standings = np.random.default_rng(0), self.standings.values()
        draws = np.column_stack(
            [rng.normal(s.estimate.value, np.sqrt(s.relative_variance), DRAWS) for s in standings]
        )
        unbounded = [standing.estimate.may_be_impossible for standing in standings]
        draws -= FAR_BELOW * (rng.random(draws.shape) < 0.5) * unbounded
        lows, highs = np.quantile(normalise(draws), [0.025, 0.975], axis=0).tolist()
        return dict(zip(self.standings, zip(lows, highs, strict=True), strict=True))

    def log_bayes_factors(self) -> dict[str, tuple[float, float, float]]:
        """Of the best model against each other one: the value, and its interval."""
        best, factors = self.standings[self.best], {}
        for name, other in self.standings.items():
            if name != self.best:
                value = best.estimate.value - other.estimate.value
                margin = SDS * float(np.sqrt(best.relative_variance + other.relative_variance))
                low = -np.inf if best.estimate.may_be_impossible else value - margin
                high = np.inf if other.estimate.may_be_impossible else value + margin
                factors[name] = (value, low, high)
        return factors

    @property
    def best(self) -> str:
        return max(self.standings, key=lambda name: self.standings[name].estimate.value)

    def findings(self) -> Iterator[Finding]:
        intervals = self.probability_intervals()
        if unsure := [name for name, (low, high) in intervals.items() if high - low > TOO_UNSURE]:
            listed = ", ".join(
                f"`{name}` {intervals[name][0]:.2f} to {intervals[name][1]:.2f}" for name in unsure
            )
            yield Finding(
                "probability_unsure",
                f"The simulations leave these probabilities too unsure to use: {listed}.",
                "Raise each `budget`, or use fewer summaries.",
            )
        missing = [name for name, own in self.standings.items() if own.estimate.misses_data]
        if self.best in missing:
            yield Finding(
                "best_model_misfits",
                f"Even the favoured model, `{self.best}`, seldom gives anything like the data, so "
                "the probabilities are too unsure to use.",
                "Look for what the models lack, and read the findings of each fit.",
            )
        for standing in self.standings.values():
            yield from standing.estimate.findings

    def remarks(self) -> Iterator[str]:
        """What is worth knowing, and no reason for doubt."""
        for name, (value, low, high) in self.log_bayes_factors().items():
            interval = f" ({low:.2f} to {high:.2f})" if np.isfinite(value) else ""
            yield f"Log Bayes factor of `{self.best}` over `{name}`: {value:.2f}{interval}."
        for name, standing in self.standings.items():
            if standing.estimate.misses_data and name != self.best:
                yield (
                    f"The simulations of `{name}` seldom look like the data. If its fit has missed "
                    "the best parameters, its evidence is higher than the interval allows."
                )
