"""The same runs under another error model, or against other data."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from bayesabc.data.pairing.stated import StatedLayout
from bayesabc.noise.distribution import Noise
from bayesabc.posterior.fitted import FittedPosterior
from bayesabc.posterior.simulator_checks import check_pairing
from bayesabc.problem.outputs import unpacked
from bayesabc.problem.pairing import Sample, paired
from bayesabc.problem.record import Record, Simulation, fewest_successes
from bayesabc.problem.restating import prior_for, restated
from bayesabc.problem.summariser import OutputError
from bayesabc.surrogates import SURROGATES, check_surrogate


def with_noise(fitted: FittedPosterior, noise: Noise, sizes: Mapping[str, Any]) -> FittedPosterior:
    prior, record = fitted.as_stated
    record = record.whole() if record.whole else record
    outputs = record.outputs.under(noise)
    # A size that "auto" chose keeps its prior, so that its line can be tried with a change.
    named = outputs.errors.scale_names if outputs.errors else ()
    supplied = {name: entry for name, entry in fitted.supplied_priors.items() if name in named}
    new = prior_for(outputs.errors, prior, supplied | dict(sizes))
    surrogate = (
        fitted.method.surrogate if SURROGATES[fitted.method.surrogate].takes_noise else "auto"
    )
    method = replace(
        fitted.method, prior=new, surrogate=check_surrogate(surrogate, outputs, new.parameters)
    )
    provenance = replace(fitted.provenance, is_refit=True)
    return FittedPosterior(
        method, restated(record, outputs, prior, new), None, fitted.seed, provenance
    )


def with_data(fitted: FittedPosterior, observed: Any, layout: Any) -> FittedPosterior:
    prior, record = fitted.as_stated
    record = record.whole() if record.whole else record
    runs = [run for run in record.simulations if run.output is not None]
    if not runs:
        raise ValueError(
            "These runs kept no whole output, so they cannot be held against other data. Have the "
            "simulator return its outputs, and pass `observed`."
        )
    outputs = record.outputs.against(observed, None if layout is None else StatedLayout.of(layout))
    try:
        outputs = paired(outputs, prior.parameters.varied, _samples(fitted, runs))
    except OutputError as error:
        raise _unfitting(str(error)) from None
    read = [run.read_again(outputs) for run in runs]
    if sum(run.error is None for run in read) < fewest_successes(prior.dimension):
        raise _unfitting(next((run.error for run in read if run.error), "They are too few."))
    failed = [run for run in record.simulations if run.output is None and run.error]
    new = prior_for(outputs.errors, prior, {})
    record = restated(Record((*read, *failed), outputs, None), outputs, prior, new)
    findings = [each for each in fitted.provenance.findings if each.code != "pairing_doubtful"]
    provenance = replace(
        fitted.provenance, findings=[*check_pairing(record), *findings], is_refit=True
    )
    method = replace(fitted.method, prior=new)
    return FittedPosterior(method, record, fitted.given_threshold, fitted.seed, provenance)


def _samples(fitted: FittedPosterior, runs: list[Simulation]) -> Iterator[Sample]:
    for run in runs:
        if run.error is None and run.output is not None:
            yield run.trial(fitted.as_stated[0].parameters).params, unpacked(run.output)


def _unfitting(cause: str) -> ValueError:
    return ValueError(f"The stored runs cannot be held against these data. {cause}")
