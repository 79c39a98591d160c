"""Mistakes as one message and an exit status, and text that is safe to print."""

import os
import re
import sys
import warnings
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from functools import wraps
from pathlib import Path
from typing import Any, ParamSpec

import typer

MISTAKE = 2

Arguments = ParamSpec("Arguments")


def printable(text: str) -> str:
    """Without the control characters by which a simulator's message could steer a terminal."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", text)


def say(message: str) -> None:
    """Anything but data goes to standard error."""
    typer.echo(printable(message), err=True)


def reported(command: Callable[Arguments, None]) -> Callable[Arguments, None]:
    @wraps(command)
    def guarded(*args: Arguments.args, **options: Arguments.kwargs) -> None:
        from bayesabc.posterior.findings import ReliabilityWarning
        from bayesabc.problem.arguments import MissingFunction
        from bayesabc.running.loop import SimulationError

        try:
            # What is printed holds the same findings that the warnings would.
            with warnings.catch_warnings(action="ignore", category=ReliabilityWarning):
                warnings.showwarning = lambda message, *_, **__: say(f"Warning: {message}")
                command(*args, **options)
        except BrokenPipeError:  # as under `head`
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        except MissingFunction as error:
            say(f"Error: {error} Or give the study file rather than its store.")
            raise typer.Exit(MISTAKE) from None
        except (ValueError, TypeError, OSError, ImportError, SimulationError) as error:
            say(f"Error: {error}")
            raise typer.Exit(MISTAKE) from None

    return guarded


@contextmanager
def blaming(place: Any) -> Iterator[None]:
    """Begin the message of any mistake in the block with the place where it lies."""
    try:
        yield
    except (ValueError, TypeError) as error:
        raise ValueError(f"{place}: {error}") from None


def writable(option: str, path: Path, suffixes: Collection[str]) -> Path:
    """Checked before the work. The suffix also keeps a slip from overwriting a store."""
    if path.suffix.lower() not in suffixes:
        raise ValueError(f"`{option}` is {path}. End it with one of {', '.join(suffixes)}.")
    usable = path.is_file() if path.exists() else path.parent.is_dir()
    if not (usable and os.access(path if path.exists() else path.parent, os.W_OK)):
        raise ValueError(f"Cannot write {path}. Give `{option}` a file in a writable folder.")
    return path
