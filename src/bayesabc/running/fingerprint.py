"""A digest of a simulator's code, by which a study notices that it was edited."""

import hashlib
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from bayesabc.problem.versions import COMMAND, SimulatorVersion
from bayesabc.running.backends.attempt import Simulator
from bayesabc.running.code_reading import CodeReader
from bayesabc.running.programs.command import Command, command_line

# Any other file that an argument names may be one that the program writes.
SOURCE_SUFFIXES = {
    *(".py", ".r", ".jl", ".m", ".sh", ".bash", ".pl", ".rb", ".js", ".lua", ".awk", ".jar"),
    *(".exe", ".bat", ".ps1", ".stan", ".slim", ".nlogo", ".sbml"),
    *(".cfg", ".conf", ".ini", ".nml", ".toml", ".yaml", ".yml"),
}


def version_of(simulate: Simulator) -> SimulatorVersion:
    if isinstance(simulate, Command):
        return SimulatorVersion(repr(simulate), _digest(_command_facts(simulate)), COMMAND)
    label = getattr(simulate, "__qualname__", type(simulate).__name__)
    reader = CodeReader(getattr(simulate, "__module__", None) or "")
    return SimulatorVersion(label, _digest(reader.facts(simulate)), sys.implementation.cache_tag)


def _digest(facts: Iterator[Any]) -> str:
    return hashlib.sha256(ascii(list(facts)).encode()).hexdigest()


def _command_facts(command: Command) -> Iterator[Any]:
    line = command_line(command)
    yield line.output
    yield from sorted(line.fixed.items())
    for template in line.templates:
        yield template.name.as_posix(), hashlib.sha256(template.content()).hexdigest()
    for argument in line.arguments:
        path = line.directory / argument.replace("{directory}", str(line.directory))
        # Files count by their content, since a folder may move and Python be installed again.
        if (named := line.template_named(argument)) is not None:
            yield named.name.as_posix()
        else:
            yield "python" if argument == sys.executable else _digest_of_code(path) or argument


def _digest_of_code(path: Path) -> str | None:
    with suppress(OSError, ValueError):  # most arguments are no file's name
        if _is_code(path):
            with path.open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
    return None


def _is_code(path: Path) -> bool:
    is_program = not path.suffix and os.access(path, os.X_OK)
    return path.is_file() and (is_program or path.suffix.lower() in SOURCE_SUFFIXES)
