"""The likelihood of measured data, from an emulator of the outputs and a known error model."""

from bayesabc.surrogates.measured.fit import fit_measured, own_noise_ratio
from bayesabc.surrogates.measured.surrogate import MeasuredLikelihood

__all__ = ["MeasuredLikelihood", "fit_measured", "own_noise_ratio"]
