"""Checks of what a user asks a plot to show."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import Any, TypeVar

from bayesabc._wording import either
from bayesabc.data.labels import listing, show
from bayesabc.problem.arguments import finite_number, suggestion
from bayesabc.reporting.style import OVERLAYS, literal

Item = TypeVar("Item")


def overlaid(given: Any, read: Callable[[Any], Item]) -> dict[str, Item]:
    """One thing, or a list or mapping of them, by its entry in the legend."""
    if isinstance(given, list | tuple):
        given = {f"result {number}": item for number, item in enumerate(given, 1)}
    if not isinstance(given, Mapping):
        return {"": read(given)}
    if not 0 < len(given) <= len(OVERLAYS):
        raise ValueError(
            f"`result` holds {len(given)} results. Pass from 1 to {len(OVERLAYS)}, which is as "
            "many as one plot can tell apart."
        )
    entries: dict[str, Item] = {}
    for name, item in given.items():
        entry = literal(show(name))
        while entry in entries:  # two long names may be cut to the same
            entry += " "
        entries[entry] = read(item)
    return entries


def chosen(argument: str, given: Any, known: Sequence[str]) -> list[str]:
    """One name, or several in the order wanted. None means all."""
    if given is None:
        return list(known)
    is_list = isinstance(given, Iterable) and not isinstance(given, str)
    names = list(dict.fromkeys(map(_as_name, given if is_list else [given])))
    if not names:
        raise ValueError(f"`{argument}` is empty. Choose among {listing(known)}.")
    _check_known(argument, names, known)
    return names


def checked_labels(labels: Any, known: Collection[str]) -> dict[str, str]:
    by_name = _by_name("labels", labels, known, '"rate (per day)"')
    for name, label in by_name.items():
        if not isinstance(label, str):
            raise TypeError(f"`labels[{name!r}]` is {label!r}. Give the label as a string.")
    return by_name


def checked_truth(truth: Any, known: Collection[str]) -> dict[str, float]:
    by_name = _by_name("truth", truth, known, "1.5")
    return {name: finite_number(f"truth[{name!r}]", value) for name, value in by_name.items()}


def _by_name(argument: str, given: Any, known: Collection[str], example: str) -> dict[str, Any]:
    if given is None:
        return {}
    if not hasattr(given, "items"):
        raise TypeError(
            f"`{argument}` is a {type(given).__name__}. Pass a dict by name, such as "
            f"{{{next(iter(known))!r}: {example}}}."
        )
    by_name = {_as_name(name): value for name, value in given.items()}
    _check_known(argument, by_name, known)
    return by_name


def _as_name(name: Any) -> str:
    return name if isinstance(name, str) else show(name)


def _check_known(argument: str, names: Iterable[str], known: Collection[str]) -> None:
    if unknown := [name for name in names if name not in known]:
        argument = either(argument, "--label" if argument == "labels" else "--show")
        raise ValueError(
            f"`{argument}` names {unknown}. Choose among {listing(known)}."
            f"{suggestion(unknown[0], known)}"
        )
