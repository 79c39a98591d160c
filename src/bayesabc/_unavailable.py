"""What stands in for a function of the user's, which a store cannot hold."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, NoReturn

from bayesabc import _wording as wording


class MissingFunction(ValueError):
    """A loaded study needs something that a store cannot hold."""


@dataclass(frozen=True)
class Unavailable:
    """Stands in for a function of the user's until it is needed."""

    name: str
    path: Path

    def __call__(self, *_: Any) -> NoReturn:
        raise MissingFunction(
            f"This needs the study's own `{self.name}`, which a store cannot hold. "
            + wording.either(
                f"Pass it again: bayesabc.load({str(self.path)!r}, {self.name}=...).",
                "Give the study file rather than its store.",
            )
        )
