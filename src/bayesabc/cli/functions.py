"""The functions that a study file can name or spell out."""

import ast
import importlib
import importlib.util
import math
import operator
import re
import sys
from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from bayesabc.problem.arguments import no_such_file, suggestion

OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
    ast.Not: operator.not_,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
}
FUNCTIONS: dict[str, Callable[..., Any]] = {
    "abs": abs,
    "exp": math.exp,
    "log": math.log,
    "max": max,
    "min": min,
    "sqrt": math.sqrt,
}


def _gaps(simulated: Any, observed: Any) -> Any:
    if isinstance(observed, Mapping):
        return np.concatenate([np.ravel(simulated[key] - observed[key]) for key in observed])
    return np.ravel(simulated - observed)


DISTANCES: dict[str, Callable[[Any, Any], float]] = {
    "euclidean": lambda simulated, observed: float(np.linalg.norm(_gaps(simulated, observed))),
    "manhattan": lambda simulated, observed: float(np.abs(_gaps(simulated, observed)).sum()),
}


def is_reference(text: str) -> bool:
    return re.fullmatch(r".+:\w+", text) is not None


def imported(reference: str, folder: Path) -> Any:
    """What `file.py:name` or `package.module:name` refers to."""
    if not is_reference(reference):
        raise ValueError(f'{reference!r} names no function. Write "model.py:function".')
    place, name = reference.rsplit(":", 1)
    path = folder / place
    if place.endswith(".py") and not path.is_file():
        raise no_such_file(path)
    # As for a script, the file's neighbours can be imported; the workers inherit this path.
    sys.path.insert(0, str((path.parent if place.endswith(".py") else folder).absolute()))
    try:
        module = _run_file(path) if place.endswith(".py") else importlib.import_module(place)
    except Exception as error:
        raise ValueError(f"importing {place} raised {type(error).__name__}: {error}") from None
    if not callable(function := getattr(module, name, None)):
        defined = [key for key, value in vars(module).items() if callable(value)]
        raise ValueError(f"{place} has no function {name!r}.{suggestion(name, defined)}")
    return function


def _run_file(path: Path) -> Any:
    """By name if that finds it, so that workers import it too; otherwise it travels by value."""
    found = importlib.util.find_spec(path.stem) if path.stem.isidentifier() else None
    if found is not None and found.origin and Path(found.origin).resolve() == path.resolve():
        return importlib.import_module(path.stem)
    spec = importlib.util.spec_from_file_location("study_functions", path)
    assert spec is not None
    assert spec.loader is not None
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def condition(text: str, names: Collection[str]) -> Callable[[dict[str, float]], bool]:
    """A constraint such as `a + b < 1 and a > 0`. It is walked as a tree, and never executed."""
    try:
        tree = ast.parse(text.strip().replace("^", "**"), mode="eval").body
    except SyntaxError as error:
        raise ValueError(
            f"{text!r} is not a condition such as 'a + b < 1' ({error.msg})."
        ) from None
    evaluate = _compiled(tree, names)

    def holds(params: dict[str, float]) -> bool:
        try:
            return bool(evaluate(params))
        except (ArithmeticError, ValueError):  # such as the logarithm of a negative number
            return False

    return holds


def _compiled(node: ast.expr, names: Collection[str]) -> Callable[[dict[str, float]], Any]:
    def applied(function: Callable[..., Any], *operands: ast.expr) -> Callable[..., Any]:
        parts = [_compiled(operand, names) for operand in operands]
        return lambda params: function(*(part(params) for part in parts))

    match node:
        case ast.Constant(value=int() | float() as number):
            return lambda _: number
        case ast.Name(id=name):
            if name not in names:
                raise ValueError(f"{name!r} is no parameter.{suggestion(name, names)}")
            return operator.itemgetter(name)
        case ast.UnaryOp(op=sign, operand=operand) if type(sign) in OPERATORS:
            return applied(OPERATORS[type(sign)], operand)
        case ast.BinOp(left=left, op=sign, right=right) if type(sign) in OPERATORS:
            return applied(OPERATORS[type(sign)], left, right)
        case ast.BoolOp(op=word, values=values):
            parts, join = (
                [_compiled(v, names) for v in values],
                all if type(word) is ast.And else any,
            )
            return lambda params: join(part(params) for part in parts)
        case ast.Compare(left=left, ops=signs, comparators=rest) if all(
            type(sign) in OPERATORS for sign in signs
        ):
            pairs = zip(signs, [left, *rest], rest, strict=False)
            tests = [applied(OPERATORS[type(sign)], a, b) for sign, a, b in pairs]
            return lambda params: all(test(params) for test in tests)
        case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]) if name in FUNCTIONS:
            return applied(FUNCTIONS[name], *arguments)
    raise ValueError(
        f"{ast.unparse(node)!r} is not allowed. Use the parameters, numbers, + - * / ^ < >, "
        f"and, or, not, and {', '.join(FUNCTIONS)}."
    )
