"""A prior as JSON. A constraint or a joint prior leaves what it gave at fixed points."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import stats

from bayesabc import _wording as wording
from bayesabc.problem.integers import IntegerMarginal
from bayesabc.problem.joint import JointPrior
from bayesabc.problem.marginals import parse_marginal
from bayesabc.problem.parameters import Parameters
from bayesabc.problem.prior import Prior, PriorSpec

QUANTILES = np.array([0.001, 0.1, 0.3, 0.5, 0.7, 0.9, 0.999])
PROBES = 128


def describe(prior: Prior) -> dict[str, Any]:
    spec = prior.spec
    probes: dict[str, Any] | None = None
    if isinstance(spec, JointPrior) or prior.constraint is not None:
        values = prior.space.to_values(prior.space.draw(PROBES, np.random.default_rng(0)))
        probes = {"params": dict(zip(prior.names, values.T.tolist(), strict=True))}
        probes["log_densities"] = _fingerprint(prior, probes["params"])
    return {
        "names": list(prior.names),
        "marginals": None
        if isinstance(spec, JointPrior)
        else [_marginal(*i) for i in spec.items()],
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
    families: list[Any] = [getattr(stats, marginal["family"], None) for marginal in marginals]
    if not all(isinstance(family, stats.rv_continuous | stats.rv_discrete) for family in families):
        return None
    varied = {
        name: family(*marginal["args"], **marginal["keywords"])
        for name, family, marginal in zip(settings["names"], families, marginals, strict=True)
    }
    return varied | dict(stored_parameters(settings).fixed)


def stored_parameters(settings: Mapping[str, Any]) -> Parameters:
    """Earlier stores know only of continuous parameters."""
    return Parameters(
        tuple(settings["names"]),
        tuple(settings.get("integers", ())),
        settings.get("fixed", {}),
        tuple(settings.get("error_scales", ())),
    )


def change(prior: Prior, settings: Mapping[str, Any]) -> str | None:
    """How the prior differs from the stored one, if it does."""
    names, spec = settings["names"], prior.spec
    if sorted(names) != sorted(prior.names):
        return f"`prior` names {list(prior.names)}, but it was made with {names}"
    was_fixed, fixed = stored_parameters(settings).fixed, prior.parameters.fixed
    for name in {**was_fixed, **fixed}:
        if was_fixed.get(name) != fixed.get(name):
            return f"`{wording.prior_entry(name)}` has changed"
    if isinstance(spec, JointPrior) != (settings["marginals"] is None):
        return "`prior` is of another kind"
    if not isinstance(spec, JointPrior):
        for name, stored in zip(names, settings["marginals"], strict=True):
            then = np.array(stored["quantiles"])
            slack = 1e-9 * np.ptp(then[np.isfinite(then)])
            now = _marginal(name, spec[name])["quantiles"]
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


def _marginal(name: str, spec: Any) -> dict[str, Any]:
    marginal = parse_marginal(name, spec)
    quantiles = marginal.quantile(QUANTILES).tolist()
    if isinstance(marginal, IntegerMarginal):  # few quantiles differ, so their masses are added
        quantiles += marginal.logpdf(quantiles).tolist()
    if isinstance(spec, tuple | list | np.ndarray):
        spec = stats.uniform(float(spec[0]), float(spec[1]) - float(spec[0]))
    elif isinstance(spec, stats.Normal):
        spec = stats.norm(spec.mean(), spec.standard_deviation())
    elif isinstance(spec, stats.Uniform):
        spec = stats.uniform(spec.a, spec.b - spec.a)
    family = getattr(spec, "dist", spec)
    known = type(getattr(stats, getattr(family, "name", ""), None)) is type(family)
    return {
        "family": family.name if known else None,
        "args": [float(value) for value in getattr(spec, "args", ())] if known else [],
        "keywords": {k: float(v) for k, v in getattr(spec, "kwds", {}).items()} if known else {},
        "quantiles": quantiles,
    }
