"""From simulations to a belief about the ABC likelihood."""

from bayesabc.surrogates.choice import fit_auto
from bayesabc.surrogates.focused import fit_focused
from bayesabc.surrogates.global_gp import fit_global
from bayesabc.surrogates.protocol import Fitter
from bayesabc.surrogates.summaries import fit_summaries

SURROGATES: dict[str, Fitter] = {
    "auto": fit_auto,
    "global": fit_global,
    "focused": fit_focused,
    "summaries": fit_summaries,
}
