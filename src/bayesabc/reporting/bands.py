"""Figures of how far the posterior can be trusted."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from bayesabc._arrays import Array
from bayesabc.posterior.fitted import FittedPosterior
from bayesabc.problem.marginals import parse_marginal
from bayesabc.problem.prior import Prior
from bayesabc.reporting.canvas import INK, MUTED, legend, literal, spans_decades, strip

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def marginals(fitted: FittedPosterior) -> "Figure":
    uncertainty, draws = fitted.uncertainty, fitted.sample(4000)
    figure, axes = strip(len(fitted.names))
    for name, panel in zip(fitted.names, axes, strict=True):
        low, high = draws[name].quantile([0.0005, 0.9995])
        band = uncertainty.marginal(name)
        first, last = band.index.searchsorted([low, high])
        band = band.iloc[max(first - 1, 0) : last + 1]
        band = band.assign(prior=_prior_density(fitted.prior, name, band.index.to_numpy()))
        if logged := spans_decades(draws[name].to_numpy()):
            band = band.mul(band.index.to_numpy(), axis=0)
            panel.set_xscale("log")
        shade = {"color": INK, "alpha": 0.25, "lw": 0, "label": "95% band"}
        panel.plot(band.index, band["median"], color=INK, label="posterior")
        panel.fill_between(band.index, band["low"], band["high"], **shade)
        panel.plot(band.index, band["prior"], color=MUTED, ls="--", lw=1, label="prior")
        panel.set(xlabel=literal(name), ylabel="density of the log" if logged else "density")
        panel.set_ylim(0, 1.08 * min(band["high"].max(), 3 * band["mean"].max()))
    legend(figure, axes)
    return figure


def _prior_density(prior: Prior, name: str, values: Array) -> Array:
    if isinstance(prior.spec, Mapping) and prior.constraint is None:
        return np.exp(parse_marginal(name, prior.spec[name]).logpdf(values))
    draws = prior.space.to_values(prior.draw(40_000, np.random.default_rng(0)))
    levels = np.linspace(0, 1, 31)
    edges = np.quantile(draws[:, prior.names.index(name)], levels)
    return np.interp(values, (edges[1:] + edges[:-1]) / 2, np.diff(levels) / np.diff(edges))


def history(fitted: FittedPosterior, at: int | Sequence[int]) -> "Figure":
    table = fitted.history(at)
    figure, axes = strip(len(fitted.names))
    for name, panel in zip(fitted.names, axes, strict=True):
        course = table[table["parameter"] == name]
        runs, faces = course["simulations"], [INK if ok else "white" for ok in course["reliable"]]
        panel.fill_between(
            runs, course["mean_low"], course["mean_high"], color=INK, alpha=0.25, lw=0
        )
        panel.plot(runs, course["mean"], color=INK)
        panel.scatter(runs, course["mean"], s=18, edgecolors=INK, facecolors=faces, zorder=3)
        panel.set(xlabel="simulations", ylabel=literal(f"mean of {name}"))
    return figure
