"""Gaussian process regression on inputs and outputs of order one. Knows nothing of ABC."""
