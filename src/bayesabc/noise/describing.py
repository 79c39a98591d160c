"""`noise` as plain data, for a store, and in words or as a line to write, for a reader."""

from collections.abc import Callable, Mapping
from dataclasses import fields
from numbers import Real
from typing import Any

import numpy as np

from bayesabc import _wording as wording
from bayesabc.data.labels import show
from bayesabc.noise.continuous import LogNormal, Normal, StudentT, Sum
from bayesabc.noise.counts import Binomial, NegativeBinomial, Poisson
from bayesabc.noise.custom import Custom
from bayesabc.noise.distribution import AUTO, Noise, StatedError

DISTRIBUTIONS: dict[str, type[StatedError]] = {
    "normal": Normal,
    "lognormal": LogNormal,
    "student_t": StudentT,
    "poisson": Poisson,
    "negative_binomial": NegativeBinomial,
    "binomial": Binomial,
    "custom": Custom,
}
FUNCTION = "log_likelihood"  # the one argument that a store cannot hold


def as_data(noise: Noise) -> dict[str, Any]:
    if isinstance(noise, str):
        return {"distribution": AUTO}
    if isinstance(noise, Mapping):
        return {"parts": {key: as_data(part) for key, part in noise.items()}}
    if isinstance(noise, Sum):
        return {"sum": [as_data(part) for part in noise.terms]}
    arguments = {name: value for name, value in _arguments(noise).items() if name != FUNCTION}
    return {"distribution": _key(noise), **arguments}


def from_data(data: Mapping[str, Any], function: Callable[..., Any]) -> Noise:
    """`function` stands in for any of the user's."""
    if "parts" in data:
        return {key: from_data(part, function) for key, part in data["parts"].items()}
    if "sum" in data:
        return Sum(tuple(from_data(part, function) for part in data["sum"]))  # type: ignore[misc]
    if data["distribution"] == AUTO:
        return AUTO
    kind = DISTRIBUTIONS[data["distribution"]]
    arguments = {name: value for name, value in data.items() if name != "distribution"}
    return kind(**arguments, **({FUNCTION: function} if kind is Custom else {}))


def in_words(noise: Noise) -> str:
    """Such as `LogNormal (sd: sigma)`."""
    if isinstance(noise, str):
        return noise
    if isinstance(noise, Mapping):
        return "; ".join(f"{in_words(part)} for {show(key)}" for key, part in noise.items())
    if isinstance(noise, Sum):
        return " + ".join(map(in_words, noise.terms))
    if isinstance(noise, Custom):
        return "your own log likelihood"
    arguments = [f"{name}: {_size_in_words(value)}" for name, value in _arguments(noise).items()]
    return type(noise).__name__ + "".join(f" ({argument})" for argument in arguments)


def as_written(noise: Noise, priors: Mapping[str, tuple[float, float]]) -> str:
    """What states it, with log-uniform priors between these bounds for its new sizes."""
    line = wording.either(f"`noise={_in_python(noise)}`", wording.setting("noise", _in_file(noise)))
    entries = []
    for name, (low, high) in priors.items():
        prior = wording.distribution("loguniform", a=low, b=high)
        entries.append(wording.either(f'"{name}": {prior}', f"`{name} = {prior}`"))
    where = wording.either(f"`{{{', '.join(entries)}}}`", ", ".join(entries))
    return f"{line}, with {where} added to the prior" if entries else line


def _in_python(noise: Any) -> str:
    if isinstance(noise, Mapping):
        return "{" + ", ".join(f"{_in_python(k)}: {_in_python(noise[k])}" for k in noise) + "}"
    if isinstance(noise, Sum):
        return " + ".join(map(_in_python, noise.terms))
    if isinstance(noise, StatedError):
        leading = fields(noise)[0].name if fields(noise) else None  # type: ignore[arg-type]
        arguments = [
            ("" if name == leading else f"{name}=") + _in_python(value)
            for name, value in _arguments(noise).items()
        ]
        return f"{type(noise).__name__}({', '.join(arguments)})"
    if isinstance(noise, tuple):
        return f"({', '.join(map(_in_python, noise))})"
    plain = _in_file(noise)
    return "..." if plain == "..." else "None" if noise is None else wording.as_json(plain)


def _in_file(noise: Any) -> Any:
    if isinstance(noise, Mapping):
        return {key: _in_file(part) for key, part in noise.items()}
    if isinstance(noise, Sum):
        return [_in_file(part) for part in noise.terms]
    if isinstance(noise, StatedError):
        return {"distribution": _key(noise), **_in_file(_arguments(noise))}
    if isinstance(noise, tuple):  # limits
        ends = zip(("low", "high"), noise, strict=False)
        return {end: _in_file(limit) for end, limit in ends if limit is not None}
    plain = noise.item() if isinstance(noise, np.generic) else noise
    return plain if isinstance(plain, str | Real) else "..."


def _key(error: StatedError) -> str:
    return next(name for name, kind in DISTRIBUTIONS.items() if isinstance(error, kind))


def _arguments(error: Any) -> dict[str, Any]:
    given = {field.name: getattr(error, field.name) for field in fields(error)}
    if given.get("limits") is not None:
        given["limits"] = tuple(given["limits"])
    return {name: value for name, value in given.items() if value is not None}


def _size_in_words(size: Any) -> str:
    if isinstance(size, Mapping):
        return ", ".join(f"{_size_in_words(part)} for {show(key)}" for key, part in size.items())
    if isinstance(size, Real):
        return f"{float(size):.4g}"
    if isinstance(size, tuple) and len(size) == 2 and any(end is None for end in size):
        return " to ".join("none" if end is None else _size_in_words(end) for end in size)
    return size if isinstance(size, str) else "as given"
