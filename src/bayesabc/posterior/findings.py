"""What a check reports."""

import textwrap
from dataclasses import dataclass


class ReliabilityWarning(UserWarning):
    """A result was computed, but there is a stated reason to doubt it."""


@dataclass(frozen=True)
class Finding:
    code: str
    """A stable identifier, for programs."""
    message: str
    advice: str

    def __str__(self) -> str:
        return f"{self.message} {self.advice}"


class Diagnosis(list[Finding]):
    """A list of findings that prints as prose. It is empty when no check fired."""

    def __repr__(self) -> str:
        items = [textwrap.fill(f"- {finding}", 96, subsequent_indent="  ") for finding in self]
        return "\n".join(items) or "No problems found."
