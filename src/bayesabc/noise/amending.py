"""The user's `noise`, changed to allow for what its residuals show."""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, TypeAlias

from bayesabc.data.observation import Observation
from bayesabc.noise.choices import Choices
from bayesabc.noise.continuous import LogNormal, Normal, StudentT, Sum
from bayesabc.noise.counts import NegativeBinomial, Poisson
from bayesabc.noise.distribution import AUTO, Noise, StatedError
from bayesabc.noise.forms import Bounds, Sizes
from bayesabc.noise.matching import TermFinder, error_model
from bayesabc.noise.term import Term

Amendment: TypeAlias = Callable[[Any, Sizes], Iterator[Callable[[], Noise]]]
"""Ways to change an error model, the nearest first. One that does not apply to it raises."""


def amended(
    noise: Noise, data: Observation, term: Term, amend: Amendment, taken: Collection[str]
) -> tuple[Noise, dict[str, Bounds]] | None:
    """The first change to the term's error model that the data allow, and its new priors."""
    timeline = TermFinder(data).timeline[term.cells]
    sizes = Sizes(term.observed, timeline[timeline.order], "", taken)
    for change in amend(term.error, sizes):
        sizes.priors.clear()
        try:
            changed = _with(noise, term.error, change())
            error_model(changed, data)
        except (AttributeError, TypeError, ValueError):
            continue
        choices = Choices(changed, data, [*taken, *sizes.priors])
        stated, priors = choices.stated(choices.finest)
        return stated, sizes.priors | priors
    return None


def lasting(error: Any, new: Sizes) -> Iterator[Callable[[], Noise]]:
    if "correlation_time" not in error.sizes:
        if isinstance(getattr(error, "sd", None), str):  # a known sd is the instrument's
            yield lambda: replace(error, correlation_time=new.time())
        yield lambda: error + Normal(new.sd("drift"), correlation_time=new.time("drift"))
        yield lambda: error + LogNormal(new.log_sd("drift"), correlation_time=new.time("drift"))
        yield lambda: replace(error, correlation_time=new.time())
        if "low" not in error.sizes and "high" not in error.sizes:
            yield lambda: Normal(
                new.floor(), relative=new.relative(lasts=True), correlation_time=new.time()
            )
    elif not isinstance(error.sizes["correlation_time"].given, str):
        yield lambda: replace(error, correlation_time=new.time())
        yield lambda: Sum(tuple(_with_time_to_estimate(part, new) for part in error.terms))
    elif "sd+" not in error.sizes:  # an independent part frees the other to last longer
        yield lambda: Normal(new.sd("instrument")) + error
        yield lambda: LogNormal(new.log_sd("instrument")) + error


def _with_time_to_estimate(error: Any, new: Sizes) -> Any:
    return error if error.correlation_time is None else replace(error, correlation_time=new.time())


def heavy(error: Any, new: Sizes) -> Iterator[Callable[[], Noise]]:
    kept = {name: getattr(error, name, None) for name in ("correlation_time", "limits")}
    dof = partial(new.dof, lasts="correlation_time" in error.sizes)
    if isinstance(error, Poisson):
        yield lambda: NegativeBinomial(new.dispersion())
    elif isinstance(error, Normal):
        yield lambda: StudentT(error.sd or new.floor(), dof(), relative=error.relative, **kept)
    elif isinstance(error, LogNormal):
        yield lambda: StudentT(new.floor(), dof(), relative=new.relative(), **kept)
    elif isinstance(error, StudentT) and not isinstance(error.dof, str):
        yield lambda: replace(error, dof=dof())


def growing(error: Any, new: Sizes) -> Iterator[Callable[[], Noise]]:
    if isinstance(error, Poisson):
        yield lambda: NegativeBinomial(new.dispersion())
    elif not isinstance(getattr(error, "relative", None), str):
        yield lambda: replace(error, sd=new.floor(), relative=new.relative())


def even(error: Any, new: Sizes) -> Iterator[Callable[[], Noise]]:
    kept = {name: getattr(error, name, None) for name in ("correlation_time", "limits")}
    if not isinstance(getattr(error, "relative", None), str):
        yield lambda: Normal(new.floor(), relative=new.relative(), **kept)


def apart(error: Any, new: Sizes) -> Iterator[Callable[[], Noise]]:
    yield lambda: AUTO


def _with(noise: Noise, old: StatedError, new: Noise) -> Noise:
    if isinstance(noise, Mapping):
        return {key: _with(part, old, new) for key, part in noise.items()}
    return new if noise is old else noise
