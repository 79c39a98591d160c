"""Plots of a result. Each returns a Matplotlib figure."""

from bayesabc.reporting.bands import history, marginals
from bayesabc.reporting.corner import posterior
from bayesabc.reporting.fit import fit
from bayesabc.reporting.runs import simulations, summaries

__all__ = ["fit", "history", "marginals", "posterior", "simulations", "summaries"]
