"""`noise` as plain data, for a store, and in words, for a reader."""

from collections.abc import Mapping
from dataclasses import fields
from numbers import Real
from typing import Any

from bayesabc.data.labels import show
from bayesabc.noise.counts import NegativeBinomial, Poisson
from bayesabc.noise.distribution import ErrorDistribution, Noise
from bayesabc.noise.gaussian import LogNormal, Normal

DISTRIBUTIONS: dict[str, type[ErrorDistribution]] = {
    "normal": Normal,
    "lognormal": LogNormal,
    "poisson": Poisson,
    "negative_binomial": NegativeBinomial,
}


def as_data(noise: Noise) -> dict[str, Any]:
    if isinstance(noise, Mapping):
        return {"parts": {key: as_data(part) for key, part in noise.items()}}
    name = next(name for name, kind in DISTRIBUTIONS.items() if isinstance(noise, kind))
    return {"distribution": name, **_arguments(noise)}


def from_data(data: Mapping[str, Any]) -> Noise:
    if "parts" in data:
        return {key: from_data(part) for key, part in data["parts"].items()}
    arguments = {name: value for name, value in data.items() if name != "distribution"}
    return DISTRIBUTIONS[data["distribution"]](**arguments)


def in_words(noise: Noise) -> str:
    """Such as `LogNormal (sd: sigma)`."""
    if isinstance(noise, Mapping):
        return "; ".join(f"{in_words(part)} for {show(key)}" for key, part in noise.items())
    arguments = [f"{name}: {_scale_in_words(value)}" for name, value in _arguments(noise).items()]
    return type(noise).__name__ + "".join(f" ({argument})" for argument in arguments)


def _arguments(distribution: Any) -> dict[str, Any]:
    given = {field.name: getattr(distribution, field.name) for field in fields(distribution)}
    return {name: value for name, value in given.items() if value is not None}


def _scale_in_words(scale: Any) -> str:
    if isinstance(scale, Mapping):
        return ", ".join(f"{_scale_in_words(part)} for {show(key)}" for key, part in scale.items())
    if isinstance(scale, Real):
        return f"{float(scale):.4g}"
    return scale if isinstance(scale, str) else "as given"
