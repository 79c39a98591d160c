"""Whether a worker holds settings that a new process would lack, as after Dask's `client.run`."""

import hashlib
import importlib
import pickle
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from types import ModuleType
from typing import Any

from bayesabc.running.backends.shipping import GENERATORS

BOOTSTRAP = (
    "import pickle, sys; sys.path[:], names = pickle.load(sys.stdin.buffer); "
    "from bayesabc.running.backends.prepared import state_of; print('\\n' + state_of(names))"
)


def is_prepared(modules: Sequence[str]) -> bool:
    """Whether any of these, as imported here, differs from what a new import would make."""
    imported = tuple(name for name in modules if name in sys.modules)
    return bool(imported) and state_of(imported) != _fresh_state(imported)


def state_of(modules: Sequence[str]) -> str:
    digest = hashlib.sha256()
    for module in map(importlib.import_module, modules):
        for name, value in sorted(vars(module).items()):
            if not name.startswith("__") and not isinstance(value, ModuleType):
                digest.update(name.encode() + _described(value))
    return digest.hexdigest()


def _described(value: Any) -> bytes:
    with suppress(Exception):  # a handle to a library, say, counts by its kind
        if not (callable(value) or isinstance(getattr(value, "bit_generator", value), GENERATORS)):
            return pickle.dumps(value)
    return type(value).__name__.encode()


@cache
def _fresh_state(modules: tuple[str, ...]) -> str:
    command, request = [sys.executable, "-P", "-c", BOOTSTRAP], pickle.dumps((sys.path, modules))
    printed = subprocess.run(command, input=request, capture_output=True, check=False).stdout
    return printed.decode(errors="replace").rstrip().rpartition("\n")[2]
