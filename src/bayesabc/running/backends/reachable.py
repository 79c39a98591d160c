"""The objects that a loaded simulator can reach, short of the insides of installed libraries."""

import gc
import sys
import sysconfig
from collections import deque
from contextlib import suppress
from types import FrameType, FunctionType, ModuleType
from typing import Any

MOST_OBJECTS = 50_000  # the nearest come first, so this only cuts off the depths of large data
STANDARD_LIBRARY = sysconfig.get_path("stdlib")


def reachable(simulate: Any) -> list[Any]:
    """In an order that is the same in every process."""
    package = str(getattr(simulate, "__module__", "")).partition(".")[0]
    found, queue = {id(simulate): simulate}, deque([simulate])
    while queue and len(found) < MOST_OBJECTS:
        parts = []
        with suppress(Exception):  # an odd object must not keep the simulator from running
            parts = _parts(queue.popleft(), package)
        for part in filter(gc.is_tracked, parts):
            if id(part) not in found:
                found[id(part)] = part
                queue.append(part)
    return list(found.values())


def uses_dask(simulate: Any) -> bool:
    """Whether it may ask for the worker that it runs on."""
    functions = (item for item in reachable(simulate) if type(item) is FunctionType)
    return any(
        {"get_worker", "get_client", "worker_client"} & {*f.__code__.co_names} for f in functions
    )


def own_modules(simulate: Any) -> list[str]:
    """The names of the user's modules that it reaches, and that a worker would import."""
    package = str(getattr(simulate, "__module__", "")).partition(".")[0]
    modules = [item for item in reachable(simulate) if issubclass(type(item), ModuleType)]
    names = {module.__name__ for module in modules if _is_users(module, package)}
    return sorted(name for name in names if name.partition(".")[0] not in ("__main__", "bayesabc"))


def _parts(item: Any, package: str) -> list[Any]:
    kind = type(item)  # `isinstance` would run the code of a lazy proxy
    if issubclass(kind, ModuleType):
        return _values(vars(item)) if _is_users(item, package) else []
    if issubclass(kind, type):
        module = sys.modules.get(item.__module__)
        is_users = module is None or _is_users(module, package)
        return [*vars(item).values(), *item.__bases__] if is_users else []
    if kind is FunctionType:
        own = [item.__closure__, item.__defaults__, item.__kwdefaults__, vars(item)]
        module = sys.modules.get(item.__module__)
        is_imported = module is not None and vars(module) is item.__globals__
        return [*own, module] if is_imported else [*own, *_values(item.__globals__)]
    return [] if kind is FrameType else gc.get_referents(item)


def _values(namespace: dict[str, Any]) -> list[Any]:
    return [value for name, value in list(namespace.items()) if not name.startswith("__")]


def _is_users(module: ModuleType, package: str) -> bool:
    name, file = str(vars(module).get("__name__")), vars(module).get("__file__")
    if name == "__main__" or name.partition(".")[0] == package:
        return True
    is_installed = "site-packages" in str(file) or "dist-packages" in str(file)
    return isinstance(file, str) and not is_installed and not file.startswith(STANDARD_LIBRARY)
