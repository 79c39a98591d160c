"""Whole outputs at posterior draws: emulated from the stored runs, or from real ones."""

from bayesabc.data.series import Series
from bayesabc.prediction.draws import CannotPredict, Draws
from bayesabc.prediction.emulation import emulate, emulate_summaries

__all__ = ["CannotPredict", "Draws", "Series", "emulate", "emulate_summaries"]
