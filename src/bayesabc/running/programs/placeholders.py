"""`{name}` and `{name:10.4f}`: the places where a run's values go into arguments and templates.

For an array, `{name:8*10.4f}` writes eight to a line, and `{name:,}` puts commas between them.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np

from bayesabc.problem.elements import element_names, flattened

# Narrower than Python's formats, so that `{rate: 0.5}` in YAML or JavaScript is none.
FORMAT = re.compile(
    r"(?P<align>[<>^]?)[+ ]?#?0?(?P<width>[1-9]\d{0,2})?(\.\d\d?(?!d))?(?P<kind>[eEfFgGd]?)"
)
_FOREIGN_FORMAT = re.compile(r"(?i)%([-+\d.]*)l?([efgdi])|(f|es?|d|g|i)(\d+(?:\.\d+)?)")
_ALTERNATE = re.compile(r"[<>^]?[+ ]?")  # after which a format takes the # that keeps a point
MOST_DIGITS = 17  # of a double

_LAYOUT = re.compile(r"(?:(?P<count>[1-9]\d{0,3})\*)?(?P<format>.*?)(?P<comma>,?)")
_ELEMENT = re.compile(r"(?P<array>.+?)[\[(][\d, ]+[\])]")

Value = float | str | np.ndarray


@dataclass(frozen=True)
class Placeholder:
    name: str
    format: str
    place: str
    """Where it stands, for a message."""
    per_line: int = 0
    """Of an array's values. Zero gives each of its rows a line."""
    has_commas: bool = False

    def __str__(self) -> str:
        spec = f"{f'{self.per_line}*' if self.per_line else ''}{self.format}{',' * self.has_commas}"
        return f"{{{self.name}:{spec}}}" if spec else f"{{{self.name}}}"

    def written(self, value: Value, newline: str = "\n") -> str:
        """Raises `ValueError` rather than overflow its field."""
        if isinstance(value, np.ndarray) and value.ndim:
            return self._of_array(value, newline)
        return self._of_one(value)

    def _of_array(self, array: np.ndarray, newline: str) -> str:
        """Fields of a fixed width touch, as Fortran's formats expect."""
        comma, count = "," * self.has_commas, self.per_line or array.shape[-1]
        lines = [
            (comma + " " * (not self._width)).join(map(self._of_one, row[start : start + count]))
            for row in array.reshape(-1, array.shape[-1]).tolist()
            for start in range(0, len(row), count)
        ]
        return (comma + newline).join(lines)

    def _of_one(self, value: Any) -> str:
        text = value.ljust(self._width) if isinstance(value, str) else self._formatted(value)
        if len(text) > self._width > 0:
            raise ValueError(
                f"{self} in {self.place} is {self._width} characters wide, but {self.name} can be "
                f"{text}, which takes {len(text)}. Widen the field, or write fewer decimals."
            )
        return text

    def rounded(self, value: float) -> str:
        """The number that the program would read, whether or not it fits."""
        return self._formatted(value).strip()

    def _formatted(self, value: float) -> str:
        if not self.format:
            return exactly(value)
        if self._parts["kind"] == "":
            return format(
                _fitted(value, self._width), f"{self._parts['align'] or '>'}{self._width}"
            )
        if self._parts["kind"] in "eEgG" and self._width and not isinstance(value, Integral):
            text = format(value, self.format)
            # Fortran would imply a decimal point where a field has none.
            return text if "." in text else format(value, _ALTERNATE.sub(r"\g<0>#", self.format, 1))
        if self._parts["kind"] != "d":
            return format(value, self.format)
        if not float(value).is_integer():
            raise ValueError(
                f"{self} in {self.place} takes a whole number, but {self.name} can be {value:.6g}. "
                "Give it a discrete prior, such as randint, or use a format such as 10.4f."
            )
        return format(int(value), self.format)

    @property
    def _parts(self) -> re.Match[str]:
        parts = FORMAT.fullmatch(self.format)
        assert parts is not None
        return parts

    @property
    def _width(self) -> int:
        return int(self._parts["width"] or 0)


def placeholder(inside: str, names: Mapping[str, object], place: str) -> Placeholder | None:
    """What the text between two braces stands for, or None if it is not ours."""
    if inside in names:
        return Placeholder(inside, "", place)
    name, _, spec = inside.rpartition(":")
    if name not in names:
        _check_element(name or spec, names, f"{{{inside}}} in {place}")
        return None
    if _is_format(spec):
        return Placeholder(name, spec, place)
    repeats = ""
    if _first_element(name, names) and (layout := _LAYOUT.fullmatch(spec)) and spec:
        if not layout["format"] or _is_format(layout["format"]):
            count = int(layout["count"] or 0)
            return Placeholder(name, layout["format"], place, count, bool(layout["comma"]))
        if counted := re.fullmatch(r"\(?(\d+)\*?([A-Za-z%][^)]*)\)?", spec):
            repeats, spec = f"{counted[1]}*", counted[2]
    if foreign := _FOREIGN_FORMAT.fullmatch(spec):
        size, kind = foreign[1] or foreign[4] or "", (foreign[2] or foreign[3]).lower()
        kind = {"i": "d", "es": "e", "d": "d" if foreign[2] else "e"}.get(kind, kind)
        raise ValueError(
            f"{{{inside}}} in {place} has a format of C or Fortran. "
            f"Write {{{name}:{repeats}{size.replace('-', '<')}{kind}}}."
        )
    return None


def _is_format(spec: str) -> bool:
    parts = FORMAT.fullmatch(spec)
    return bool(parts and (parts["kind"] or re.fullmatch(r"[<>^]?[1-9]\d*", spec)))


def _first_element(name: str, names: Mapping[str, object]) -> str | None:
    """None unless it is an array."""
    firsts = (element_names(name, (1,) * axes)[0] for axes in range(1, 5))
    return next((first for first in firsts if first in names), None) if name in names else None


def _check_element(name: str, names: Mapping[str, object], where: str) -> None:
    if (parts := _ELEMENT.fullmatch(name)) and (first := _first_element(parts["array"], names)):
        last = [each for each in names if each.startswith(f"{parts['array']}[")][-1]
        raise ValueError(
            f"{where} is no element of that array. They run from {{{first}}} to {{{last}}}."
        )


def values_of(params: Mapping[str, Any], seed: int, directory: Path) -> dict[str, Value]:
    return {"seed": seed, "directory": str(directory), **params, **flattened(params)}


def exactly(value: float) -> str:
    """The shortest text that reads back as this number."""
    return str(int(value)) if isinstance(value, Integral) else repr(float(value))


def _fitted(value: float, width: int) -> str:
    """With as many digits as fit. The decimal point stays, since Fortran would imply one."""
    if isinstance(value, Integral):
        return exactly(value)
    if len(text := re.sub(r"^(-?\d)e", r"\1.e", exactly(value))) <= width:
        return text
    shorter = (format(value, f"#.{digits}g") for digits in range(MOST_DIGITS, 0, -1))
    return next((short for short in shorter if len(short) <= width), text)
