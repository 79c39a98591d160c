"""From simulations to a belief about the ABC likelihood."""

from bayesabc.problem.arguments import one_of
from bayesabc.surrogates.choice import fit_auto, fit_summaries
from bayesabc.surrogates.focused import fit_focused
from bayesabc.surrogates.global_gp import fit_global
from bayesabc.surrogates.protocol import Fitter

SURROGATES: dict[str, Fitter] = {
    "auto": fit_auto,
    "global": fit_global,
    "focused": fit_focused,
    "summaries": fit_summaries,
}


def check_surrogate(name: str, has_summaries: bool) -> str:
    if one_of("surrogate", name, SURROGATES) == "summaries" and not has_summaries:
        raise ValueError(
            '`surrogate` is "summaries", which needs `observed` and a simulator that returns '
            'summaries. For a discrepancy, choose "focused".'
        )
    return name
