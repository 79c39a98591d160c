"""The Gaussian emulator of the summaries, and the chance that it gives of meeting a threshold."""

from bayesabc.surrogates.summaries.gaussian.fit import (
    NoVariation,
    columns_of,
    compared_values,
    emulate_gaussian,
    fit_acceptance,
)
from bayesabc.surrogates.summaries.gaussian.surrogate import SummarySurrogate

__all__ = [
    "NoVariation",
    "SummarySurrogate",
    "columns_of",
    "compared_values",
    "emulate_gaussian",
    "fit_acceptance",
]
