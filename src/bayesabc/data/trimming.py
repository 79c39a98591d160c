"""An output as the observer would have seen it: on the data's labels, and with the data's gaps.

A summary of 20 simulated days cannot be held against the same summary of 12 observed ones.
"""

from collections.abc import Mapping
from contextlib import nullcontext, suppress
from typing import Any

import numpy as np
import pandas as pd

from bayesabc.data.labels import ABSENT, Axis, listing, locate
from bayesabc.data.observation import Observation
from bayesabc.data.pairing.mismatch import Mismatch
from bayesabc.data.values import is_xarray


class Trimmer:
    """What cannot be matched, such as a sample of another size, passes through whole."""

    def __init__(self, observed: Any, **stated: Any) -> None:
        """What is `stated` is for `Observation`. Every output must then match."""
        self._observed, self.is_stated = observed, bool(stated)
        self.observation: Observation | None = None
        with nullcontext() if stated else suppress(ValueError):  # raw data may be irregular
            self.observation = Observation.of(observed, **stated)
        parts = observed.items() if isinstance(observed, Mapping) else ()
        self._parts = {key: Trimmer(part) for key, part in parts}

    def __call__(self, output: Any) -> Any:
        if self.observation is not None:
            with nullcontext() if self.is_stated else suppress(Mismatch):
                return self._matched(self.observation, output)
        if self._parts and isinstance(output, Mapping) and not is_xarray(output, "Dataset"):
            return self._by_key(output)
        pandas_kinds = pd.Series | pd.DataFrame
        if isinstance(self._observed, pandas_kinds) and isinstance(output, pandas_kinds):
            return _same_rows(self._observed, _same_columns(self._observed, output))
        return output

    def _matched(self, observation: Observation, output: Any) -> Any:
        found, numbers = observation.match(output, is_strict=not self.is_stated)
        whole = observation.present.all() and np.array_equal(found.sources, range(len(numbers)))
        whole = whole and not found.shares.any()
        # Labels that match may still be spelled otherwise, or stand in a column.
        is_relabelled = isinstance(output, pd.Series | pd.DataFrame) and not found.by_position
        if whole and type(output) is type(self._observed) and not is_relabelled:
            return output
        return observation.filled(np.where(observation.present, found.values(numbers), np.nan))

    def _by_key(self, output: Mapping[Any, Any]) -> dict[Any, Any]:
        found = locate(Axis.of_keys(self._parts), Axis.of_keys(output))
        parts = list(output.values())
        if (found < 0).any():
            return dict(output)
        trimmers = zip(self._parts.items(), found, strict=True)
        return {key: trim(parts[place]) for (key, trim), place in trimmers}


def _same_columns(observed: Any, output: Any) -> Any:
    if not (isinstance(observed, pd.DataFrame) and isinstance(output, pd.DataFrame)):
        return output
    found = locate(Axis.of(observed.columns), Axis.of(output.columns))
    return (
        output.iloc[:, found].set_axis(observed.columns, axis=1) if (found >= 0).all() else output
    )


def _same_rows(observed: Any, output: Any) -> Any:
    ours, theirs = Axis.of(observed.index), Axis.of(output.index)
    if not (ours.is_labelled and theirs.is_labelled and observed.index.is_unique):
        return output
    found = locate(ours, theirs)
    if (found >= 0).all():
        rows = output.iloc[found].set_axis(observed.index)
        return rows.mask(observed.isna().to_numpy()) if rows.shape == observed.shape else rows
    absent = [ours.items[place] for place in np.flatnonzero(found == ABSENT)]
    if ours.is_dated and 0 < len(absent) < ours.size:
        raise Mismatch(
            f"no value for {listing(absent)}, which `observed` has. Return a value for every "
            "observed date, or the two sides are summarised over different days."
        )
    return output
