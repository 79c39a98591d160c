"""Whole outputs at posterior draws: emulated from the stored runs, or from real ones."""

from bayesabc.prediction.draws import CannotPredict, Draws
from bayesabc.prediction.emulation import emulate, emulate_summaries
from bayesabc.prediction.series import Series

__all__ = ["CannotPredict", "Draws", "Series", "emulate", "emulate_summaries"]
