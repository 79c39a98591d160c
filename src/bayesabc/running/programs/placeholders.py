"""`{name}` and `{name:10.4f}`: the places where a run's values go into arguments and templates."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Integral
from pathlib import Path

# Narrower than Python's formats, so that `{rate: 0.5}` in YAML or JavaScript is none.
FORMAT = re.compile(
    r"(?P<align>[<>^]?)[+ ]?#?0?(?P<width>[1-9]\d{0,2})?(\.\d\d?(?!d))?(?P<kind>[eEfFgGd]?)"
)
_FOREIGN_FORMAT = re.compile(r"(?i)%([-+\d.]*)l?([efgdi])|(f|es?|d|g|i)(\d+(?:\.\d+)?)")
_ALTERNATE = re.compile(r"[<>^]?[+ ]?")  # after which a format takes the # that keeps a point
MOST_DIGITS = 17  # of a double

Value = float | str


@dataclass(frozen=True)
class Placeholder:
    name: str
    format: str
    place: str
    """Where it stands, for a message."""

    def __str__(self) -> str:
        return f"{{{self.name}:{self.format}}}" if self.format else f"{{{self.name}}}"

    def written(self, value: Value) -> str:
        """Raises `ValueError` rather than overflow its field."""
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
        return None
    if (parts := FORMAT.fullmatch(spec)) and (
        parts["kind"] or re.fullmatch(r"[<>^]?[1-9]\d*", spec)
    ):
        return Placeholder(name, spec, place)
    if foreign := _FOREIGN_FORMAT.fullmatch(spec):
        size, kind = foreign[1] or foreign[4] or "", (foreign[2] or foreign[3]).lower()
        kind = {"i": "d", "es": "e", "d": "d" if foreign[2] else "e"}.get(kind, kind)
        raise ValueError(
            f"{{{inside}}} in {place} has a format of C or Fortran. "
            f"Write {{{name}:{size.replace('-', '<')}{kind}}}."
        )
    return None


def values_of(params: Mapping[str, float], seed: int, directory: Path) -> dict[str, Value]:
    return {"seed": seed, "directory": str(directory), **params}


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
