"""What a check reports."""

import inspect
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

from bayesabc._wording import wrapped


class ReliabilityWarning(UserWarning):
    """A result was computed, but there is a stated reason to doubt it."""


class EarlyWarning(ReliabilityWarning):
    """One that comes before simulations are spent, and so should not wait for the result."""


MOST_NAMED = 6  # parameters, in a message
HOW_TO_REUSE = (
    "If you change the prior, data or summaries, use a new `store`; `reuse` keeps the runs."
)


@dataclass(frozen=True)
class Finding:
    """A reason to doubt a result. `Result.diagnose` returns a list of them.

    [Findings](findings.md) says what each means.

    Attributes:
        code: A short name that stays the same between releases, for programs to test.
        message: What was found.
        advice: What to do about it.
    """

    code: str
    message: str
    advice: str

    def __str__(self) -> str:
        return f"{self.message} {self.advice}"


class Diagnosis(list[Finding]):
    """A list of findings that prints as prose. It is empty when no check fired."""

    def __repr__(self) -> str:
        items = []
        for (*others, last), advice in by_advice(self):
            items += [*others, f"{last} {'For each: ' if others else ''}{advice}"]
        lines = (wrapped(f"- {item}", 96, "  ") for item in items)
        return "\n".join(lines) or "No problems found."


def by_advice(diagnosis: Diagnosis) -> list[tuple[list[str], str]]:
    """The messages of findings in a row that share their advice, with that advice.

    It ends in their code, by which the manual lists them.
    """
    groups = groupby(diagnosis, lambda finding: (finding.code, finding.advice))
    return [
        ([finding.message for finding in group], f"{advice} [{code}]")
        for (code, advice), group in groups
    ]


def warn_before_running(*findings: Finding | str) -> None:
    warn_of(*findings, category=EarlyWarning)


def warn_of(*findings: Finding | str, category: type[Warning] = ReliabilityWarning) -> None:
    """Warn at the user's line that called into the package."""
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in (
        "bayesabc",
        "contextlib",
    ):
        level, frame = level + 1, frame.f_back
    for finding in findings:
        warnings.warn(str(finding), category, stacklevel=level)


def some_of(names: Sequence[str]) -> str:
    listed = ", ".join(f"`{name}`" for name in names[:MOST_NAMED])
    return f"{listed} and {len(names) - MOST_NAMED:,} more" if len(names) > MOST_NAMED else listed
