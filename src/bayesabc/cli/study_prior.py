"""The `[prior]` table of a study file."""

import math
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from scipy import stats

from bayesabc.cli.study_field import read_field
from bayesabc.problem.arguments import finite_number, suggestion, whole_number
from bayesabc.problem.integers import argument_names, vector_arguments
from bayesabc.problem.limits import MOST_VALUES

MOVE = " If it is an option, move it above the first [table]."


def read_prior(table: Mapping[str, Any], options: Collection[str], folder: Path) -> dict[str, Any]:
    """A line with the name of one of the study's `options` may have slipped into the table."""
    prior = {}
    for name, spec in table.items():
        if name in options and type(spec) in (int, float):
            raise ValueError(
                f"`prior.{name}` has the name of an option.{MOVE} If it is a fixed parameter, "
                f"write `{name} = {{ fixed = {spec} }}`."
            )
        try:
            key, is_field = f"prior.{name}", isinstance(spec, dict) and "field" in spec
            prior[name] = read_field(key, spec, folder) if is_field else _entry(key, spec)
        except ValueError as error:
            raise ValueError(f"{error}{MOVE if name in options else ''}") from None
    return prior


def _entry(key: str, spec: Any) -> Any:
    if isinstance(spec, dict) and list(spec) == ["fixed"]:
        finite_number(f"{key}.fixed", spec := spec["fixed"])
    if type(spec) in (list, int, float):
        return spec
    if not isinstance(spec, dict):
        raise ValueError(
            f"`{key}` is {spec!r}. Give [low, high], {{ distribution = ... }}, or a fixed number."
        )
    arguments = dict(spec)
    if (label := arguments.pop("distribution", None)) is None:
        hint = suggestion("distribution", arguments).replace(
            "Did you mean", "Check the spelling of"
        )
        raise ValueError(f"`{key}` needs the key `distribution`.{hint.replace('?', '.')}")
    family, size = _family(key, label), arguments.pop("size", None)
    shapes = argument_names(family)
    valid = [*shapes, "loc"] + (["scale"] if isinstance(family, stats.rv_continuous) else [])
    for name, value in arguments.items():
        if name not in valid:
            raise ValueError(
                f"`{key}.{name}` is not a known key: {label} takes {', '.join(valid)}."
                + suggestion(name, [*valid, "size"])
            )
        for number in value if isinstance(value, list) else [value]:
            if number not in (math.inf, -math.inf):
                finite_number(f"{key}.{name}", number)
    if missing := [shape for shape in shapes if shape not in arguments]:
        raise ValueError(f"`{key}` lacks {', '.join(missing)}, which {label} needs.")
    vectors = {name: arguments.pop(name) for name in vector_arguments(family)}
    for name, value in vectors.items():
        if not (isinstance(value, list) and value):
            raise ValueError(f"`{key}.{name}` is {value!r}, and {label} needs a list of numbers.")
    lengths = {len(value) for value in arguments.values() if isinstance(value, list)}
    lengths |= set() if size is None else {whole_number(f"{key}.size", size, 1, MOST_VALUES)}
    if len(lengths) > 1:
        raise ValueError(f"`{key}` gives the array the sizes {sorted(lengths)}. Make them agree.")
    if not lengths:
        return family(**vectors, **arguments)
    arguments = {"loc": 0} | arguments
    arrays = {name: np.broadcast_to(value, [*lengths]) for name, value in arguments.items()}
    return family(**vectors, **arrays)


def _family(key: str, label: Any) -> Any:
    kinds = stats.rv_continuous | stats.rv_discrete
    families = [name for name in dir(stats) if isinstance(getattr(stats, name), kinds)]
    if label not in families:
        is_integer = str(label).lower().startswith(("int", "discrete"))
        hint = suggestion("randint" if is_integer else str(label), families, always=True)
        raise ValueError(
            f"`{key}.distribution` is {label!r}, which is no distribution of scipy.stats.{hint}"
        )
    return getattr(stats, label)
