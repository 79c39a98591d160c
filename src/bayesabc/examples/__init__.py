"""[Ready-made problems](examples.md): three with real data, and those of Järvenpää et al. (2020).

Examples:
    >>> example = bayesabc.examples.get("flu")
    >>> result = example.infer(seed=1)
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bayesabc.examples._example import Example

__all__ = ["Example", "get", "names"]

# Modules load on demand, so that Numba is imported only for the models that use it.
_LOCATIONS = {
    "flu": ("flu", "EXAMPLE"),
    "lynx_hare": ("lynx_hare", "EXAMPLE"),
    "pumping": ("pumping", "EXAMPLE"),
    "unimodal": ("toys", "UNIMODAL"),
    "bimodal": ("toys", "BIMODAL"),
    "unidentifiable": ("toys", "UNIDENTIFIABLE"),
    "banana": ("toys", "BANANA"),
    "lorenz": ("lorenz", "EXAMPLE"),
    "daycare": ("daycare", "EXAMPLE"),
    "gk": ("gk", "SCORES"),
    "gk_octiles": ("gk", "OCTILES"),
}


def names() -> list[str]:
    """The names that `get` and `bayesabc demo` accept."""
    return list(_LOCATIONS)


def get(name: str) -> "Example":
    """One ready-made problem, as an `Example`.

    Args:
        name: One of `names()`.
    """
    if name not in _LOCATIONS:
        raise ValueError(f"There is no example {name!r}. Choose one of: {', '.join(names())}.")
    module, attribute = _LOCATIONS[name]
    example: Example = getattr(import_module(f"{__name__}.{module}"), attribute)
    return example


def __getattr__(name: str) -> Any:
    if name != "Example":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return import_module(f"{__name__}._example").Example
