"""Where to simulate next."""

from bayesabc.acquisition.rules import RULES, Request, choose, method_for_design

__all__ = ["RULES", "Request", "choose", "method_for_design"]
