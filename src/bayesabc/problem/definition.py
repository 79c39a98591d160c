"""What the posterior is of. A store belongs to one problem, and refuses another."""

from dataclasses import dataclass
from typing import Any

from bayesabc.noise.distribution import Noise
from bayesabc.problem.arguments import Unavailable
from bayesabc.problem.outputs import Distance, Outputs
from bayesabc.problem.parameters import Parameters
from bayesabc.problem.prior import Constraint, Prior, PriorSpec
from bayesabc.problem.summariser import Summarise


@dataclass(frozen=True, kw_only=True)
class ProblemOptions:
    """The arguments that, with the prior, define the problem.

    Args:
        observed: The data: an array, a mapping, or a pandas or xarray object. An output is matched
            to them by label where both have labels, and otherwise by position. NaN or a mask
            leaves a value out. Without them, each output is a discrepancy.
        summarise: `summarise(output)` gives the summaries, of the data and of each output.
        noise: The error of the measurements: a model from `bayesabc.noise`, or a mapping with one
            for each column or key. The simulator then returns its values without that error.
        distance: `distance(simulated, observed)`. By default, scaled by the summaries' noise.
        constraint: `constraint(params)`. Nothing is simulated or sampled where it is false.
    """

    observed: Any = None
    summarise: Summarise | None = None
    noise: Noise | None = None
    distance: Distance | None = None
    constraint: Constraint | None = None


@dataclass(frozen=True)
class UnavailablePrior(Unavailable):
    """A stored prior that needs a function of the user's. Only its parameters are known."""

    parameters: Parameters


@dataclass(frozen=True)
class Problem:
    prior_or_lack: Prior | UnavailablePrior
    outputs: Outputs

    @classmethod
    def of(cls, prior: PriorSpec | UnavailablePrior, options: ProblemOptions) -> "Problem":
        outputs = Outputs(options.observed, options.distance, options.summarise, options.noise)
        if isinstance(prior, UnavailablePrior):
            return cls(prior, outputs)
        return cls(Prior(prior, options.constraint, outputs.error_scales), outputs)

    @property
    def parameters(self) -> Parameters:
        return self.prior_or_lack.parameters

    @property
    def names(self) -> tuple[str, ...]:
        return self.parameters.names

    @property
    def has_prior(self) -> bool:
        return isinstance(self.prior_or_lack, Prior)

    @property
    def prior(self) -> Prior:
        """Raises, with the way to supply it, if a store could not hold it."""
        if isinstance(self.prior_or_lack, UnavailablePrior):
            self.prior_or_lack()
        return self.prior_or_lack
