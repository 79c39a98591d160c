"""Mistakes as one message and an exit status, and text that is safe to print."""

import os
import re
import signal
import sys
import warnings
from collections.abc import Callable, Collection
from contextlib import suppress
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, ParamSpec

import typer

from bayesabc._signals import Terminated
from bayesabc._wording import on_the_command_line

if TYPE_CHECKING:
    from bayesabc.result import Result

MISTAKE = 2

Arguments = ParamSpec("Arguments")


def printable(text: str) -> str:
    """Without the control characters by which a simulator's message could steer a terminal."""
    text = re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", text)
    return re.sub("[\ud800-\udfff]", "\N{REPLACEMENT CHARACTER}", text)


def say(message: str) -> None:
    """Anything but data goes to standard error."""
    typer.echo(printable(message), err=True)


def show_result(result: "Result") -> None:
    from bayesabc.reporting.text import describe
    from bayesabc.result import fitted_posterior

    typer.echo(printable(describe(fitted_posterior(result))))


def reported(command: Callable[Arguments, None]) -> Callable[Arguments, None]:
    @wraps(command)
    def guarded(*args: Arguments.args, **options: Arguments.kwargs) -> None:
        from bayesabc.findings import EarlyWarning, ReliabilityWarning
        from bayesabc.running.errors import SimulationError

        try:
            # What is printed holds the same findings that the warnings would.
            with (
                on_the_command_line(),
                warnings.catch_warnings(action="ignore", category=ReliabilityWarning),
            ):
                warnings.simplefilter("always", EarlyWarning)
                warnings.showwarning = lambda message, *_, **__: say(f"Warning: {message}")
                command(*args, **options)
        except BrokenPipeError:  # as under `head`
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        except Terminated:
            raise typer.Exit(128 + signal.SIGTERM) from None
        except MemoryError:
            say("Error: this needs more memory than there is. Ask for fewer draws or workers.")
            raise typer.Exit(MISTAKE) from None
        except (ValueError, TypeError, OSError, ImportError, SimulationError) as error:
            say(f"Error: {error}")
            raise typer.Exit(MISTAKE) from None

    return guarded


def count(text: str) -> int:
    """Reads an option's whole number, which may be written as 1e3."""
    with suppress(ValueError):
        if float(text).is_integer():
            return int(float(text))
    raise typer.BadParameter(f"{text!r} is not a whole number.")


def writable(option: str, path: Path, suffixes: Collection[str]) -> Path:
    """Checked before the work. The suffix also keeps a slip from overwriting a store."""
    if path.suffix.lower() not in suffixes:
        raise ValueError(f"`{option}` is {path}. End it with one of {', '.join(suffixes)}.")
    usable = path.is_file() if path.exists() else path.parent.is_dir()
    if not (usable and os.access(path if path.exists() else path.parent, os.W_OK)):
        raise ValueError(f"Cannot write {path}. Give `{option}` a file in a writable folder.")
    return path
