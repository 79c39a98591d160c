"""Do real runs bear the posterior out? If not, nothing else that is said of it matters."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from bayesabc._arrays import Array
from bayesabc.posterior.findings import Finding
from bayesabc.posterior.uncertainty import Uncertainty
from bayesabc.sampling.weights import plausible_fall
from bayesabc.surrogates.belief import Belief
from bayesabc.surrogates.measured import MeasuredLikelihood
from bayesabc.surrogates.protocol import Surrogate

# Lower limits would flag more good results, and higher ones would pass more that are off.
LARGE_DISAGREEMENT = 1.0  # in log likelihood
LARGE_IGNORANCE = 1.0  # the same
LARGE_JUMP = 1.0  # posterior sds, beyond the earlier interval
FAR_WORSE = 10.0  # times the fall that a draw may have
LATE_SHARE = 0.2  # of the runs, during which the answer should have stood still
MOST_DRAWS = 1000
ADVICE = (
    "Do not rely on it yet. Raise the budget and run again with the same `store`, which keeps "
    "these runs. A narrower prior, or fewer parameters, also shortens the search."
)


def check_confirmed(
    belief: Belief[Surrogate],
    draws: Callable[[], Array],
    uncertainty_of: Callable[[Belief[Surrogate]], Uncertainty],
) -> Iterator[Finding]:
    """At most one finding. The posterior's `draws` are asked for only if they are needed."""
    surrogate = belief.surrogate
    if unvaried := _unvaried(belief):
        yield Finding(
            "posterior_unconfirmed",
            f"No run varied {unvaried}, so the runs cannot say what the data imply there. The "
            "posterior is a guess.",
            "Raise the budget, so that new runs are made.",
        )
    elif isinstance(surrogate, MeasuredLikelihood) and not surrogate.is_assumed:
        symptom = (
            _late_improvement(surrogate)
            or _disagreement(surrogate)
            or _refuting_runs(surrogate)
            or _better_run(surrogate, belief.prior.centred(draws()[:MOST_DRAWS]))
            or _unknown_edges(surrogate, belief.prior.centred(draws()[:MOST_DRAWS]))
            or _late_jump(surrogate, belief, draws(), uncertainty_of)
        )
        if symptom:
            yield Finding(
                "posterior_unconfirmed",
                f"Real runs do not confirm this posterior. {symptom}",
                ADVICE,
            )


def is_contradicted(surrogate: Surrogate) -> bool:
    """By those of the checks that need no draws."""
    if not isinstance(surrogate, MeasuredLikelihood) or surrogate.is_assumed:
        return False
    return bool(_late_improvement(surrogate) or _disagreement(surrogate))


def _unvaried(belief: Belief[Surrogate]) -> str:
    prior, points = belief.prior, belief.evidence.all_points
    names = [n for n in prior.parameters.varied if np.ptp(points[:, prior.axis_of(n)]) == 0]
    return ", ".join(f"`{name}`" for name in names)


def _early_count(surrogate: MeasuredLikelihood) -> int:
    return round((1 - LATE_SHARE) * len(surrogate.measurements.evidence.all_points))


def _late_improvement(surrogate: MeasuredLikelihood) -> str | None:
    """One that the earlier runs did not foresee."""
    measurements, count = surrogate.measurements, _early_count(surrogate)
    costs, reach = measurements.costs, 2 * plausible_fall(measurements.inputs.shape[1])
    if costs[: measurements.evidence.successes_in(count)].min(initial=np.inf) < costs.min() + reach:
        return None
    earlier, best = (
        surrogate.before(count),
        measurements.placed(measurements.inputs[[costs.argmin()]]),
    )
    if earlier is not None and abs(earlier.costs(best)[0] - costs.min()) < reach / 2:
        return None
    return "The search for the best fit had not ended: the last runs still found far better fits."


def _disagreement(surrogate: MeasuredLikelihood) -> str | None:
    confirmation = surrogate.confirmation
    if confirmation.disagreement <= LARGE_DISAGREEMENT:
        return None
    if not confirmation.is_direct:
        return "Of the last runs, too few fell within it to check it."
    return (
        f"The last {len(confirmation.surprises)} runs within it fitted the data otherwise than was "
        f"predicted, typically by {confirmation.disagreement:.2g} in log likelihood."
    )


def _refuting_runs(surrogate: MeasuredLikelihood) -> str | None:
    """The emulator leaves out the runs that fit worst, but it must not contradict them."""
    measurements = surrogate.measurements
    points = measurements.placed(measurements.inputs)
    believed = surrogate.costs(points) + 2 * surrogate.gaps(points).ignorance()
    best, reach = measurements.costs.min(), 2 * plausible_fall(measurements.inputs.shape[1])
    is_poor = measurements.costs > best + FAR_WORSE * reach
    count = int((is_poor & (believed < best + reach / 2)).sum())
    if count and not surrogate.own_noise:
        return f"It takes in runs that really fit far worse than the best, {count} in all."
    return None


def _better_run(surrogate: MeasuredLikelihood, draws: Array) -> str | None:
    measurements = surrogate.measurements
    gap = surrogate.costs(measurements.placed(draws[:, surrogate.prior.varied_axes])).min()
    gap -= measurements.costs.min()
    if gap > 2 * plausible_fall(measurements.inputs.shape[1]):
        return f"One run fits far better than any part of it, by {gap / 2:.3g} in log likelihood."
    return None


def _unknown_edges(surrogate: MeasuredLikelihood, draws: Array) -> str | None:
    """Ignorance costs likelihood, so draws can agree with real runs and still be too narrow."""
    if surrogate.gaps(draws).ignorance().mean() > LARGE_IGNORANCE:
        return "It ends where the runs end, and not where the fit gets worse, so it is too narrow."
    return None


def _late_jump(
    surrogate: MeasuredLikelihood,
    belief: Belief[Surrogate],
    draws: Array,
    uncertainty_of: Callable[[Belief[Surrogate]], Uncertainty],
) -> str | None:
    count = _early_count(surrogate)
    if (earlier := surrogate.before(count)) is None:
        return None
    then = uncertainty_of(replace(belief, surrogate=earlier))
    now = pd.DataFrame(belief.prior.space.to_values(draws), columns=belief.prior.names)
    low, high = then.interval()["mean_low"], then.interval()["mean_high"]
    sds = belief.prior.parameters.resolvable(now.std().clip(then.sd.median()))
    jumps = (now.mean() - now.mean().clip(low, high)).abs() / sds
    if jumps.max() > LARGE_JUMP:
        return (
            f"After run {count}, the mean of `{jumps.idxmax()}` still moved "
            "far beyond its interval."
        )
    return None
