"""Models of the error in the measurements, for `noise=`.

A scale is a number, something shaped like `observed`, or the name of a parameter in the prior,
which is then estimated at no cost in runs. A mapping gives each column or key its own, whether of
scales or of whole error models:

>>> LogNormal({"hare": "hare_sd", "lynx": "lynx_sd"})
>>> {"cases": NegativeBinomial(10), "temperature": Normal(0.2)}
"""

from bayesabc.noise.counts import NegativeBinomial, Poisson
from bayesabc.noise.gaussian import LogNormal, Normal

__all__ = ["LogNormal", "NegativeBinomial", "Normal", "Poisson"]
