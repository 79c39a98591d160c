"""Do posteriors made in the same way hold the true parameters of left-out runs as they should?

This is simulation-based calibration (Talts et al. 2018) on the runs already paid for. A check fires
when a departure is both significant and large enough to matter.
"""

from collections.abc import Iterator

import numpy as np
from scipy import special

from bayesabc._arrays import Array
from bayesabc.findings import HOW_TO_REUSE, Finding
from bayesabc.problem.prior import Prior

SIGNIFICANCE = 0.01  # for all the parameters together
LARGE_SHIFT = 0.25  # posterior sds
LARGE_RATIO = 1.25  # of widths
EXTREME = 0.005  # a rank beyond it counts no more, so that a few freak runs do not decide
ADVICE = (
    "Raise the budget, and run again with the same `store`. If the finding stays, use fewer "
    "summaries, each an average over more of the output. " + HOW_TO_REUSE
)


def check_calibration(ranks: Array, prior: Prior) -> Iterator[Finding]:
    """`ranks` (n, p) are uniform if all is well."""
    scores, count = special.ndtri(ranks.clip(EXTREME, 1 - EXTREME)), len(ranks)
    chance = -special.ndtri(SIGNIFICANCE / (4 * prior.dimension)) / np.sqrt(count)
    for name in prior.names:
        axis = prior.axis_of(name)
        shift, ratio = scores[:, axis].mean(), scores[:, axis].std()
        held = np.mean(np.abs(ranks[:, axis] - 0.5) < 0.45)
        if abs(shift) > max(LARGE_SHIFT, chance):
            fault = f"too {'low' if shift > 0 else 'high'}, by about {abs(shift):.1f} of its sd"
        elif abs(np.log(ratio)) > max(np.log(LARGE_RATIO), chance / np.sqrt(2)):
            fault = f"too {'narrow' if ratio > 1 else 'wide'}: its 90% interval held the truth "
            fault += f"{held:.0%} of the time"
        else:
            continue
        yield Finding(
            "miscalibrated",
            f"As a test, {count} runs that resemble the data were each treated as the data. The "
            f"posterior of `{name}` came out {fault}. Expect the same here.",
            ADVICE,
        )
