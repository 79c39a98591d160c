"""What `Result.predict` and `Result.scenarios` return."""

import textwrap
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayesabc.prediction.draws import Draws
from bayesabc.problem.arguments import one_of

MOST_ROWS = 40


class Prediction(Sequence[Any]):
    """What `Result.predict` returns: draws that are each shaped like the simulator's whole output.

    Loop over it or index it, as you would a list.

    Attributes:
        parameters: A table of the parameter values behind the draws, a row for each.
        conditioning: What the draws do and do not take from the data, in plain words.
    """

    def __init__(self, draws: Draws) -> None:
        self._draws = draws
        self.parameters, self.conditioning = draws.parameters, draws.conditioning

    def summary(self) -> pd.DataFrame:
        """A table with a row for each value of the output: its mean, sd, quantiles and observation.

        With several columns or keys, `summary().loc["cases"]` gives the rows of one.
        """
        return self._draws.summary()

    def total(self) -> pd.DataFrame:
        """A table with a row for each column or key: the mean, sd and quantiles of its sum."""
        return self._draws.total()

    def __len__(self) -> int:
        return len(self._draws.values)

    def __getitem__(self, index: int | slice) -> Any:
        try:
            chosen = range(len(self))[index]
        except TypeError:
            raise TypeError(
                f"A prediction is a list of draws, so {index!r} picks nothing. Use "
                f"`prediction[0][{index!r}]` for one draw, or `prediction.summary()` for a table."
            ) from None
        output = self._draws.output
        return list(map(output, chosen)) if isinstance(chosen, range) else output(chosen)

    def __repr__(self) -> str:
        statement = " ".join([self.conditioning, *self._draws.doubts])
        return f"{textwrap.fill(statement, 96)}\n\n{self.summary()}"


class Scenarios(Mapping[str, Prediction]):
    """What `Result.scenarios` returns: a `Prediction` for each scenario, by its name.

    Print it for the totals. `bayesabc.plot.prediction` shows the data and all of them.
    """

    def __init__(self, draws: Mapping[str, Draws]) -> None:
        self._draws = dict(draws)

    def difference(self, first: str, second: str) -> Prediction:
        """One scenario minus another, draw by draw. Its `total` sums that over the dates.

        Args:
            first: The name of a scenario.
            second: The name of the one to take from it.
        """
        one = self._draws[one_of("first", first, self._draws)]
        other = self._draws[one_of("second", second, self._draws)]
        assert one.template is not None
        template = replace(one.template, observed=np.nan * one.observed)
        told = f"{first!r} minus {second!r}. {one.conditioning}"
        return Prediction(
            Draws.of(template, one.values - other.values, one.parameters, told, one.doubts)
        )

    def __getitem__(self, name: str) -> Prediction:
        return Prediction(self._draws[name])

    def __iter__(self) -> Iterator[str]:
        return iter(self._draws)

    def __len__(self) -> int:
        return len(self._draws)

    def __repr__(self) -> str:
        draws = next(iter(self._draws.values()))
        totals = {name: each.total() for name, each in with_differences(self).items()}
        table = pd.concat(totals, names=["scenario"]).drop(columns=["2.5%", "97.5%"])
        statement = textwrap.fill(" ".join([draws.conditioning, *draws.doubts]), 96)
        shown = table.to_string(float_format="{:.5g}".format, max_rows=MOST_ROWS)
        return f"{statement}\n\nTotals over each series:\n{shown}"


def with_differences(scenarios: Scenarios) -> dict[str, Prediction]:
    """Each scenario, and then the first minus each other."""
    first, *others = scenarios
    return {**scenarios, **{f"{first} - {n}": scenarios.difference(first, n) for n in others}}


def draws_of(prediction: Prediction) -> Draws:
    """What stands behind a prediction, for the package's own use."""
    if not isinstance(prediction, Prediction):
        raise TypeError(
            f"`prediction` is a {type(prediction).__name__}. Pass what `predict` returned."
        )
    return prediction._draws  # noqa: SLF001
