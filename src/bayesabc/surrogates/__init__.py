"""From simulations to a belief about the ABC likelihood."""

from bayesabc.surrogates.global_gp import GlobalGP
from bayesabc.surrogates.protocol import Fitter

SURROGATES: dict[str, Fitter] = {"auto": GlobalGP, "global": GlobalGP}
