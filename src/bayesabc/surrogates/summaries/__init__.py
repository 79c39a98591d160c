"""A surrogate that emulates the summaries themselves."""

from bayesabc.surrogates.summaries.adequacy import objection_to
from bayesabc.surrogates.summaries.fit import NoVariation, fit_summaries
from bayesabc.surrogates.summaries.surrogate import SummarySurrogate

__all__ = ["NoVariation", "SummarySurrogate", "fit_summaries", "objection_to"]
