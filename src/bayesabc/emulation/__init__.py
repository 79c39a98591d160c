"""Emulators of a simulator's outputs: points and outputs in, moments out.

They know nothing of the data. A `Focus` tells them where accuracy matters, and how much.
"""

from bayesabc.emulation.emulator import FocusedEmulator
from bayesabc.emulation.fitting import fit_emulator
from bayesabc.emulation.focus import Focus
from bayesabc.emulation.links import Link
from bayesabc.emulation.local import LocalModel

__all__ = ["Focus", "FocusedEmulator", "Link", "LocalModel", "fit_emulator"]
