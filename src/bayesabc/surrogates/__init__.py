"""From simulations to a belief about the ABC likelihood."""

from bayesabc.problem.arguments import finite_number, one_of
from bayesabc.problem.limits import refuse_many
from bayesabc.problem.outputs import Outputs
from bayesabc.problem.parameters import Parameters
from bayesabc.surrogates.choice import fit_auto, fit_summaries
from bayesabc.surrogates.focused import fit_focused
from bayesabc.surrogates.global_gp import fit_global
from bayesabc.surrogates.outputs import fit_measured
from bayesabc.surrogates.protocol import SurrogateKind

SURROGATES: dict[str, SurrogateKind] = {
    "auto": SurrogateKind(fit_auto),
    "global": SurrogateKind(fit_global, takes_noise=False, is_the_papers=True),
    "focused": SurrogateKind(fit_focused, takes_noise=False),
    "summaries": SurrogateKind(fit_summaries, needs_observed=True),
    "outputs": SurrogateKind(fit_measured, needs_observed=True, holds_each_value=True),
}


def check_surrogate(name: str, outputs: Outputs, parameters: Parameters) -> str:
    kind = SURROGATES[one_of("surrogate", name, SURROGATES)]
    if outputs.has_no_data:
        return name
    if parameters.are_many and (outputs.errors is None or outputs.summariser is not None):
        refuse_many(
            len(parameters.varied),
            "unless the simulator is a solver, with `observed` and `noise` and no `summarise`. "
            "For a random simulator, fix some (`emulate` shows which hardly matter), or use a "
            "neural method (the sbi package) with many more simulations.",
        )
    if parameters.are_many and outputs.errors and outputs.errors.is_custom:
        refuse_many(len(parameters.varied), "for `Custom`, which has no slopes. Choose another.")
    if parameters.are_many and name != "auto" and not kind.holds_each_value:
        refuse_many(len(parameters.varied), f'for the surrogate "{name}". Choose "auto".')
    if kind.needs_observed and outputs.observed is None:
        raise ValueError(
            f'`surrogate` is "{name}", which needs `observed` and a simulator that returns '
            'summaries. For a discrepancy, choose "focused".'
        )
    if not kind.takes_noise and outputs.errors is not None:
        raise ValueError(
            f'`surrogate` is "{name}", which models a discrepancy and cannot use `noise`. Choose '
            '"auto", "outputs" or "summaries".'
        )
    if kind.holds_each_value and outputs.errors is not None and outputs.summariser is not None:
        raise ValueError(
            f'`surrogate` is "{name}", which holds the data against `noise` value by value. Drop '
            '`summarise`, or choose "auto".'
        )
    if name != "auto" and not kind.holds_each_value and outputs.errors and outputs.errors.is_custom:
        raise ValueError(
            f'`surrogate` is "{name}", which draws errors, and `Custom` cannot. Choose "outputs".'
        )
    return name


def checked_threshold(threshold: float | None, outputs: Outputs) -> float | None:
    if threshold is not None and outputs.errors is not None:
        raise ValueError("`noise` says how near a run must come to the data. Drop `threshold`.")
    return None if threshold is None else finite_number("threshold", threshold)
