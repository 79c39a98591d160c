"""Fisher scoring of a variance that changes from run to run. The caller regresses each step."""

import numpy as np

from bayesabc._arrays import Array

INFORMATION_RANGE = (0.25, 2.0)  # about a log variance in one run; normal noise has 0.5
STEP_RANGE = (-3.0, 8.0)  # of one run's pull on its log variance, so that a freak cannot decide


def scoring_step(squares: Array, weights: Array | None = None) -> tuple[Array, Array]:
    """The step (outputs, n) in each run's log variance, and the information (outputs, 1) in one.

    For normal noise, `squares` are those of the residuals over their present sds. For any other
    law they are −r·(log p)′(r).
    """
    slopes = squares / 2
    # The law has its own scale, so only differences between runs count.
    slopes = slopes - np.average(slopes, axis=1, weights=weights, keepdims=True)
    information = np.average(slopes**2, axis=1, weights=weights, keepdims=True)
    information = information.clip(*INFORMATION_RANGE)
    return np.clip(slopes / information, *STEP_RANGE), information
