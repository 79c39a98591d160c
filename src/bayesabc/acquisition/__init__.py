"""Where to simulate next."""

from bayesabc.acquisition.rules import RULES, Request, choose, designer

__all__ = ["RULES", "Request", "choose", "designer"]
