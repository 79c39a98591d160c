"""Summaries on a measure: which are continuous, and which are discrete."""

from dataclasses import dataclass

import numpy as np

from bayesabc._arrays import Array, Indices


@dataclass(frozen=True)
class Measured:
    """One model's summaries, as its density sees them."""

    columns: Indices
    """The summaries that need a density. The others follow from them."""
    values: Array
    """(n + 1, k), with the data last."""
    steps: Array
    """The spacing of each discrete column, and zero for a continuous one."""
    trials: Array
    """(n + 1, k): what a fixed total leaves for each count, and NaN where there is none."""
    unseen: Indices
    """Summaries whose observed value has some probability under a rival, and came up in no run."""
    impossible: Indices
    """Summaries that this model fixes at another value, where a rival has a density."""
    observed: Array | None = None
    """For summaries that each fold learns for itself, the data's (folds, k)."""
    noise: Array | None = None
    """For those, the variances (folds, k) that the rivals' runs together suggest."""

    @classmethod
    def learned(cls, runs: Array, observed: Array, noise: Array) -> "Measured":
        values, none = np.vstack([runs, observed.mean(axis=0)]), np.arange(0)
        size, trials = values.shape[1], np.full(values.shape, np.nan)
        return cls(np.arange(size), values, np.zeros(size), trials, none, none, observed, noise)

    def data(self, fold: int) -> tuple[Array, Array]:
        """The observed values, and their trials."""
        return self.values[-1] if self.observed is None else self.observed[fold], self.trials[-1]

    def is_like(self, other: "Measured") -> bool:
        return np.array_equal(self.columns, other.columns) and np.allclose(self.steps, other.steps)
