"""The functions that a study file can name or spell out."""

import importlib
import importlib.util
import re
import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from bayesabc.problem.arguments import no_such_file, suggestion


def _gaps(simulated: Any, observed: Any) -> Any:
    if isinstance(observed, Mapping):
        return np.concatenate([np.ravel(simulated[key] - observed[key]) for key in observed])
    return np.ravel(simulated - observed)


DISTANCES: dict[str, Callable[[Any, Any], float]] = {
    "euclidean": lambda simulated, observed: float(np.linalg.norm(_gaps(simulated, observed))),
    "manhattan": lambda simulated, observed: float(np.abs(_gaps(simulated, observed)).sum()),
}


@dataclass(frozen=True)
class KeyedDistance:
    """A distance for a lone dated column may expect mappings, keyed by the dates as written."""

    distance: Callable[[Any, Any], float]
    keys: list[str]

    def __call__(self, simulated: Any, observed: Any) -> float:
        with suppress(Exception):
            sides = [dict(zip(self.keys, side, strict=True)) for side in (simulated, observed)]
            return self.distance(*sides)
        return self.distance(simulated, observed)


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
