"""Which checks of the fit suit which surrogate."""

from collections.abc import Iterator
from dataclasses import replace

from bayesabc._arrays import Array
from bayesabc.posterior.calibration import check_calibration
from bayesabc.posterior.findings import Finding
from bayesabc.posterior.residual_checks import check_discrepancy_suffices, check_residuals
from bayesabc.posterior.summary_checks import check_emulation, check_reproduced
from bayesabc.posterior.uncertainty import Uncertainty
from bayesabc.surrogates.belief import Belief, Model
from bayesabc.surrogates.protocol import Surrogate, Task
from bayesabc.surrogates.summaries import NoVariation, SummarySurrogate
from bayesabc.surrogates.synthetic import SyntheticLikelihood, fit_synthetic

MOST_DRAWS = 2000


def check_fit(
    model: Model, belief: Belief[Surrogate], uncertainty: Uncertainty, posterior: Array
) -> Iterator[Finding]:
    surrogate = belief.surrogate
    task = Task(belief.evidence, model.prior.box, model.kernel, surrogate.threshold)
    if isinstance(surrogate, SyntheticLikelihood):
        if surrogate.calibration is not None:
            yield from check_calibration(surrogate.calibration.ranks, model.prior)
    elif not isinstance(surrogate, SummarySurrogate):
        yield from check_residuals(belief)
        yield from check_discrepancy_suffices(uncertainty, belief.evidence.comparison is not None)
    elif model.surrogate != "auto":
        yield from check_emulation(surrogate, task)
    if belief.evidence.comparison is not None:
        yield from check_reproduced(
            belief.evidence, _synthetic(surrogate, task), posterior[:MOST_DRAWS]
        )


def _synthetic(surrogate: Surrogate, task: Task) -> SyntheticLikelihood | None:
    """The summaries' own model, whichever surrogate gives the posterior."""
    if isinstance(surrogate, SyntheticLikelihood):
        return surrogate
    try:
        return fit_synthetic(replace(task, threshold=None, final=False))
    except NoVariation:
        return None
