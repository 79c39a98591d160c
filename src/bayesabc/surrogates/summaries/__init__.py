"""The Gaussian emulator of the summaries, and the chance that it gives of meeting a threshold."""

from bayesabc.surrogates.summaries.columns import NoVariation
from bayesabc.surrogates.summaries.fit import comparison_of, emulate_gaussian, fit_acceptance
from bayesabc.surrogates.summaries.surrogate import SummarySurrogate

__all__ = ["NoVariation", "SummarySurrogate", "comparison_of", "emulate_gaussian", "fit_acceptance"]
