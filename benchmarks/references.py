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
from bayesabc.examples import daycare
from bayesabc.sampling.weights import resample
from benchmarks.accuracy import Draws, marginal_tv

FOLDER = Path(__file__).with_name("reference_draws")
PROPOSALS = {"lorenz": 600_000, "daycare": 24_000, "gk": 500_000, "gk_octiles": 400_000}
PILOT_SIZE = 4000
PILOT_KEPT = 300
PILOT_ROUNDS = 40
PRIOR_SHARE = 0.05  # of the proposal, which bounds the weights wherever the pilot went wrong
RECOMBINATIONS = 300
EXACT_GRID = 400
MOST_STORED = 10_000


def bounds_of(model: str) -> Array:
    return np.array(list(examples.get(model).prior.values()), dtype=float)


def discrepancies(model: str, points: Array, rng: np.random.Generator) -> Array:
    """Simulated discrepancies (n, repeats) at the points."""
    if model == "daycare":
        return np.array([_recombined_centres(point, rng) for point in points])
    example = examples.get(model)
    rows = (dict(zip(example.prior, point, strict=True)) for point in points.tolist())
    return np.array([[example.distance(example.simulate(r, rng), example.observed)] for r in rows])


def _recombined_centres(point: Array, rng: np.random.Generator) -> Array:
    """Discrepancies of many day care data sets that share one pool of simulated centres.

    Centres are independent, so any 29 are an exact data set, and the share accepted is an unbiased
    estimate of the ABC likelihood that costs far less than fresh data sets would.
    """
    size = 3 * daycare.CENTRES
    pool = daycare.summarise_centres(
        np.array([daycare.centre(*point, rng)[: daycare.SAMPLED] for _ in range(size)])
    )
    picks = rng.random((RECOMBINATIONS, size)).argsort(axis=1)[:, : daycare.CENTRES]
    gaps = np.sort(pool[:, picks], axis=2) - daycare.EXAMPLE.observed[:, None]
    return np.sqrt(np.abs(gaps).mean(axis=2).sum(axis=0))


def _propose(model: str, guide: Draws | None, size: int, rng: np.random.Generator) -> Draws:
    """Draws of a Student-t fitted to `guide`, mixed with the prior, and weighted to the prior."""
    low, high = bounds_of(model).T
    points = rng.uniform(low, high, (size, len(low)))
    if guide is None:
        return Draws.unweighted(points)
    logged = model == "daycare"  # its posterior is a ridge that logarithms straighten
    warp, unwarp = (np.log, np.exp) if logged else (np.asarray, np.asarray)
    warped = Draws(warp(guide.points), guide.weights)
    student = stats.multivariate_t(
        warped.mean, np.cov(warped.points.T, aweights=guide.weights), df=5
    )
    guided = rng.random(size) > PRIOR_SHARE
    points[guided] = unwarp(student.rvs(guided.sum(), random_state=rng))
    points = points[((points > low) & (points < high)).all(axis=1)]
    density = student.pdf(warp(points)) / (points.prod(axis=1) if logged else 1)
    return Draws(points, 1 / (PRIOR_SHARE + (1 - PRIOR_SHARE) * density * np.prod(high - low)))


def importance_abc(model: str, proposals: int, rng: np.random.Generator) -> Draws:
    """Narrow a proposal in pilot rounds, then keep those of its draws that reach the threshold."""
    threshold = examples.get(model).threshold

    def accepted(guide: Draws | None, size: int, at_least: int) -> tuple[Draws, float]:
        proposed = _propose(model, guide, size, rng)
        values = discrepancies(model, proposed.points, rng)
        cut = max(threshold, np.sort(values.min(axis=1))[at_least - 1])
        weights = proposed.weights * (values <= cut).mean(axis=1)
        return Draws(proposed.points[weights > 0], weights[weights > 0]), cut

    guide, previous_cut = None, np.inf
    for _ in range(PILOT_ROUNDS):
        kept, cut = accepted(guide, min(PILOT_SIZE, proposals // 15), PILOT_KEPT)
        # Truncated weights keep one lucky prior draw from becoming the whole guide.
        guide = Draws(kept.points, np.minimum(kept.weights, np.quantile(kept.weights, 0.9)))
        if cut > 0.98 * previous_cut:
            break
        previous_cut = cut
    guide, _ = accepted(guide, proposals // 10, PILOT_KEPT)
    return accepted(guide, proposals, 1)[0]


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
                store(importance_abc(model, PROPOSALS[model], rng), _path(model, replicate))
        first, second = replicates(model)
        print(
            f"{model}: effective sizes {first.effective_size:.0f} and {second.effective_size:.0f}, "
            f"distance {marginal_tv(first, second, bounds_of(model)):.3f}",
            flush=True,
        )


if __name__ == "__main__":
    main(sys.argv[1:] or list(PROPOSALS))
