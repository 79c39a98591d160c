"""A digest of a simulator's code, by which a study notices that it was edited.

A function is read from its compiled code, so comments and layout do not count, and a notebook's
function works as well as a file's. The digest follows the user's own functions that it calls, and
takes in the plain numbers that they name. Whatever may change while a study runs is left out.
"""

import dis
import functools
import hashlib
import inspect
import os
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import suppress
from numbers import Number
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

from bayesabc.problem.versions import SimulatorVersion
from bayesabc.running.attempt import Simulator
from bayesabc.running.command import Command, command_line

# Any other file that an argument names may be one that the program writes.
SOURCE_SUFFIXES = {
    *(".py", ".r", ".jl", ".m", ".sh", ".bash", ".pl", ".rb", ".js", ".lua", ".awk", ".jar"),
    *(".exe", ".bat", ".ps1", ".stan", ".slim", ".nlogo", ".sbml"),
    *(".cfg", ".conf", ".ini", ".nml", ".toml", ".yaml", ".yml"),
}
LIBRARY_FOLDERS = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))


def version_of(simulate: Simulator) -> SimulatorVersion:
    if isinstance(simulate, Command):
        return SimulatorVersion(repr(simulate), _digest(_command_facts(simulate)), "command")
    label = getattr(simulate, "__qualname__", type(simulate).__name__)
    reader = _CodeReader(getattr(simulate, "__module__", None) or "")
    return SimulatorVersion(label, _digest(reader.facts(simulate)), sys.implementation.cache_tag)


def _digest(facts: Iterator[Any]) -> str:
    return hashlib.sha256(ascii(list(facts)).encode()).hexdigest()


def _command_facts(command: Command) -> Iterator[Any]:
    line = command_line(command)
    yield line.output
    for argument in line.arguments:
        path = line.directory / argument.replace("{directory}", str(line.directory))
        # Files count by their content, since a folder may move and Python be installed again.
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


class _CodeReader:
    def __init__(self, home: str) -> None:
        self._package = home.partition(".")[0]
        self._seen: set[int] = set()

    def facts(self, thing: Any) -> Iterator[Any]:
        if _is_constant(thing):
            yield _constant(thing)
        elif isinstance(thing, functools.partial):
            for part in (thing.func, *thing.args, *thing.keywords.values()):
                yield from self.facts(part)
        elif inspect.ismethod(thing):
            yield from self.facts(thing.__func__)
            yield from self.facts(type(thing.__self__))
        elif id(thing) not in self._seen:
            self._seen.add(id(thing))
            yield from self._facts_of_object(thing)

    def _facts_of_object(self, thing: Any) -> Iterator[Any]:
        # A decorator, Numba's among them, leaves the function that it wraps here.
        if (wrapped := inspect.getattr_static(thing, "__wrapped__", None)) is not None:
            yield from self.facts(getattr(thing, "__wrapped__", wrapped))
        if isinstance(thing, FunctionType):
            if self._is_users(thing.__module__):
                yield from self._facts_of_function(thing)
        elif not isinstance(thing, type):
            yield from self.facts(type(thing))
        elif self._is_users(thing.__module__):
            for member in (*thing.__bases__, *vars(thing).values()):
                if isinstance(member, FunctionType | type | staticmethod | classmethod):
                    yield from self.facts(member)

    def _facts_of_function(self, function: FunctionType) -> Iterator[Any]:
        blocks = list(_nested(function.__code__))
        names = list(dict.fromkeys(name for code in blocks for name in code.co_names))
        for code in blocks:
            constants = [_constant(c) for c in code.co_consts if not isinstance(c, CodeType)]
            yield code.co_code, code.co_names, constants
        for default in (*(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values()):
            yield from self.facts(default)
        for value in _outer_values(function, blocks):
            if isinstance(value, ModuleType) and self._is_users(value.__name__):
                for name in names:
                    yield from self.facts(vars(value).get(name))
            else:
                yield from self.facts(value)

    def _is_users(self, module_name: str | None) -> bool:
        if (module_name or "").partition(".")[0] == self._package:
            return True
        if (module := sys.modules.get(module_name or "")) is None or module_name == "__main__":
            return True  # a notebook, or a file that was run by its path
        file = vars(module).get("__file__")
        is_ours = (module_name or "").partition(".")[0] == "bayesabc"
        return bool(file) and not is_ours and not str(file).startswith(LIBRARY_FOLDERS)


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _outer_values(function: FunctionType, blocks: list[CodeType]) -> Iterator[Any]:
    """The globals and enclosed variables that it reads, but not a counter that it assigns."""
    steps = [step for code in blocks for step in dis.get_instructions(code)]
    assigned = {step.argval for step in steps if step.opname in ("STORE_GLOBAL", "STORE_DEREF")}
    for name in dict.fromkeys(step.argval for step in steps if step.opname == "LOAD_GLOBAL"):
        if name not in assigned:
            yield function.__globals__.get(name)
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        if name not in assigned:
            with suppress(ValueError):  # not yet filled
                yield cell.cell_contents


def _is_constant(value: Any) -> bool:
    if isinstance(value, tuple):
        return bool(value) and all(map(_is_constant, value))
    return isinstance(value, Number)


def _constant(value: Any) -> Any:
    """The order of a set changes from one process to the next."""
    if isinstance(value, frozenset):
        return sorted(map(repr, value))
    if isinstance(value, tuple):
        return [_constant(item) for item in value]
    return str(value) if isinstance(value, Number) else repr(value)
