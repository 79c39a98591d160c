"""Which version of the simulator made a run."""

from collections.abc import Iterable
from dataclasses import dataclass

COMMAND = "command"


@dataclass(frozen=True)
class SimulatorVersion:
    label: str
    """A command's arguments, or a function's name."""
    digest: str | None = None
    """Of its code. A store of format 1 kept none."""
    scheme: str | None = None
    """What the digest was taken of. Only digests of one scheme can be compared."""

    @property
    def is_command(self) -> bool:
        return self.scheme == COMMAND if self.scheme else self.label.startswith("Command(")

    def differs_from(self, other: "SimulatorVersion") -> bool:
        """Whether it is known to."""
        if self.digest is not None and self.scheme == other.scheme:
            return self.digest != other.digest
        return (self.is_command or other.is_command) and self.label != other.label

    def __str__(self) -> str:
        return self.label if self.digest is None else f"{self.label}, version {self.digest[:8]}"


def id_ranges(ids: Iterable[int]) -> str:
    """Such as `0 to 19, 22`."""
    stretches: list[list[int]] = []
    for id in sorted(ids):
        if stretches and stretches[-1][1] == id - 1:
            stretches[-1][1] = id
        else:
            stretches.append([id, id])
    return ", ".join(str(low) if low == high else f"{low} to {high}" for low, high in stretches)
