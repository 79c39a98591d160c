"""A problem as JSON, and the check that a later call still means the same problem.

Functions are never stored. A changed `distance` or `summarise` shows in what it makes of the stored
runs.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from bayesabc import _wording as wording
from bayesabc._unavailable import Unavailable
from bayesabc.data.bounds import Bounded
from bayesabc.data.layout import lay_out
from bayesabc.data.observation import Observation
from bayesabc.data.packing import pack, unpack
from bayesabc.data.trimming import Trimmer
from bayesabc.noise.describing import as_data, from_data
from bayesabc.noise.distribution import has_auto
from bayesabc.noise.matching import error_model
from bayesabc.problem.definition import Problem, UnavailablePrior
from bayesabc.problem.outputs import NO_DATA, Outputs, unpacked
from bayesabc.problem.rechecking import contradicts, runs_to_recheck
from bayesabc.problem.record import Simulation
from bayesabc.problem.summariser import OutputError, UnavailableSummarise
from bayesabc.storage import priors
from bayesabc.storage.database import StoreError


def describe(problem: Problem, seed: int) -> dict[str, Any]:
    outputs = problem.outputs
    summaries = None if outputs.observation is None else pack(outputs.observation.source)
    return priors.describe(problem.prior) | {
        "observed": summaries if outputs.summariser is None else outputs.summariser.packed_data,
        "summaries": None if outputs.summariser is None else summaries,
        "order": None if outputs.observation is None else pack(outputs.observation.order),
        "distance": outputs.has_distance,
        "noise": None if outputs.noise is None else pack(as_data(outputs.noise)),
        "bounds": None if outputs.data is None else pack(outputs.data.sides),
        "seed": seed,
        "emulation": outputs.has_no_data,
        **_pairing_options(outputs),
    }


def _pairing_options(outputs: Outputs) -> dict[str, Any]:
    """The stored data already have gaps for the codes of `layout.missing`."""
    layout = replace(outputs.stated, missing=()).as_given()
    return {"layout": pack(layout) if layout else None, "interpolate": outputs.interpolate}


def with_labels(settings: Mapping[str, Any], outputs: Outputs) -> dict[str, Any]:
    """Data that were stored without labels, as in format 1, take those that they now have."""
    settings = {**settings, **_pairing_options(outputs)}
    now, then = outputs.observation, stored_observation(settings)
    if outputs.summariser or now is None or then is None or now.first_order is not None:
        return dict(settings)
    gains_labels = then.is_plain and not now.is_plain
    return {**settings, "observed": pack(now.source)} if gains_labels else dict(settings)


def stored_problem(
    settings: Mapping[str, Any], supplied: Mapping[str, Any], path: Path
) -> dict[str, Any]:
    """The problem as arguments of `Study`, with a stand-in for each function not `supplied`."""
    arguments = {"observed": unpack(settings["observed"]), **supplied}
    if settings.get("emulation"):
        arguments["observed"] = NO_DATA
    arguments["layout"] = unpack(settings.get("layout"))
    arguments["interpolate"] = settings.get("interpolate", False)
    if (sides := unpack(settings.get("bounds"))) is not None:
        arguments["observed"] = Bounded(arguments["observed"], sides)
    if settings.get("noise") is not None and arguments["noise"] is None:
        arguments["noise"] = from_data(unpack(settings["noise"]), Unavailable("noise", path))
    if settings["distance"] and arguments["distance"] is None:
        arguments["distance"] = Unavailable("distance", path)
    if settings["summaries"] is not None and arguments["summarise"] is None:
        summaries = unpack(settings["summaries"])
        arguments["summarise"] = UnavailableSummarise("summarise", path, summaries)
    if arguments["prior"] is None:
        arguments["prior"] = priors.restore(settings)
    if arguments["prior"] is None or (settings["constraint"] and arguments["constraint"] is None):
        lacking = "prior" if arguments["prior"] is None else "constraint"
        arguments["prior"] = UnavailablePrior(lacking, path, priors.stored_parameters(settings))
    return arguments


def stored_observation(settings: Mapping[str, Any]) -> Observation | None:
    """The observed summaries."""
    packed = settings["observed"] if settings["summaries"] is None else settings["summaries"]
    if packed is None:
        return None
    return replace(_as_written(packed), order=unpack(settings["order"]))


def _as_written(packed: Any) -> Observation:
    """Unchecked, since it may hold text that `layout` leaves out."""
    layout, numbers = lay_out(observed := unpack(packed))
    return Observation(observed, layout, numbers, np.flatnonzero(~np.isnan(numbers)))


def adopt(problem: Problem, settings: Mapping[str, Any], path: Path) -> None:
    """Refuse another problem, and have the same one compare its data in the store's order."""
    if problem.has_prior and (change := priors.change(problem.prior, settings)):
        raise _changed(path, change)
    if problem.outputs.has_no_data != (was_emulated := settings.get("emulation", False)):
        raise _changed(path, f"it was made by `{'emulate' if was_emulated else 'infer'}`")
    outputs, was_summarised = problem.outputs, settings["summaries"] is not None
    if (outputs.summariser is not None) != was_summarised:
        raise _changed(path, f"it was made {_with(was_summarised)} `summarise`")
    now, then = outputs.observation, stored_observation(settings)
    if now is not None or then is not None:
        outputs.observation = now.continuing(then) if now and then else None
        if outputs.observation is None:
            culprit = "`summarise` or `observed`" if was_summarised else "`observed`"
            raise _changed(path, f"{culprit} has changed")
    if outputs.has_distance != settings["distance"]:
        raise _changed(path, f"it was made {_with(settings['distance'])} a `distance`")
    # Outputs can be read again in another way, but not if that takes a function, which may be lost.
    for option, now_stated in _pairing_options(outputs).items():
        if not outputs.infers_labels and (now_stated or None) != (settings.get(option) or None):
            raise _changed(path, f"`{option}` has changed")
    if outputs.summariser is not None and (data := outputs.data) is not None:
        first = Trimmer(unpack(settings["observed"])).observation
        outputs.summariser.trim.observation = (first and data.continuing(first)) or data
    if change := _change_of_noise(outputs, settings):
        raise _changed(path, change)


