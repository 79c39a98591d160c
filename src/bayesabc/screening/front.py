"""What the user gets from `emulate`."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from bayesabc._threads import one_thread
from bayesabc._wording import wrapped
from bayesabc.findings import Diagnosis, Finding, some_of, warn_of
from bayesabc.problem.arguments import finite_number, flag, whole_number
from bayesabc.problem.joint import JointPrior
from bayesabc.problem.points import as_values, by_element
from bayesabc.problem.prior import Prior
from bayesabc.problem.record import Record
from bayesabc.screening.model import WholeModel
from bayesabc.screening.runs import WholeRuns
from bayesabc.screening.sobol import groups_of, sobol_indices

BAND = 0.9
POOR = 0.8  # the share of what could be explained, below which an output is named
POINTS_AT_ONCE = 2000
WIDTH, MOST_PRINTED = 96, 16


class Emulator:
    """[A fast stand-in for the simulator](emulator.md), over the whole prior.

    `emulate` and `Result.emulator` return one. Print it to see how well it predicts.

    Attributes:
        names: The simulator's parameters, in the prior's order.
        outputs: A name for each number that the simulator returns.
    """

    @one_thread()
    def __init__(self, prior: Prior, record: Record) -> None:
        self._record, self._model = record, WholeModel(WholeRuns.of(prior, record))
        self.names, self.outputs = prior.parameters.varied, tuple(self._model.runs.names)
        warn_of(*self._findings())

    @property
    def simulations(self) -> pd.DataFrame:
        """A table with a row for each run: `id`, the parameters, `status`, `seconds`, `error`."""
        return self._record.table(self._model.runs.prior.parameters).drop(columns="discrepancy")

    @one_thread()
    def predict(self, points: Any, *, noise: bool = False) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The mean output at each point, and the standard deviation of the emulator's doubt.

        Both tables have a row for each point, and a column for each output.

        Args:
            points: Parameter values: a table or dict with a column for each parameter, or an array
                with a row for each point and columns in the order of `names`.
            noise: Whether the sd also has a random simulator's own noise, so that it says how far
                one new run may lie from the mean.
        """
        prior, with_noise = self._model.runs.prior, flag("noise", noise)
        given = as_values(
            "points", by_element("points", points, prior.parameters.arrays), self.names
        )
        values = np.tile(prior.space.to_values(self._model.runs.points[:1]), (len(given), 1))
        values[:, [prior.parameters.columns[name] for name in self.names]] = given
        low, high = prior.space.support.T
        if len(outside := np.argwhere((values < low) | (values > high))):
            row, column = outside[0]
            raise ValueError(
                f"`points` has {prior.names[column]} = {values[row, column]:g}, outside the prior, "
                "where no run was made. To go there, call `emulate` with a wider prior and `reuse`."
            )
        blocks = np.array_split(prior.to_points(values), len(values) // POINTS_AT_ONCE + 1)
        means, sds = np.hstack([self._model.moments(block, with_noise) for block in blocks])
        index = points.index if isinstance(points, pd.DataFrame) else None
        return pd.DataFrame(means, index, self._index), pd.DataFrame(sds, index, self._index)

    def validation(self) -> pd.DataFrame:
        """How well each run is predicted from the others, with a row for each output.

        `explained` is the share of its variance that is predicted, and `coverage` the share of the
        runs within their 90% intervals. `noise` is the share that is a random simulator's own
        noise, which no emulator can explain. An output that never varies has NaN.
        """
        return self._validation.copy()

    @one_thread()
    def sobol(self, level: float = 0.95, *, seed: int | None = 0) -> pd.DataFrame:
        """[Which parameters each output depends on](emulator.md#sobol-indices), over the prior.

        There is a row for each output and parameter. `first` is the share of the output's variance
        that the parameter causes alone, and `total` the share that it has any part in. The
        intervals `first_low` to `first_high` and `total_low` to `total_high` include the
        emulator's doubt. For a random simulator, all are of its mean output.

        Args:
            level: The chance that an interval should hold the true index.
            seed: The same seed gives the same table. None gives a new one each time.
        """
        prior, model = self._model.runs.prior, self._model
        if not 0 < finite_number("level", level) < 1:
            raise ValueError(f"`level` is {level}. Pass a probability between 0 and 1.")
        if isinstance(prior.spec, JointPrior) or prior.constraint is not None:
            raise ValueError(
                "Sobol indices share a variance among independent parameters, and a `JointPrior` "
                "or a `constraint` ties them together. Restate the model in independent ones, or "
                "give the dependent ones one multivariate normal, which then counts as one."
            )
        rng = np.random.default_rng(None if seed is None else whole_number("seed", seed, 0))
        names = list(groups_of(prior))
        found = np.full((3, 2, len(names), len(self.outputs)), np.nan)
        found[..., model.varying] = sobol_indices(model, level, rng)
        (first, total), lows, highs = found.swapaxes(2, 3).reshape(3, 2, -1)
        columns = {"first": first, "first_low": lows[0], "first_high": highs[0]}
        columns |= {"total": total, "total_low": lows[1], "total_high": highs[1]}
        # Levels in the order of the rows let pandas look up an output without sorting.
        outputs, levels = self._index.factorize()
        codes: Any = [outputs.repeat(len(names)), np.tile(range(len(names)), len(outputs))]
        return pd.DataFrame(
            columns, pd.MultiIndex([list(levels), names], codes, names=["output", "parameter"])
        )

    def diagnose(self) -> Diagnosis:
        """The reasons to doubt this emulator, as a list of `Finding`s, each with what to do."""
        return Diagnosis(self._findings())

    def _findings(self) -> list[Finding]:
        table = self._validation
        share = table["explained"] / (1 - table["noise"])
        poor = share[(share < POOR) & (table["noise"] < POOR)].sort_values()
        findings = list(self._model.runs.findings())
        if len(poor):
            findings.append(
                Finding(
                    "emulator_poor",
                    f"The emulator predicts {some_of(list(poor.index))} poorly: as little as "
                    f"{max(poor.iloc[0], 0):.0%} of what the parameters do there.",
                    "Raise the budget and call `emulate` again with the same `store`. If a few "
                    "huge values swamp an output, return its logarithm.",
                )
            )
        return findings

    def __repr__(self) -> str:
        runs, table = self._model.runs, self._validation.dropna()
        kind = "random" if runs.is_noisy else "the same at the same parameters"
        failed = f", of which {count} failed" if (count := int((~runs.succeeded).sum())) else ""
        lines = [
            f"Emulator of {len(self.outputs):,} output{'s' * (len(self.outputs) > 1)} from "
            f"{len(runs.succeeded):,} simulations{failed}. The simulator is {kind}."
        ]
        if len(table) > MOST_PRINTED:
            lines[0] += f" These are the {MOST_PRINTED} outputs that it predicts least well."
            table = table[table["explained"].rank(method="first") <= MOST_PRINTED]
        shown = table if runs.is_noisy else table.drop(columns="noise")
        lines = [wrapped(lines[0], WIDTH), "", shown.to_string(float_format="{:.1%}".format), ""]
        lines.append("On left-out runs: shares of the variance, and of the runs in 90% intervals.")
        diagnosis = self.diagnose()
        return "\n".join([*lines, "", repr(diagnosis)] if diagnosis else lines)

    @cached_property
    def _index(self) -> "pd.Index[str]":
        return pd.Index(self.outputs, name="output")

    @cached_property
    @one_thread()
    def _validation(self) -> pd.DataFrame:
        model, runs = self._model, self._model.runs
        means, doubts, noises = (part[:, model.varying] for part in model.left_out)
        actual, weights = runs.table[:, model.varying], runs.weights
        variances = weights @ (actual - weights @ actual) ** 2 + 1e-300
        reach = special.ndtri((1 + BAND) / 2) * np.hypot(doubts, noises)
        columns = np.full((len(self.outputs), 3), np.nan)
        columns[model.varying] = np.column_stack(
            [
                1 - weights @ (actual - means) ** 2 / variances,
                weights @ (np.abs(actual - means) <= reach),
                (weights @ noises**2 / variances).clip(0, 1),
            ]
        )
        return pd.DataFrame(columns, self._index, ["explained", "coverage", "noise"])


def model_of(emulator: Emulator) -> WholeModel:
    """What stands behind an emulator, for the package's own use."""
    if not isinstance(emulator, Emulator):
        raise TypeError(f"`emulator` is a {type(emulator).__name__}. Pass what `emulate` returned.")
    return emulator._model  # noqa: SLF001
