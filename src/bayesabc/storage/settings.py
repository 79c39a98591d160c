"""A study's definition as JSON, and the check that a later call still means the same study.

Functions are never stored. A constraint or a joint prior leaves a fingerprint: what it gave at
fixed points.
"""

import ast
from collections.abc import Iterable, Mapping
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from scipy import stats

from bayesabc.problem.arguments import Unavailable
from bayesabc.problem.definition import Problem, UnavailablePrior
from bayesabc.problem.joint import JointPrior
from bayesabc.problem.marginals import parse_marginal
from bayesabc.problem.outputs import OutputError, Outputs
from bayesabc.problem.prior import Prior, PriorSpec
from bayesabc.problem.record import Simulation
from bayesabc.storage.database import StoreError

QUANTILES = np.array([0.001, 0.1, 0.3, 0.5, 0.7, 0.9, 0.999])
PROBES = 128
RECHECKED_DISTANCES = 20


def describe(problem: Problem, seed: int) -> dict[str, Any]:
    prior, outputs = problem.prior, problem.outputs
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
        "constraint": prior.constraint is not None,
        "probes": probes,
        "observed": _observed(outputs),
        "distance": outputs.has_distance,
        "seed": seed,
    }


def stored_problem(
    settings: Mapping[str, Any], supplied: Mapping[str, Any], path: Path
) -> dict[str, Any]:
    """The problem as arguments of `Study`, with a stand-in for each function not `supplied`."""
    arguments = {"observed": _stored_observed(settings), **supplied}
    if settings["distance"] and arguments["distance"] is None:
        arguments["distance"] = Unavailable("distance", path)
    if arguments["prior"] is None:
        arguments["prior"] = _stored_prior(settings)
    if arguments["prior"] is None or (settings["constraint"] and arguments["constraint"] is None):
        lacking = "prior" if arguments["prior"] is None else "constraint"
        arguments["prior"] = UnavailablePrior(lacking, path, tuple(settings["names"]))
    return arguments


def check_problem(problem: Problem, settings: Mapping[str, Any], path: Path) -> None:
    if problem.has_prior:
        _check_prior(problem.prior, settings, path)
    _check_outputs(problem.outputs, settings, path)


def _stored_prior(settings: Mapping[str, Any]) -> PriorSpec | None:
    """None if the prior is one that only its author can supply."""
    marginals = settings["marginals"]
    if marginals is None or any(marginal["family"] is None for marginal in marginals):
        return None
    families: list[Any] = [getattr(stats, marginal["family"], None) for marginal in marginals]
    if not all(isinstance(family, stats.rv_continuous) for family in families):
        return None
    return {
        name: family(*marginal["args"], **marginal["keywords"])
        for name, family, marginal in zip(settings["names"], families, marginals, strict=True)
    }


def _stored_observed(settings: Mapping[str, Any]) -> Any:
    observed = settings["observed"]
    if not isinstance(observed, dict):
        return observed
    return dict(zip(map(_key, observed["keys"]), observed["values"], strict=True))


def _check_prior(prior: Prior, settings: Mapping[str, Any], path: Path) -> None:
    names, spec = settings["names"], prior.spec
    if sorted(names) != sorted(prior.names):
        raise _changed(path, f"`prior` names {list(prior.names)}, but it was made with {names}")
    if isinstance(spec, JointPrior) != (settings["marginals"] is None):
        raise _changed(path, "`prior` is of another kind")
    if not isinstance(spec, JointPrior):
        for name, stored in zip(names, settings["marginals"], strict=True):
            gaps = np.subtract(_marginal(name, spec[name])["quantiles"], stored["quantiles"])
            if np.abs(gaps).max() > 1e-9 * np.ptp(stored["quantiles"]):
                raise _changed(path, f"`prior[{name!r}]` has changed")
    if (prior.constraint is not None) != settings["constraint"]:
        raise _changed(path, f"it was made {_with(settings['constraint'])} a `constraint`")
    if probes := settings["probes"]:
        now, then = (
            np.array(logs, dtype=float)
            for logs in (_fingerprint(prior, probes["params"]), probes["log_densities"])
        )
        if (np.isnan(now) != np.isnan(then)).any():
            raise _changed(path, "the prior's support or its `constraint` has changed")
        shifts = (now - then)[~np.isnan(now)]
        if len(shifts) and np.ptp(shifts) > 1e-6:
            raise _changed(path, "the density of `prior` has changed")


def _check_outputs(outputs: Outputs, settings: Mapping[str, Any], path: Path) -> None:
    # Without a distance, the limit on emulated summaries would apply to the stored ones.
    stand_in = (lambda simulated, observed: 0.0) if settings["distance"] else None
    then = Outputs(_stored_observed(settings), stand_in)
    if _content(then) != _content(outputs):
        raise _changed(path, "`observed` has changed")
    if outputs.has_distance != settings["distance"]:
        raise _changed(path, f"it was made {_with(settings['distance'])} a `distance`")


def check_distance(outputs: Outputs, finished: Iterable[Simulation], path: Path) -> None:
    """A distance must repeat the stored discrepancies, unless it cannot even repeat itself."""
    for run in islice((run for run in finished if run.error is None), RECHECKED_DISTANCES):
        assert run.summaries is not None
        try:
            first, second = (outputs.read(outputs.shaped(run.summaries))[0] for _ in range(2))
        except OutputError as error:
            raise _changed(path, f"`distance` fails on simulation {run.id} ({error})") from error
        if first == second and not np.isclose(first, run.discrepancy, rtol=1e-6, atol=0):
            raise _changed(path, f"`distance` has changed (simulation {run.id} no longer agrees)")


def _changed(path: Path, what: str) -> StoreError:
    return StoreError(
        f"The store {path} holds another study: {what}. It was left as it is. Use the earlier "
        "settings, or a new store; `Study.add` can carry simulations over."
    )


def _with(present: bool) -> str:
    return "with" if present else "without"


def _fingerprint(prior: Prior, params: Mapping[str, list[float]]) -> list[float | None]:
    logs = prior.value_log_density(np.column_stack([params[name] for name in prior.names]))
    return [value if np.isfinite(value) else None for value in logs.tolist()]


def _marginal(name: str, spec: Any) -> dict[str, Any]:
    quantiles = parse_marginal(name, spec).quantile(QUANTILES).tolist()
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


def _observed(outputs: Outputs) -> Any:
    if outputs.observed is None:
        return None
    shaped = outputs.shaped(outputs.observed)
    if not isinstance(shaped, dict):
        return shaped.tolist()
    return {"keys": [repr(key) for key in shaped], "values": [v.tolist() for v in shaped.values()]}


def _content(outputs: Outputs) -> Any:
    """The observed summaries, whatever the order of their keys."""
    observed = _observed(outputs)
    return dict(zip(*observed.values(), strict=True)) if isinstance(observed, dict) else observed


def _key(text: str) -> Any:
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError):
        return _Named(text)


class _Named(str):
    """Stands in for a key that is no literal, such as a member of an enum."""

    def __repr__(self) -> str:
        return str(self)
