"""What the posterior is of. A store belongs to one problem, and refuses another."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from bayesabc._unavailable import Unavailable
from bayesabc.data.pairing.stated import StatedLayout
from bayesabc.noise.distribution import Noise
from bayesabc.problem.arguments import flag
from bayesabc.problem.outputs import Distance, Outputs
from bayesabc.problem.parameters import Parameters
from bayesabc.problem.prior import Constraint, Prior, PriorSpec
from bayesabc.problem.summariser import Summarise


@dataclass(frozen=True, kw_only=True)
class ProblemOptions:
    """The arguments that, with the prior, define the problem.

    Args:
        observed: [Your data](data.md), or summaries of them: an array, a dict, or a pandas, Polars
            or xarray object. The simulator's output is matched to them by label where both have
            labels, and otherwise by position. NaN or a mask leaves a value out. Without `observed`,
            the simulator must return a discrepancy: one number that says how far that run is from
            the data.
        layout: [How to read the data](data.md#stating-the-layout), so that nothing is inferred: a
            dict of any of `labels`, the columns that label the rows; `values`, the columns to
            compare; `outputs`, the output's name for each of the data's; and `missing`, the codes
            for a gap.
        interpolate: Whether the output is interpolated linearly to the data's times. It is never
            extrapolated.
        summarise: A function `summarise(output)` that [reduces the data, and each run's
            output](data.md#summarising), to the numbers worth comparing, which are called
            summaries. By default every value is compared.
        noise: [The error of the measurements](noise.md): `"auto"` to have it chosen, a model from
            `bayesabc.noise`, or a dict with one of those for each column or key. The simulator then
            returns its values without that error.
        distance: A function `distance(simulated, observed)` that returns a run's discrepancy from
            the data. It is also called on made-up summaries, so keep it cheap. It is seldom needed:
            by default each summary is weighed by how much it varies between runs.
        constraint: A function `constraint(params)` that fences off part of the prior. Nothing is
            simulated or sampled where it returns False.
    """

    observed: Any = None
    layout: Mapping[str, Any] | None = None
    interpolate: bool = False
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
        outputs = Outputs(
            options.observed,
            options.distance,
            options.summarise,
            options.noise,
            StatedLayout.of(options.layout),
            flag("interpolate", options.interpolate),
        )
        if isinstance(prior, UnavailablePrior):
            return cls(prior, outputs)
        return cls(Prior(prior, options.constraint, outputs.errors), outputs)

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
