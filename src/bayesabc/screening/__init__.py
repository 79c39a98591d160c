"""An emulator of the outputs over the whole prior, and the sensitivity indices that it gives."""

from bayesabc.screening.front import Emulator

__all__ = ["Emulator"]
