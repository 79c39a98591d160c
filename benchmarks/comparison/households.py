"""Two outbreaks of influenza in one town: did they share their chances of escape?

The tables are those of Toni and Stumpf (2010), laid out as in `benchmarks/models/households.py`.
"""

import numpy as np
from scipy import special

from bayesabc._arrays import Array
from benchmarks.models.households import TABLE, final_sizes
from benchmarks.models.model import Model, Params

Table = tuple[tuple[int, ...], ...]

TECUMSEH = (
    TABLE,
    ((44, 10), (62, 13, 9), (47, 8, 2, 3), (38, 11, 7, 5, 1), (9, 5, 3, 1, 0, 1)),
)
SEATTLE = (
    ((9, 1), (12, 6, 2), (18, 6, 3, 1), (9, 4, 4, 3, 0), (4, 3, 0, 2, 0, 0)),
    ((15, 11), (12, 17, 21), (4, 4, 4, 5)),
)


def log_likelihood(table: Table, q_c: Array, q_h: Array) -> Array:
    logs = np.zeros(len(q_c))
    for row, chances in zip(map(np.array, table), final_sizes(q_c, q_h), strict=False):
        logs += special.gammaln(row.sum() + 1) - special.gammaln(row + 1).sum()
        logs += special.xlogy(row[:, None], chances).sum(axis=0)
    return logs


def _model(name: str, tables: tuple[Table, Table], pairs: list[tuple[str, str]]) -> Model:
    """`pairs` names each outbreak's two parameters."""
    prior = {key: (0.0, 1.0) for pair in pairs for key in pair}
    outbreaks = list(zip(tables, pairs, strict=True))

    def simulate(params: Params, rng: np.random.Generator) -> Array:
        rows = [
            rng.multinomial(sum(row), chances)
            for table, (q_c, q_h) in outbreaks
            for row, chances in zip(table, final_sizes(params[q_c], params[q_h]), strict=False)
        ]
        return np.concatenate(rows).astype(float)

    def both(points: Array) -> Array:
        values = dict(zip(prior, points.T, strict=True))
        return sum(log_likelihood(table, values[c], values[h]) for table, (c, h) in outbreaks)

    observed = np.concatenate([row for table in tables for row in table]).astype(float)
    return Model(name, "household transmission", prior, simulate, observed, log_likelihood=both)


def rivals(tables: tuple[Table, Table]) -> dict[str, Model]:
    return {
        "shared": _model("shared", tables, [("q_c", "q_h")] * 2),
        "separate": _model("separate", tables, [("q_c1", "q_h1"), ("q_c2", "q_h2")]),
    }
