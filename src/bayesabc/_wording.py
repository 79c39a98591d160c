"""The parts of a message that depend on its reader: a Python program, or the command line.

A message names its remedy through these functions, when it is made.
"""

import json
import re
import textwrap
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

_fronts = ["python"]


@contextmanager
def on_the_command_line() -> Iterator[None]:
    _fronts.append("command line")
    try:
        yield
    finally:
        _fronts.pop()


def either(python: str, command_line: str) -> str:
    return python if _fronts[-1] == "python" else command_line


def setting(name: str, value: Any) -> str:
    """An argument of `infer`, or a line of a study file."""
    literal = repr(value) if isinstance(value, bool) else as_json(value)
    return either(f"`{name}={literal}`", f"`{name} = {_as_toml(value)}`")


def distribution(name: str, **arguments: float) -> str:
    """One of SciPy's, with all its arguments in order."""
    call = f"stats.{name}({', '.join(map(str, arguments.values()))})"
    return either(call, _as_toml({"distribution": name, **arguments}))


def prior_entry(name: str) -> str:
    return either(f"prior[{name!r}]", f"prior.{name}")


def simulator(starts_sentence: bool = True) -> str:
    return either("`simulate`", "The simulator" if starts_sentence else "the simulator")


def command(method: str, name: str | None = None) -> str:
    """A method of `Study`, or the command that does the same."""
    return either(f"`{method}`", f"`bayesabc {name or method}`")


def repeat() -> str:
    return either("repeat the call", "repeat the command")


def wrapped(text: str, width: int, indent: str = "") -> str:
    """A line to write stays on one line, so that it can be copied."""
    kept = re.sub(r"`[^`]*`", lambda code: code[0].replace(" ", "\0"), text)
    options: dict[str, Any] = {"break_long_words": False, "break_on_hyphens": False}
    return textwrap.fill(kept, width, subsequent_indent=indent, **options).replace("\0", " ")


def as_json(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False, default=str)


def _as_toml(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_as_toml, value))}]"
    if not isinstance(value, Mapping):
        return as_json(value)
    keys = [
        key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else as_json(key) for key in map(str, value)
    ]
    pairs = (f"{key} = {_as_toml(part)}" for key, part in zip(keys, value.values(), strict=True))
    return f"{{ {', '.join(pairs)} }}"
