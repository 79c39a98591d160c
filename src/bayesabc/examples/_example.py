"""What an example consists of."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesabc._arrays import Array
from bayesabc.noise.distribution import Noise
from bayesabc.result import Result
from bayesabc.running.infer import infer


@dataclass(frozen=True, kw_only=True)
class Example:
    """A simulator with the arguments of `bayesabc.infer` that define its posterior."""

    title: str
    simulate: Callable[[dict[str, float], np.random.Generator], Any]
    prior: Mapping[str, Any]
    observed: Any = None
    noise: Noise | None = None
    distance: Callable[[Array, Array], float] | None = None
    threshold: float | None = None
    budget: int = 300
    batch_size: int = 10
    truth: Mapping[str, float] | None = None
    """The parameters that generated `observed`, where the data are synthetic."""
    exact_logpdf: Callable[[Array], Array] | None = None
    """The unnormalised log ABC posterior at points (n, p), where it is known."""
    summarise: Callable[[Any], Any] | None = None
    in_full: "Example | None" = None
    """The same problem with a simulator that returns what was measured, and not only summaries."""

    def infer(self, **options: Any) -> Result:
        """Run `bayesabc.infer` on this problem. `options` override the example's own."""
        own: dict[str, Any] = {
            "budget": self.budget,
            "batch_size": self.batch_size,
            "observed": self.observed,
            "summarise": self.summarise,
            "noise": self.noise,
            "distance": self.distance,
            "threshold": self.threshold,
        }
        return infer(self.simulate, self.prior, **own | options)
