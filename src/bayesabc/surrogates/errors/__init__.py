"""`noise="auto"`: the error model with the most evidence, given the runs."""

from bayesabc.surrogates.errors.choosing import Chosen, with_chosen_errors

__all__ = ["Chosen", "with_chosen_errors"]
