"""The likelihood of measured data, from an emulator of the outputs and a known error model."""

from bayesabc.surrogates.outputs.fit import fit_measured, likelihood_of
from bayesabc.surrogates.outputs.measurements import Measurements
from bayesabc.surrogates.outputs.surrogate import MeasuredLikelihood

__all__ = ["MeasuredLikelihood", "Measurements", "fit_measured", "likelihood_of"]
