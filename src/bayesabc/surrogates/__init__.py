"""From simulations to a belief about the ABC likelihood."""

from bayesabc.surrogates.capped_gp import CappedGP
from bayesabc.surrogates.global_gp import GlobalGP
from bayesabc.surrogates.protocol import Fitter

SURROGATES: dict[str, Fitter] = {"auto": CappedGP, "global": GlobalGP}
