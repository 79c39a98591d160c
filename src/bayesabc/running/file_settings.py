"""The statements that set each name at the top of a Python file, without comments or layout."""

import ast
import linecache
from collections.abc import Mapping
from typing import Any

ASSIGNMENT = ast.Assign | ast.AnnAssign | ast.AugAssign


def assignments(namespace: Mapping[str, Any]) -> dict[str, list[str]]:
    """What a file's top level assigns to each name. A class stands for its own assignments."""
    file = str(namespace.get("__file__") or "")
    linecache.checkcache(file)
    try:
        statements = ast.parse("".join(linecache.getlines(file))).body
    except (SyntaxError, ValueError):  # it is being edited
        return {}
    found: dict[str, list[str]] = {}
    for statement in statements:
        if isinstance(statement, ast.ClassDef):
            found[statement.name] = [
                ast.dump(s) for s in statement.body if isinstance(s, ASSIGNMENT)
            ]
        elif isinstance(statement, ASSIGNMENT):
            targets = statement.targets if isinstance(statement, ast.Assign) else [statement.target]
            for node in (node for target in targets for node in ast.walk(target)):
                if isinstance(node, ast.Name):
                    found.setdefault(node.id, []).append(_assigned_to(node.id, statement))
    return found


def _assigned_to(name: str, statement: ast.stmt) -> str:
    """Of `noise, budget = 1, 100`, only its own part."""
    match statement:
        case ast.Assign(targets=[ast.Tuple(elts=targets)], value=ast.Tuple(elts=values)):
            for target, value in zip(targets, values, strict=False):
                if isinstance(target, ast.Name) and target.id == name:
                    return ast.dump(value)
    return ast.dump(statement)
