"""What the columns `status` and `error` of a table of results say became of a run."""

import re
from typing import Literal, TypeAlias

from bayesabc.problem.numerals import MISSING, parse_number

Status: TypeAlias = Literal["done", "failed", "timeout", "unfinished"]

# Our own words, and those of SLURM, LSF, PBS and the workflow managers.
_WORDS: dict[Status, str] = {
    "done": "done ok success successful succeeded complete completed finished pass passed cd 0",
    "failed": "failed fail failure error err cancelled canceled killed aborted crashed terminated "
    "exit outofmemory oom nodefail bootfail preempted revoked lost ca nf bf",
    "timeout": "timeout timedout timelimit deadline to",
    "unfinished": "pending running queued submitted requeued suspended completing configuring "
    "held pend run pd r",
}
STATUSES = {word: status for status, words in _WORDS.items() for word in words.split()}
NO_ERROR = {
    "",
    "false",
    "f",
    "no",
    "none",
    "nil",
    "nothing",
    "ok",
    "success",
    "no error",
    "-",
    "0:0",
}


def status_of(cell: str) -> Status | None:
    """None if the cell is empty. Raises for a word that is not known."""
    if cell.lower() in {"", *MISSING}:
        return None
    if (status := known_status(cell)) is None:
        raise ValueError(
            f"{cell[:40]!r} is no known status. Write done, failed or timeout, or SLURM's word, or "
            "rename the column to have it ignored."
        )
    if status == "unfinished":
        raise ValueError(
            f"{cell!r} means that the run has not finished. Leave its row out for now."
        )
    return status


def known_status(cell: str) -> Status | None:
    # SLURM adds who cancelled a job, and marks with + a word that it cut short.
    word = re.sub(r" by .*|[\s_+-]", "", cell.lower())
    if cell.endswith("+") and len(word) > 3:
        word = next((known for known in STATUSES if known.startswith(word)), word)
    return None if cell.startswith("-") else STATUSES.get(word)


def error_of(cell: str) -> str | None:
    """The message, or None for any of the ways to say that there was no error."""
    if cell.lower() in NO_ERROR | MISSING:
        return None
    try:
        number = parse_number(cell.replace(",", "."))
    except ValueError:
        return cell
    if not number.is_integer():
        raise ValueError(
            f"{cell!r} is ambiguous: it could be a measure of accuracy, or a sign of failure. "
            "Rename the column to have it ignored, or write there only for runs that failed."
        )
    return None if number == 0 else cell
