"""Plots of a result. Each returns a Matplotlib figure."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from bayesabc.posterior.findings import warn_of
from bayesabc.posterior.run_checks import check_importance_sample
from bayesabc.reporting import bands, corner, observed, runs
from bayesabc.reporting import fit as held_out
from bayesabc.result import Result, fitted_posterior

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["fit", "history", "marginals", "posterior", "simulations", "summaries"]


def posterior(result: Result, truth: Mapping[str, float] | None = None) -> "Figure":
    """Marginals, and for each pair the 50% and 95% regions with the simulations as dots."""
    return corner.posterior(fitted_posterior(result), truth)


def marginals(result: Result) -> "Figure":
    """Each marginal density, with the 95% band that the limited budget leaves, and the prior."""
    fitted = fitted_posterior(result)
    warn_of(*check_importance_sample(fitted.uncertainty))
    return bands.marginals(fitted)


def history(result: Result, at: int | Sequence[int] = 8) -> "Figure":
    """Each posterior mean and its 95% interval over the run. Hollow marks are rough estimates."""
    return bands.history(fitted_posterior(result), at)


def simulations(result: Result) -> "Figure":
    """Where each batch went and how close it came, against the posterior's 95% interval."""
    return runs.simulations(fitted_posterior(result))


def summaries(result: Result) -> "Figure":
    """The observed summaries among those simulated at plausible parameters."""
    return observed.summaries(fitted_posterior(result))


def fit(result: Result) -> "Figure":
    """How often the posteriors of left-out runs hold their true parameters.

    With a threshold, a discrepancy or few runs, it shows each run against its prediction from the
    others instead, and the residuals near the mode.
    """
    return held_out.fit(fitted_posterior(result))
