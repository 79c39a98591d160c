"""Reference ABC posteriors, made without a GP: `python -m benchmarks.references [MODEL ...]`.

Each model gets two independent runs of importance-sampling ABC. Their distance measures the error
of a reference, and the benchmarks use the two pooled. Existing files are kept.
"""

import sys
from pathlib import Path

import numpy as np
from scipy import stats

from bayesabc import examples
from bayesabc._arrays import Array
from bayesabc.sampling.weights import resample
from benchmarks.accuracy import Draws, marginal_tv

FOLDER = Path(__file__).with_name("reference_draws")
SIMULATIONS = {"lorenz": 300_000, "daycare": 120_000, "gk": 500_000, "gk_octiles": 400_000}
PILOT_SIZE = 4000
PILOT_KEPT = 300
PILOT_ROUNDS = 40
PRIOR_SHARE = 0.05  # of the proposal, which bounds the weights wherever the pilot went wrong
EXACT_GRID = 400
MOST_STORED = 10_000


def bounds_of(model: str) -> Array:
    return np.array(list(examples.get(model).prior.values()), dtype=float)


def discrepancies(model: str, points: Array, rng: np.random.Generator) -> Array:
    """One simulated discrepancy for each of the points."""
    example = examples.get(model)
    rows = (dict(zip(example.prior, point, strict=True)) for point in points.tolist())
    return np.array([example.distance(example.simulate(r, rng), example.observed) for r in rows])


def _propose(guide: Draws | None, bounds: Array, size: int, rng: np.random.Generator) -> Draws:
    """Draws of a Student-t fitted to `guide`, mixed with the prior, and weighted to the prior."""
    low, high = bounds.T
    points = rng.uniform(low, high, (size, len(bounds)))
    if guide is None:
        return Draws.unweighted(points)
    student = stats.multivariate_t(guide.mean, np.cov(guide.points.T, aweights=guide.weights), df=5)
    guided = rng.random(size) > PRIOR_SHARE
    points[guided] = student.rvs(guided.sum(), random_state=rng)
    points = points[((points > low) & (points < high)).all(axis=1)]
    ratio = PRIOR_SHARE + (1 - PRIOR_SHARE) * student.pdf(points) * np.prod(high - low)
    return Draws(points, 1 / ratio)


def importance_abc(model: str, simulations: int, rng: np.random.Generator) -> Draws:
    """Narrow a proposal in pilot rounds, then keep those of its draws that reach the threshold."""
    threshold, bounds = examples.get(model).threshold, bounds_of(model)

    def accepted(guide: Draws | None, size: int, at_least: int) -> tuple[Draws, float]:
        proposed = _propose(guide, bounds, size, rng)
        values = discrepancies(model, proposed.points, rng)
        cut = max(threshold, np.sort(values)[at_least - 1])
        return Draws(proposed.points[values <= cut], proposed.weights[values <= cut]), cut

    guide, previous_cut = None, np.inf
    for _ in range(PILOT_ROUNDS):
        kept, cut = accepted(guide, PILOT_SIZE, PILOT_KEPT)
        # Truncated weights keep one lucky prior draw from becoming the whole guide.
        guide = Draws(kept.points, np.minimum(kept.weights, np.quantile(kept.weights, 0.9)))
        if cut > 0.98 * previous_cut:
            break
        previous_cut = cut
    guide, _ = accepted(guide, simulations // 10, PILOT_KEPT)
    return accepted(guide, simulations, 1)[0]


def store(draws: Draws, path: Path) -> None:
    """Save at most `MOST_STORED` of the draws, by systematic resampling."""
    if len(draws.points) > MOST_STORED:
        copies = resample(draws.weights, MOST_STORED, np.random.default_rng(0))
        rows, counts = np.unique(copies, return_counts=True)
        draws = Draws(draws.points[rows], counts)
    table = np.column_stack([draws.points, draws.weights / draws.weights.sum()])
    np.save(path, table.astype(np.float32))


def _path(model: str, replicate: int) -> Path:
    return FOLDER / f"{model}_{replicate}.npy"


def replicates(model: str) -> list[Draws]:
    """The two stored runs. A file has a row for each draw: the parameters, then the weight."""
    tables = [np.load(_path(model, replicate)).astype(float) for replicate in (1, 2)]
    return [Draws(table[:, :-1], table[:, -1] / table[:, -1].sum()) for table in tables]


def grid_of(model: str, size: int) -> Array:
    """Midpoints of a regular grid over the prior."""
    axes = [low + (high - low) * (np.arange(size) + 0.5) / size for low, high in bounds_of(model)]
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))


def reference(model: str) -> Draws:
    """The ABC posterior of `model`: exact on a grid for a toy, else the two runs pooled."""
    if exact_logpdf := examples.get(model).exact_logpdf:
        points = grid_of(model, EXACT_GRID)
        return Draws(points, np.exp(exact_logpdf(points)))
    runs = replicates(model)
    return Draws(np.vstack([r.points for r in runs]), np.concatenate([r.weights for r in runs]))


def main(models: list[str]) -> None:
    FOLDER.mkdir(exist_ok=True)
    for model in models:
        for replicate in (1, 2):
            if not _path(model, replicate).exists():
                rng = np.random.default_rng([replicate, *model.encode()])
                store(importance_abc(model, SIMULATIONS[model], rng), _path(model, replicate))
        first, second = replicates(model)
        print(
            f"{model}: effective sizes {first.effective_size:.0f} and {second.effective_size:.0f}, "
            f"distance {marginal_tv(first, second, bounds_of(model)):.3f}",
            flush=True,
        )


if __name__ == "__main__":
    main(sys.argv[1:] or list(SIMULATIONS))
