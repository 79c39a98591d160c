"""Which outputs inform each parameter."""

import numpy as np
import pandas as pd

from bayesabc._arrays import Array
from bayesabc.problem.prior import Prior
from bayesabc.surrogates.protocol import Surrogate

DRAWS = 200
MOST_NAMED = 3
FAINT = 0.5  # noise sds, over all the outputs, below which their means say little


def sensitivity(
    surrogate: Surrogate, labels: list[str], prior: Prior, posterior: Array
) -> pd.DataFrame | None:
    """How far each output moves, in sds of its noise, as one parameter ranges over its posterior
    and the others stay put. None if the surrogate does not model the outputs."""
    if (emulated := surrogate.responses(labels)) is None:
        return None
    standardised, labels = emulated
    points, others = (prior.centred(draws) for draws in np.split(posterior[: 2 * DRAWS], 2))
    before, columns = standardised(points), {}
    for name in prior.parameters.varied:
        moved, axis = points.copy(), prior.axis_of(name)
        # An integer that is certain must still take a step.
        is_certain = np.ptp(points[:, axis]) == 0
        moved[:, axis] = _beside(prior, points, name) if is_certain else others[:, axis]
        columns[name] = np.sqrt(np.mean((standardised(moved) - before) ** 2, axis=0) / 2)
    return pd.DataFrame(columns, index=pd.Index(labels, name="output"))


def informing_outputs(table: pd.DataFrame) -> dict[str, str]:
    """For each parameter that the outputs follow, the outputs that say most, with their shares."""
    series = table.index.str.partition("[").get_level_values(0)
    is_by_series = 1 < series.nunique() <= len(series) / 2
    phrases = {}
    for name in table.columns[(table**2).sum() > FAINT**2]:
        shares = table[name] ** 2 / (table[name] ** 2).sum()
        leading = (shares.groupby(series).sum() if is_by_series else shares).nlargest(MOST_NAMED)
        named = [f"{label} ({share:.0%})" for label, share in leading.items() if share >= 0.005]
        most = f"; most at {shares.idxmax()}" if is_by_series or not named else ""
        phrases[name] = (", ".join(named) or "many outputs") + most
    return phrases


def _beside(prior: Prior, points: Array, name: str) -> Array:
    values, column = prior.space.to_values(points), prior.parameters.columns[name]
    values[:, column] += np.where(values[:, column] < prior.space.support[column, 1], 1, -1)
    return prior.to_points(values)[:, prior.axis_of(name)]
