"""The `[prior]` table of a study file."""

import math
from collections.abc import Collection, Mapping
from typing import Any

from scipy import stats

from bayesabc.problem.arguments import finite_number, suggestion

MOVE = " If it is an option, move it above the first [table]."


def read_prior(table: Mapping[str, Any], options: Collection[str]) -> dict[str, Any]:
    """A line with the name of one of the study's `options` may have slipped into the table."""
    prior = {}
    for name, spec in table.items():
        if name in options and type(spec) in (int, float):
            raise ValueError(
                f"`prior.{name}` has the name of an option.{MOVE} If it is a fixed parameter, "
                f"write `{name} = {{ fixed = {spec} }}`."
            )
        try:
            prior[name] = _entry(f"prior.{name}", spec)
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
    family = _family(key, label)
    shapes = family.shapes.replace(",", " ").split() if family.shapes else []
    valid = [*shapes, "loc"] + (["scale"] if isinstance(family, stats.rv_continuous) else [])
    for name, value in arguments.items():
        if name not in valid:
            raise ValueError(
                f"`{key}.{name}` is not a known key: {label} takes {', '.join(valid)}."
                + suggestion(name, valid)
            )
        if value not in (math.inf, -math.inf):
            finite_number(f"{key}.{name}", value)
    if missing := [shape for shape in shapes if shape not in arguments]:
        raise ValueError(f"`{key}` lacks {', '.join(missing)}, which {label} needs.")
    return family(**arguments)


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
