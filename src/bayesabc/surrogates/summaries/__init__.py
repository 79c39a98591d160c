"""The synthetic likelihood (Wood 2010): a pool of models of the summaries given the parameters."""

from bayesabc.surrogates.summaries.fit import fit_synthetic
from bayesabc.surrogates.summaries.surrogate import SyntheticLikelihood

__all__ = ["SyntheticLikelihood", "fit_synthetic"]
