"""A surrogate that emulates the summaries themselves."""

from bayesabc.surrogates.summaries.adequacy import objection_to
from bayesabc.surrogates.summaries.surrogate import NoVariation, SummarySurrogate, fit_summaries

__all__ = ["NoVariation", "SummarySurrogate", "fit_summaries", "objection_to"]
