"""Plots of a result. Each returns a Matplotlib figure."""

from bayesabc.reporting.bands import history, marginals
from bayesabc.reporting.corner import posterior

__all__ = ["history", "marginals", "posterior"]
