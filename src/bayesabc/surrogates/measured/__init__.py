"""The likelihood of measured data, from an emulator of the outputs and a known error model."""

from bayesabc.surrogates.measured.fit import fit_measured, likelihood_of
from bayesabc.surrogates.measured.measurements import Measurements
from bayesabc.surrogates.measured.surrogate import MeasuredLikelihood

__all__ = ["MeasuredLikelihood", "Measurements", "fit_measured", "likelihood_of"]
