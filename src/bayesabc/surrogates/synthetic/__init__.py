"""The synthetic likelihood (Wood 2010): a pool of models of the summaries given the parameters."""

from bayesabc.surrogates.synthetic.fit import fit_synthetic
from bayesabc.surrogates.synthetic.surrogate import SyntheticLikelihood

__all__ = ["SyntheticLikelihood", "fit_synthetic"]
