"""Which runs to model, and whether to describe their curves by value, by moments or by pooling.

The choice comes before any careful fit, so a rough Gaussian model is scored in each framing.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bayesabc._arrays import Array, Indices, Mask, steady_svd
from bayesabc.density.scaling import normal_scores
from bayesabc.gp.additive import AdditiveBasis, FeatureSites, with_intercept
from bayesabc.gp.kernels import Kernel, squared_distances
from bayesabc.gp.low_rank import spaced
from bayesabc.gp.probit import fit_probit
from bayesabc.problem.record import ComparedValues
from bayesabc.surrogates import recovery
from bayesabc.surrogates.failures import SuccessModel
from bayesabc.surrogates.protocol import Memory
from bayesabc.surrogates.summaries.curves import by_moments, find_curves, increments
from bayesabc.surrogates.summaries.pooling import by_pooling
from bayesabc.surrogates.summaries.regimes import propose_regime
from bayesabc.surrogates.summaries.sparse import binned

FEWEST_RUNS = 20  # with fewer, chance would decide
# The choice is made for many batches, so the runs scored and the summaries used are bounded.
MOST_RUNS, MOST_COLUMNS = 200, 40
FOLDS = 5
REVIEW_GROWTH = 1.4  # in the runs, before the views are compared again
FREEDOM = 5.0  # of the rough model's Student noise


PLAIN, MOMENTS, POOLED = "plain", "moments", "pooled"
VIEWS: dict[str, Callable[[ComparedValues, list[Indices], FeatureSites], ComparedValues | None]] = {
    PLAIN: lambda compared, curves, sites: compared,
    MOMENTS: lambda compared, curves, sites: by_moments(compared, curves),
    POOLED: by_pooling,
}


@dataclass(frozen=True)
class Framing:
    compared: ComparedValues
    """For all the successful runs."""
    regime: Mask
    """Which of them ended as the data did."""
    given: ComparedValues
    """The summaries that every view starts from."""
    curves: list[Indices]
    """Among those."""
    view: str = PLAIN
    chosen_at: int = 0
    """The number of runs at which the views were last compared."""

    @property
    def memory(self) -> Memory:
        return {"framing": {"view": self.view, "chosen_at": self.chosen_at}}


def choose_framing(
    kernel: Kernel, points: Array, compared: ComparedValues, memory: Memory
) -> Framing:
    """The summaries as they are, unless another framing recovers the parameters better."""
    compared = binned(compared)
    curves, everything = find_curves(compared), np.ones(len(points), dtype=bool)
    if len(points) < FEWEST_RUNS:
        return Framing(compared, everything, compared, curves)
    names, chosen_at = list(VIEWS), len(points)
    if (earlier := memory.get("framing")) and chosen_at < REVIEW_GROWTH * earlier["chosen_at"]:
        names, chosen_at = [earlier["view"]], earlier["chosen_at"]
    sites = AdditiveBasis(kernel, points, np.ones(len(points)))(points)
    regime = _regime(sites, compared, curves)
    views = {name: view for name in names if (view := VIEWS[name](compared, curves, sites))}
    framings = [
        Framing(view, runs, compared, curves, name, chosen_at)
        for name, view in (views or {PLAIN: compared}).items()
        for runs in (everything, regime)
        if runs is not None
    ]
    if len(framings) == 1:
        return framings[0]
    judged = everything if regime is None else regime
    scores = [_rough_scores(framing, sites, judged) for framing in framings]
    best = int(np.argmax([score.mean() for score in scores]))
    return framings[best * recovery.leads(scores[best], scores[0], standard_errors=1)]


def _regime(sites: FeatureSites, compared: ComparedValues, curves: list[Indices]) -> Mask | None:
    """A curve's total is tried as the mark of a regime, as is each summary."""
    rows = np.vstack([compared.summaries, compared.observed])
    totals = [increments(rows[:, curve]).sum(axis=1) for curve in curves]
    smoother = steady_svd(sites.features)[0][:, : len(rows) // 4]
    smoother = np.linalg.qr(with_intercept(smoother))[0]
    regime = propose_regime(np.column_stack([*totals, rows]), smoother)
    return regime if regime is not None and regime.sum() >= FEWEST_RUNS // 2 else None


def _rough_scores(framing: Framing, sites: FeatureSites, judged: Mask) -> Array:
    """The recovery scores of the `judged` runs under a ridge regression with Student noise."""
    values, scored = _rough_columns(framing), spaced(len(judged), MOST_RUNS)
    folds, table = np.arange(len(judged)) % FOLDS, np.zeros((len(scored), len(scored)))
    for fold in range(FOLDS):
        training, held = framing.regime & (folds != fold), folds[scored] == fold
        means, whitening = _ridge(sites.features[training], values[training])
        predicted = sites.features[scored] @ means @ whitening
        squares = squared_distances(values[scored[held]] @ whitening, predicted).clip(0)
        table[held] = -(FREEDOM + values.shape[1]) / 2 * np.log1p(squares / FREEDOM)
    if not framing.regime.all():
        chance = SuccessModel(with_intercept, fit_probit(with_intercept(sites.inputs), judged))
        table += chance.log_chance(sites.inputs[scored])
    table[~judged[scored]] = 0
    return recovery.tempered_scores(table)[judged[scored]]


def _rough_columns(framing: Framing) -> Array:
    summaries = framing.compared.summaries
    scores = normal_scores(summaries[framing.regime])
    if scores.shape[1] > MOST_COLUMNS:
        directions, sizes, _ = steady_svd(scores)
        scores = (directions * sizes)[:, :MOST_COLUMNS]
    values = np.zeros((len(summaries), scores.shape[1]))
    values[framing.regime] = scores
    return values


def _ridge(features: Array, values: Array) -> tuple[Array, Array]:
    """The coefficients, and the whitening of the leave-one-out residuals."""
    solver = np.linalg.solve(features.T @ features + np.eye(features.shape[1]), features.T)
    coefficients, leverages = solver @ values, np.einsum("ij,ji->i", features, solver)
    residuals = (values - features @ coefficients) / (1 - leverages[:, None])
    scatter = residuals.T @ residuals
    scatter += np.diag(len(scatter) * scatter.diagonal() / len(values) + 1e-6)
    return coefficients, np.linalg.inv(np.linalg.cholesky(scatter / len(values))).T