def _change_of_noise(outputs: Outputs, settings: Mapping[str, Any]) -> str | None:
    """Two spellings of one error model give the data the same likelihood."""
    stored = settings.get("noise")
    if (outputs.errors is None) != (stored is None):
        return f"it was made {_with(stored is not None)} `noise`"
    if outputs.errors is None or outputs.data is None:
        return None
    first = _as_written(settings["observed"])
    if (data := outputs.data.continuing(first)) is None:
        return "`observed` has changed"
    first = replace(first, stated=data.stated, reading=data.reading)
    first = replace(first, sides=unpack(settings.get("bounds")))
    earlier = from_data(unpack(stored), lambda *_: 0.0)
    try:
        then = error_model(earlier, first).in_order(first.compared)
    except ValueError:
        return "`noise` has changed"
    now = outputs.errors.in_order(data.compared)
    if set(then.scale_names) != set(now.scale_names) or then.is_custom != now.is_custom:
        return "`noise` has changed"
    if has_auto(earlier) != has_auto(outputs.noise):
        return "`noise` has changed"
    if now.is_custom:  # no stored run depends on the function
        return None
    rng = np.random.default_rng(0)
    scales = {name: rng.uniform(0.5, 2, 3) for name in then.scale_names}
    probes = then.draw(np.tile(then.observed, (3, 1)), scales, rng) + 0.5
    by_now, by_then = now.log_likelihood(probes, scales), then.log_likelihood(probes, scales)
    is_same = np.allclose(by_now, by_then, rtol=1e-9)
    return None if is_same else "`noise` has changed"


def check_functions(outputs: Outputs, finished: Iterable[Simulation], path: Path) -> None:
    for run in runs_to_recheck(finished):
        if outputs.summariser is not None and outputs.summariser.is_available and run.output:
            output = unpacked(run.output)
            _check_repeats("summarise", outputs.summaries, output, run.summaries, run.id, path)
        if outputs.can_measure:
            measure = outputs.discrepancy
            _check_repeats("distance", measure, run.summaries, run.discrepancy, run.id, path)


def _check_repeats(
    name: str, function: Callable[[Any], Any], argument: Any, stored: Any, id: int, path: Path
) -> None:
    try:
        has_changed = contradicts(function, argument, stored)
    except OutputError as error:
        raise _changed(path, f"`{name}` fails on simulation {id} ({error})") from error
    if has_changed:
        raise _changed(path, f"`{name}` has changed (simulation {id} no longer agrees)")


def _changed(path: Path, what: str) -> StoreError:
    return StoreError(
        f"The store {path} holds another study: {what}. It was left as it is. To carry its "
        f"simulations over, choose a new `store` and set {wording.setting('reuse', path)}. Or go "
        "back to the earlier settings."
    )


def _with(present: bool) -> str:
    return "with" if present else "without"
