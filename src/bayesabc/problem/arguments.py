"""Checks of scalar and callable arguments, with errors that name the argument and the remedy."""

import difflib
import inspect
import math
from collections.abc import Collection
from numbers import Integral, Real
from pathlib import Path
from typing import Any


def whole_number(name: str, value: Any, minimum: int, maximum: float = math.inf) -> int:
    """1e3 is one too."""
    is_whole = isinstance(value, Integral) or (
        isinstance(value, Real) and float(value).is_integer()
    )
    if isinstance(value, bool) or not is_whole:
        raise TypeError(f"`{name}` must be a whole number, not {value!r}.")
    if (number := int(value)) < minimum:
        raise ValueError(f"`{name}` is {number}. Pass {minimum} or more.")
    if number > maximum:
        raise ValueError(f"`{name}` is {number:,}, and the limit is {maximum:,}. Ask for fewer.")
    return number


def finite_number(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"`{name}` must be a number, not {value!r}. Pass a float.")
    if not math.isfinite(value):
        raise ValueError(f"`{name}` is {value}. Pass a finite number.")
    return float(value)


def flag(name: str, value: Any) -> bool:
    if value not in (True, False):
        raise TypeError(f"`{name}` must be True or False, not {value!r}.")
    return bool(value)


def suggestion(word: str, choices: Collection[str], always: bool = False) -> str:
    """A sentence that offers the nearest spelling, with a space before it; or nothing."""
    by_form = {choice.casefold(): choice for choice in choices}
    nearest = difflib.get_close_matches(word.casefold(), by_form, 1, 0 if always else 0.6)
    return f" Did you mean {by_form[nearest[0]]!r}?" if nearest else ""


def no_such_file(path: Path) -> ValueError:
    nearby = [file.name for file in path.parent.glob(f"*{path.suffix}")]
    return ValueError(f"{path} does not exist.{suggestion(path.name, nearby)}")


def one_of(name: str, value: Any, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        listed = ", ".join(repr(choice) for choice in choices)
        raise ValueError(
            f"`{name}` is {value!r}. Choose one of {listed}.{suggestion(str(value), choices)}"
        )
    return value


def function_of(name: str, function: Any, *parameters: str) -> None:
    """Check that `function` can be called with these positional arguments."""
    remedy = f"Pass a function {name}({', '.join(parameters)})."
    if not callable(function):
        raise TypeError(f"`{name}` is a {type(function).__name__}, not a function. {remedy}")
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):
        return  # compiled functions often have no signature to check
    try:
        signature.bind(*parameters)
    except TypeError as error:
        raise TypeError(f"`{name}` takes the wrong arguments ({error}). {remedy}") from None
