"""Which checks of the fit suit which surrogate."""

from collections.abc import Iterator

from bayesabc._arrays import Array
from bayesabc.posterior.calibration import check_calibration
from bayesabc.posterior.findings import Finding
from bayesabc.posterior.noise_checks import check_error_model
from bayesabc.posterior.residual_checks import check_discrepancy_suffices, check_residuals
from bayesabc.posterior.summary_checks import check_emulation, check_reproduced
from bayesabc.posterior.uncertainty import Uncertainty
from bayesabc.surrogates.belief import Belief, Model
from bayesabc.surrogates.measured import MeasuredLikelihood
from bayesabc.surrogates.protocol import Surrogate, Task
from bayesabc.surrogates.summaries import NoVariation, SummarySurrogate
from bayesabc.surrogates.synthetic import SyntheticLikelihood, fit_synthetic

MOST_DRAWS = 2000


def check_fit(
    model: Model, belief: Belief[Surrogate], uncertainty: Uncertainty, posterior: Array
) -> Iterator[Finding]:
    surrogate, has_summaries = belief.surrogate, belief.evidence.comparison is not None
    if isinstance(surrogate, MeasuredLikelihood):
        if not surrogate.is_assumed and (comparison := belief.evidence.comparison):
            centred = model.prior.centred(posterior[:MOST_DRAWS])
            yield from check_error_model(surrogate, comparison.labels, centred)
        return
    synthetic = _synthetic(model, belief) if has_summaries else None
    if isinstance(surrogate, SyntheticLikelihood):
        if surrogate.calibration is not None:
            yield from check_calibration(surrogate.calibration.ranks, model.prior)
    elif isinstance(surrogate, SummarySurrogate):
        yield from check_emulation(surrogate, synthetic)
    else:
        yield from check_residuals(belief)
        yield from check_discrepancy_suffices(uncertainty, has_summaries)
    if has_summaries:
        yield from check_reproduced(belief.evidence, synthetic, posterior[:MOST_DRAWS])


def _synthetic(model: Model, belief: Belief[Surrogate]) -> SyntheticLikelihood | None:
    """The summaries' own model, whichever surrogate gives the posterior."""
    if isinstance(belief.surrogate, SyntheticLikelihood):
        return belief.surrogate
    # Only the check of Gaussian noise needs the candidates weighted.
    final = isinstance(belief.surrogate, SummarySurrogate)
    try:
        return fit_synthetic(
            Task(belief.evidence, model.prior.box, model.kernel, None, final=final)
        )
    except NoVariation:
        return None
