"""Which of several models the data favour: evidences, with the doubt that a small budget leaves."""

from bayesabc.comparison.front import compare

__all__ = ["compare"]
