"""What the joint emulator learns from."""

from dataclasses import dataclass

from bayesabc._arrays import Array, Mask
from bayesabc.emulation.noisy.columns import Columns


@dataclass(frozen=True)
class NoisyRuns:
    points: Array
    columns: Columns
    remoteness: Array
    """For each run, anything that grows with its distance from the outputs that matter."""
    in_focus: Mask
    """The runs that must be fitted in detail, however remote."""
