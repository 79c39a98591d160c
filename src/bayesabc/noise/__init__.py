"""Models of [the error in the measurements](noise.md), to pass as `noise`.

A size, such as an `sd`, is a number, something shaped like `observed`, or the name of a parameter
in the prior, which is then estimated at no cost in runs. A dict gives each column or key its own
value, or its own error model. Normal errors can be added, and so can log-normal ones.

Examples:
    >>> LogNormal({"hare": "hare_sd", "lynx": "lynx_sd"})
    >>> {"cases": NegativeBinomial(10), "temperature": Normal(0.2)}
    >>> Normal(0.1) + Normal("drift", correlation_time="time")
"""

from bayesabc.noise.continuous import LogNormal, Normal, StudentT
from bayesabc.noise.counts import Binomial, NegativeBinomial, Poisson
from bayesabc.noise.custom import Custom

__all__ = [
    "Binomial",
    "Custom",
    "LogNormal",
    "NegativeBinomial",
    "Normal",
    "Poisson",
    "StudentT",
]
