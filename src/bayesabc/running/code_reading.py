"""What a Python simulator's behaviour depends on, as far as its code shows.

A function is read from its compiled code, so comments and layout do not count, and a notebook's
function works as well as a file's. The reading follows the user's own functions and classes that it
names. Of other things it takes plain numbers, and the statements that first assign them in a file,
but never the content of an object, which may change while a study runs.
"""

import dis
import functools
import inspect
import sys
import sysconfig
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from numbers import Number
from types import CodeType, FunctionType, ModuleType
from typing import Any

from bayesabc.running.file_settings import assignments

LIBRARY_FOLDERS = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))


class CodeReader:
    def __init__(self, home: str) -> None:
        self._package = home.partition(".")[0]
        self._seen: set[int] = set()
        self._files: dict[int, dict[str, list[str]]] = {}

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
        steps = [step for code in blocks for step in dis.get_instructions(code)]
        yield from self._settings(function.__globals__, _names_in(steps, "LOAD_GLOBAL"))
        for value in _outer_values(function, steps):
            if isinstance(value, ModuleType) and self._is_users(value.__name__):
                yield from self._settings(vars(value), names)
                for name in names:
                    yield from self.facts(vars(value).get(name))
            else:
                yield from self.facts(value)

    def _settings(self, namespace: Mapping[str, Any], names: Iterable[str]) -> Iterator[str]:
        if id(namespace) not in self._files:
            self._files[id(namespace)] = assignments(namespace)
        for name in names:
            yield from self._files[id(namespace)].get(name, [])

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


def _names_in(steps: list[dis.Instruction], *operations: str) -> list[str]:
    return list(dict.fromkeys(step.argval for step in steps if step.opname in operations))


def _outer_values(function: FunctionType, steps: list[dis.Instruction]) -> Iterator[Any]:
    """The globals and enclosed variables that it reads, but not a counter that it assigns."""
    assigned = _names_in(steps, "STORE_GLOBAL", "STORE_DEREF")
    for name in _names_in(steps, "LOAD_GLOBAL"):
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
