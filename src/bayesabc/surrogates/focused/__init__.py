"""A surrogate for the discrepancy that spends its detail where the posterior lies."""

from bayesabc.surrogates.focused.fit import fit_focused

__all__ = ["fit_focused"]
