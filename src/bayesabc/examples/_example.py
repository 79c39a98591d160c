"""What an example consists of."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesabc._arrays import Array
from bayesabc.result import Result
from bayesabc.running.infer import infer


@dataclass(frozen=True, kw_only=True)
class Example:
    """A simulator with the arguments of `bayesabc.infer` that define its ABC posterior."""

    title: str
    simulate: Callable[[dict[str, float], np.random.Generator], Any]
    prior: Mapping[str, tuple[float, float]]
    observed: Array | None = None
    distance: Callable[[Array, Array], float] | None = None
    threshold: float | None = None
    budget: int = 300
    batch_size: int = 10
    truth: Mapping[str, float] | None = None
    """The parameters that generated `observed`, where the data are synthetic."""
    exact_logpdf: Callable[[Array], Array] | None = None
    """The unnormalised log ABC posterior at points (n, p), where it is known."""

    def infer(self, **options: Any) -> Result:
        """Run `bayesabc.infer` on this problem. `options` override the example's own."""
        own: dict[str, Any] = {
            "budget": self.budget,
            "batch_size": self.batch_size,
            "observed": self.observed,
            "distance": self.distance,
            "threshold": self.threshold,
        }
        return infer(self.simulate, self.prior, **own | options)
