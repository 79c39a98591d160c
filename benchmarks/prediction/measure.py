"""One data set of one model. Its runs and its exact forecast are kept, so a new method is cheap."""

import warnings
from pathlib import Path

import numpy as np

import bayesabc
from bayesabc._arrays import Array, Mask
from benchmarks.prediction.models import MODELS

BAND = (0.05, 0.95)
DRAWS = 1000


def result_of(name: str, seed: int, folder: Path) -> bayesabc.Result:
    model = MODELS[name]
    course, seen = model.data_set(seed)
    options = {} if model.noise is None else {"noise": model.noise()}
    with warnings.catch_warnings(action="ignore", category=bayesabc.ReliabilityWarning):
        return bayesabc.infer(
            model.simulate,
            model.prior,
            model.budget,
            observed=model.table(course).iloc[:seen, :1],
            batch_size=20,
            workers=1,
            seed=seed,
            store=folder / f"{name}-s{seed}.db",
            progress=False,
            **options,
        )


def exact_of(name: str, seed: int, folder: Path) -> tuple[Array, Array]:
    """Draws of the parameters and of the whole course."""
    path, model = folder / f"{name}-s{seed}.npz", MODELS[name]
    if not path.exists():
        course, seen = model.data_set(seed)
        values, courses = model.exact(course[:seen, 0], np.random.default_rng(seed))
        np.savez_compressed(path, values=values, courses=courses)
    with np.load(path) as kept:
        return kept["values"], kept["courses"]


def measure(name: str, seed: int, folder: Path) -> dict[str, float]:
    folder.mkdir(parents=True, exist_ok=True)
    result = result_of(name, seed, folder)
    with warnings.catch_warnings(record=True, action="always") as caught:
        draws = np.array([draw.to_numpy(float) for draw in result.predict(DRAWS)])
    scores = score(draws, exact_of(name, seed, folder)[1], *MODELS[name].data_set(seed))
    return scores | {"warned": bool(caught)}


def score(draws: Array, exact: Array, course: Array, seen: int) -> dict[str, float]:
    """`draws` and `exact` are (n, times, columns)."""
    held_out = np.ones(course.shape, dtype=bool)
    held_out[:seen, 0] = False
    ours, theirs = (_widths(part, held_out) for part in (draws, exact))
    # A band of counts holds more than its share, since its ends are inside it. Jitter splits ties.
    rng, counts = np.random.default_rng(0), (exact == exact.round()).all(axis=(0, 1))
    draws, exact, course = (
        part + counts * rng.uniform(-0.5, 0.5, part.shape) for part in (draws, exact, course)
    )
    band, exact_band = (np.quantile(part, BAND, axis=0) for part in (draws, exact))
    return {
        "expected": _within(exact, band)[:, held_out].mean(),
        "held": _within(course, band)[held_out].mean(),
        "held_by_exact": _within(course, exact_band)[held_out].mean(),
        "width": np.mean(ours / theirs),
        "data_held": _within(course, band)[~held_out].mean(),
    }


def _within(values: Array, band: Array) -> Mask:
    return (values >= band[0]) & (values <= band[1])


def _widths(draws: Array, cells: Mask) -> Array:
    """Summed over the cells of each column."""
    low, high = np.quantile(draws, BAND, axis=0)
    return ((high - low) * cells).sum(axis=0)
