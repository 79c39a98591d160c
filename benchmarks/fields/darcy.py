"""Steady flow through a unit square, from a head of 1 on the left to 0 on the right."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import linalg

from bayesabc._arrays import Array
from benchmarks.fields.case import Case, Field


@dataclass(frozen=True)
class Aquifer:
    """Finite volumes, with harmonic means between cells, which are numbered column by column."""

    columns: int
    rows: int
    wells: int
    recharge: float = 1.0

    @cached_property
    def places(self) -> Array:
        x, y = ((np.arange(count) + 0.5) / count for count in (self.columns, self.rows))
        return np.stack(np.meshgrid(x, y, indexing="ij"), axis=-1).reshape(-1, 2)

    @cached_property
    def observed_cells(self) -> Array:
        return np.random.default_rng(0).permutation(len(self.places))[: self.wells]

    def __call__(self, params: Mapping[str, Array], xp: Any) -> Array:
        return self.heads(params["log_k"], xp)[self.observed_cells]

    def heads(self, log_k: Array, xp: Any = np) -> Array:
        resistance, aspect = xp.exp(-log_k).reshape(self.columns, -1), self.columns / self.rows
        outside = xp.zeros((1, self.rows))
        padded = xp.concatenate([outside, resistance, outside])
        across = 2 * aspect / (padded[1:] + padded[:-1])
        along = xp.pad(2 / aspect / (resistance[:, 1:] + resistance[:, :-1]), ((0, 0), (1, 1)))
        diagonal = (across[1:] + across[:-1] + along[:, 1:] + along[:, :-1]).ravel()
        near, far = -along[:, 1:].ravel()[:-1], -across[1:-1].ravel()
        inflow = xp.pad(across[0], (0, len(far))) + self.recharge / len(log_k)
        if xp is np:
            bands = np.zeros((self.rows + 1, len(log_k)))
            bands[0], bands[1, :-1], bands[-1, : len(far)] = diagonal, near, far
            return linalg.solveh_banded(bands, inflow, lower=True)
        upper = xp.diag(near, 1) + xp.diag(far, self.rows)
        return xp.linalg.solve(xp.diag(diagonal) + upper + upper.T, inflow)


def darcy(name: str, aquifer: Aquifer, sd: float, error: float, budget: int, seed: int = 0) -> Case:
    field = Field(aquifer.places, 0.0, sd, 0.3)
    return Case(name, {"log_k": field}, aquifer, error, budget, seed=seed)
