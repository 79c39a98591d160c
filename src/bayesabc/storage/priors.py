"""A prior as JSON. A constraint or a joint prior leaves what it gave at fixed points."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
from scipy import stats

from bayesabc import _wording as wording
from bayesabc.data.packing import pack, unpack
from bayesabc.problem.entries import Continuous, Entry, Integers
from bayesabc.problem.fields import Field, Placement
from bayesabc.problem.joint import JointPrior
from bayesabc.problem.marginals import as_distribution
from bayesabc.problem.parameters import Parameters
from bayesabc.problem.prior import Prior, PriorSpec

QUANTILES = np.array([0.001, 0.1, 0.3, 0.5, 0.7, 0.9, 0.999])
PROBES = 128
FIELD = "field"


def describe(prior: Prior) -> dict[str, Any]:
    spec = prior.spec
    probes: dict[str, Any] | None = None
    if isinstance(spec, JointPrior) or prior.constraint is not None:
        count = PROBES // 8 if prior.parameters.are_many else PROBES
        values = prior.space.to_values(prior.space.draw(count, np.random.default_rng(0)))
        probes = {"params": dict(zip(prior.names, values.T.tolist(), strict=True))}
        probes["log_densities"] = _fingerprint(prior, probes["params"])
    return {
        "names": list(prior.names),
        "marginals": None
        if isinstance(spec, JointPrior)
        else [_record(spec[name], entry) for name, entry in prior.independent.entries.items()],
        "arrays": {name: list(shape) for name, shape in prior.parameters.arrays.items()},
        "integers": list(prior.parameters.integers),
        "fixed": dict(prior.parameters.fixed),
        "error_scales": list(prior.parameters.error_scales),
        "constraint": prior.constraint is not None,
        "probes": probes,
    }


def restore(settings: Mapping[str, Any]) -> PriorSpec | None:
    """None if the prior is one that only its author can supply."""
    marginals = settings["marginals"]
    if marginals is None or any(marginal["family"] is None for marginal in marginals):
        return None
    parameters, specs = stored_parameters(settings), [_spec(record) for record in marginals]
    if any(spec is None for spec in specs):
        return None
    return dict(zip(parameters.entries, specs, strict=True)) | dict(parameters.fixed)


def stored_parameters(settings: Mapping[str, Any]) -> Parameters:
    """Earlier stores know only of continuous parameters."""
    return Parameters(
        tuple(settings["names"]),
        tuple(settings.get("integers", ())),
        settings.get("fixed", {}),
        tuple(settings.get("error_scales", ())),
        {name: tuple(shape) for name, shape in settings.get("arrays", {}).items()},
    )


def change(prior: Prior, settings: Mapping[str, Any]) -> str | None:
    """How the prior differs from the stored one, if it does."""
    names, spec = settings["names"], prior.spec
    earlier = stored_parameters(settings)
    if sorted(names) != sorted(prior.names) or earlier.arrays != prior.parameters.arrays:
        return f"`prior` names {prior.parameters.listed}, but it was made with {earlier.listed}"
    was_fixed, fixed = earlier.fixed, prior.parameters.fixed
    for name in {**was_fixed, **fixed}:
        if was_fixed.get(name) != fixed.get(name):
            return f"`{wording.prior_entry(name)}` has changed"
    if isinstance(spec, JointPrior) != (settings["marginals"] is None):
        return "`prior` is of another kind"
    if not isinstance(spec, JointPrior):
        for name, stored in zip(earlier.entries, settings["marginals"], strict=True):
            then = np.array(stored["quantiles"])
            slack = 1e-9 * np.ptp(then[np.isfinite(then)])
            now = _landmarks(prior.independent.entries[name])
            if len(now) != len(then) or not np.allclose(now, then, rtol=0, atol=slack):
                return f"`{wording.prior_entry(name)}` has changed"
    if (prior.constraint is not None) != settings["constraint"]:
        return f"it was made {'with' if settings['constraint'] else 'without'} a `constraint`"
    return _change_at_probes(prior, settings["probes"]) if settings["probes"] else None


def _change_at_probes(prior: Prior, probes: Mapping[str, Any]) -> str | None:
    now = np.array(_fingerprint(prior, probes["params"]), dtype=float)
    then = np.array(probes["log_densities"], dtype=float)
    if (np.isnan(now) != np.isnan(then)).any():
        return "the prior's support or its `constraint` has changed"
    shifts = (now - then)[~np.isnan(now)]
    return "the density of `prior` has changed" if len(shifts) and np.ptp(shifts) > 1e-6 else None


def _fingerprint(prior: Prior, params: Mapping[str, list[float]]) -> list[float | None]:
    logs = prior.value_log_density(np.column_stack([params[name] for name in prior.names]))
    return [value if np.isfinite(value) else None for value in logs.tolist()]


def _landmarks(entry: Entry) -> list[float]:
    """Numbers that change with the distribution, however it is spelled: mostly quantiles."""
    if isinstance(entry, Continuous):
        return list(entry.axis.marginal.at_levels(QUANTILES).ravel().tolist())
    if isinstance(entry, Integers):  # few quantiles differ, so their masses are added
        rows = [(axis.marginal.quantile(QUANTILES), axis.marginal) for axis in entry.axes]
        return [x for levels, law in rows for x in (*levels.tolist(), *law.logpdf(levels).tolist())]
    assert isinstance(entry, Field)
    mixed = entry.correlations @ np.cos(np.arange(len(entry.means)))
    return [*entry.means.tolist(), *(entry.sds * mixed).tolist(), float(entry.is_log)]


def _record(spec: Any, entry: Entry) -> dict[str, Any]:
    if isinstance(entry, Field):
        return {"family": FIELD, **_field_record(entry), "quantiles": _landmarks(entry)}
    spec = as_distribution("", spec)
    if isinstance(spec, stats.Normal):
        spec = stats.norm(spec.mean(), spec.standard_deviation())
    elif isinstance(spec, stats.Uniform):
        spec = stats.uniform(spec.a, spec.b - spec.a)
    family = getattr(spec, "dist", spec)
    known = type(getattr(stats, getattr(family, "name", ""), None)) is type(family)
    args, keywords = (getattr(spec, "args", ()), getattr(spec, "kwds", {})) if known else ((), {})
    return {
        "family": family.name if known else None,
        "args": [np.asarray(value, dtype=float).tolist() for value in args],
        "keywords": {key: np.asarray(v, dtype=float).tolist() for key, v in keywords.items()},
        "quantiles": _landmarks(entry),
    }


def _field_record(field: Field) -> dict[str, Any]:
    record = {"means": pack(field.means), "sds": pack(field.sds), "is_log": field.is_log}
    if field.placement is not None:
        return record | {"placement": pack(asdict(field.placement))}
    return record | {"correlations": pack(field.correlations[np.tril_indices(len(field.sds), -1)])}


def _spec(record: Mapping[str, Any]) -> Any:
    if record["family"] == FIELD:
        means, sds = unpack(record["means"]), unpack(record["sds"])
        if "placement" in record:
            return Field(means, sds, Placement(**unpack(record["placement"])), record["is_log"])
        lower = np.zeros((len(sds), len(sds)))
        lower[np.tril_indices(len(sds), -1)] = unpack(record["correlations"])
        return Field(means, sds, lower + lower.T + np.eye(len(sds)), record["is_log"])
    family = getattr(stats, record["family"], None)
    if not isinstance(family, stats.rv_continuous | stats.rv_discrete):
        return None
    keywords = {key: _argument(value) for key, value in record["keywords"].items()}
    return family(*map(_argument, record["args"]), **keywords)


def _argument(stored: Any) -> Any:
    return np.array(stored) if isinstance(stored, list) else stored
