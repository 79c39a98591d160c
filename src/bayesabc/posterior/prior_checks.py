"""How does each marginal posterior sit within its prior?"""

from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np
from scipy import stats

from bayesabc._arrays import Array
from bayesabc.findings import HOW_TO_REUSE, Finding, some_of
from bayesabc.problem.limits import MOST_PARAMETERS
from bayesabc.problem.prior import Prior

# Loose enough that the GP's own error does not hide an idle parameter.
UNMOVED = 0.17  # Kolmogorov distance between the posterior and the prior
UNSHRUNK = 0.82  # ratio of their sds
RIM = 0.25  # posterior sds from a bound
CROWDED = 0.07  # a normal cut off 1 sd from its peak has 6% in the rim; cut at its peak, 12%
FAR_TAIL = 0.001
END, AT_END = 0.02, 0.005  # of the prior's width, and the least of the posterior that lies there


def check_against_prior(
    prior: Prior, posterior: Array, draws: Array, supplied: Collection[str] = ()
) -> Iterator[Finding]:
    """`posterior` and `draws`, which come from the prior, are in working coordinates. The user did
    not choose the priors of the `supplied`, and hears nothing of them."""
    parameters = prior.parameters
    singles = [name for name in parameters.entries if name not in (*parameters.arrays, *supplied)]
    together = [singles] if len(singles) > MOST_PARAMETERS else [[name] for name in singles]
    for names in (*together, *(parameters.entries[name] for name in parameters.arrays)):
        found = [(name, each) for name in names for each in _check(prior, name, posterior, draws)]
        yield from _merged(found, len(names))


def _merged(found: list[tuple[str, Finding]], count: int) -> Iterator[Finding]:
    """One of each kind for an array. The data are expected to leave some of its values alone."""
    for code in dict.fromkeys(finding.code for _, finding in found):
        alike = [(name, finding) for name, finding in found if finding.code == code]
        if count == 1:
            yield from (finding for _, finding in alike)
        elif code != "uninformed_parameter" or len(alike) == count:
            (first, finding), *rest = alike
            others = list(dict.fromkeys(name for name, _ in rest if name != first))
            more = f" The like holds for {some_of(others)}." if others else ""
            yield replace(finding, message=finding.message + more)


def _check(prior: Prior, name: str, posterior: Array, draws: Array) -> Iterator[Finding]:
    bounds = prior.space.support[prior.parameters.columns[name]]
    axis = prior.axis_of(name)
    after, before = posterior[:, axis], draws[:, axis]
    moved = stats.ks_2samp(after, before, method="asymp").statistic
    if moved < UNMOVED and after.std() > UNSHRUNK * before.std():
        yield Finding(
            "uninformed_parameter",
            f"The data say next to nothing about `{name}`: its posterior resembles its prior.",
            "Fix it at one value if you know it. To learn it, add data or a summary that "
            "responds to it, or lower the threshold if there is one. " + HOW_TO_REUSE,
        )
        return
    if np.isfinite(bounds).all() and _sits_at_both_ends(after, *prior.box[axis]):
        yield Finding(
            "mass_at_bound",
            f"The posterior of `{name}` lies at both ends of its prior, {bounds[0]:g} and "
            f"{bounds[1]:g}, and not between them. If it is an angle or a phase, the two ends "
            "may be one mode, and then its mean and sd mean nothing.",
            "For an angle, shift the prior by half its width, so that the mode lies in the "
            "middle. Otherwise widen it. " + HOW_TO_REUSE,
        )
        return
    sides = zip(("lower", "upper"), (-1, 1), prior.box[axis], bounds, strict=True)
    for side, sign, edge, bound in sides:
        if np.isfinite(bound) and np.mean(np.abs(after - edge) < RIM * after.std()) > CROWDED:
            yield Finding(
                "mass_at_bound",
                f"The posterior of `{name}` presses against its {side} bound, {bound:g}.",
                "Widen the prior on that side, unless the bound is a real limit. " + HOW_TO_REUSE,
            )
        elif np.mean(sign * before > sign * np.median(after)) < FAR_TAIL and _thins_out(
            sign * before, sign * edge
        ):
            yield Finding(
                "mass_at_bound",
                f"The posterior of `{name}` lies far out in the prior's {side} tail, which "
                "acts as a bound.",
                "Widen the prior, or check the simulator and the data's units. " + HOW_TO_REUSE,
            )


def _sits_at_both_ends(draws: Array, low: float, high: float) -> bool:
    places = (draws - low) / (high - low)
    lesser_end = min(float(np.mean(places < END)), float(np.mean(places > 1 - END)))
    return lesser_end > max(AT_END, float(np.mean(np.abs(places - 0.5) < 0.1)))


def _thins_out(draws: Array, edge: float) -> bool:
    """Whether the prior has a tail there, rather than keeping its density up to the edge."""
    return bool(edge - np.quantile(draws, 0.99) > 0.5 * draws.std())
