"""Public functions whose arguments are the fields of a dataclass.

An option is declared once, as a field with its default and its line of documentation. Type
checkers, `help` and `inspect.signature` then see it in every function that takes that dataclass.
"""

import inspect
from collections.abc import Callable
from dataclasses import fields
from functools import wraps
from typing import Any, Concatenate, ParamSpec, TypeVar

Fields = ParamSpec("Fields")
Call = TypeVar("Call")
Owner = TypeVar("Owner")
Returned = TypeVar("Returned")


def function_taking(
    description: Callable[Fields, Call],
) -> Callable[[Callable[[Call], Returned]], Callable[Fields, Returned]]:
    """Turns `function(call)` into a function of the fields of `call`."""
    return lambda function: _spelled_out(function, description, leading=0)


def method_taking(
    description: Callable[Fields, Call],
) -> Callable[[Callable[[Owner, Call], Returned]], Callable[Concatenate[Owner, Fields], Returned]]:
    """Turns `method(self, call)` into a method of the fields of `call`."""
    return lambda method: _spelled_out(method, description, leading=1)


def values_of(description: Any, call: Any) -> dict[str, Any]:
    """The arguments of a call that one of its base classes declares."""
    return {field.name: getattr(call, field.name) for field in fields(description)}


def _spelled_out(function: Callable[..., Any], description: Any, leading: int) -> Any:
    own, described = inspect.signature(function), inspect.signature(description)

    @wraps(function)
    def spelled_out(*args: Any, **options: Any) -> Any:
        try:
            described.bind(*args[leading:], **options)
        except TypeError as error:
            raise TypeError(f"{function.__qualname__}() {error}") from None
        return function(*args[:leading], description(*args[leading:], **options))

    parameters = [*list(own.parameters.values())[:leading], *described.parameters.values()]
    spelled_out.__signature__ = own.replace(parameters=parameters)  # type: ignore[attr-defined]
    spelled_out.__annotations__ = {p.name: p.annotation for p in described.parameters.values()}
    spelled_out.__doc__ = f"{inspect.getdoc(function)}\n\nArgs:{_argument_lines(description)}"
    return spelled_out


def _argument_lines(description: type) -> str:
    docstrings = (inspect.cleandoc(base.__doc__ or "") for base in description.__mro__)
    return "".join(docstring.partition("\nArgs:")[2] for docstring in docstrings)
