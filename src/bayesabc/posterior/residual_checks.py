"""Are the best fit's residuals independent, of one size, and free of outliers, as `noise` says?

Each test must be both significant and large enough to matter.
"""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special, stats

from bayesabc import _wording as wording
from bayesabc._arrays import Array, Indices
from bayesabc.findings import HOW_TO_REUSE, Finding
from bayesabc.noise import amending
from bayesabc.noise.describing import as_written
from bayesabc.noise.distribution import Noise
from bayesabc.noise.forms import Bounds
from bayesabc.posterior.residuals import BestRun, autocorrelation, lagged

FALSE_ALARMS = 0.01  # for each of the three findings
FEWEST_VALUES = 8
LEAST_SIZE = 0.5  # of the stated error; a pattern in far smaller residuals does no harm
WINDOWS = (1, 5, 25)  # lags over which correlations are added up
LEAST_INFLATION = 1.4  # of the variance of a mean, which makes intervals a sixth too narrow
LEAST_KURTOSIS = 4.0
LEAST_RATIO = 1.5  # of two sds
SHUFFLES = 4000  # of normal draws, for the law of the kurtosis
MOST_SHUFFLED = 1000  # values; with more, any kurtosis above the least is significant


class _Symptom(NamedTuple):
    chance: float
    """Of one as strong, under the stated error."""
    words: str
    amend: amending.Amendment


@dataclass(frozen=True)
class _Sample:
    """The residuals under one of the stated error models."""

    run: BestRun
    cells: Indices

    @property
    def scores(self) -> Array:
        return self.run.standardised[self.cells]

    @property
    def lines(self) -> list[Indices]:
        is_own = np.isin(np.arange(len(self.run.simulated)), self.cells)
        return [own for line in self.run.lines if len(own := line[is_own[line]])]


def check_residuals(run: BestRun, noise: Noise, taken: Collection[str]) -> Iterator[Finding]:
    """`taken` are the names in the prior."""
    terms = [t for t in run.errors.terms if not t.is_custom and len(t.cells) >= FEWEST_VALUES]
    terms = [t for t in terms if np.mean(run.standardised[t.cells] ** 2) > LEAST_SIZE**2]

    def strongest(test: Callable[[_Sample], _Symptom | None]) -> tuple[str, str] | None:
        """Its message and advice."""
        found = [(test(_Sample(run, term.cells)), term) for term in terms]
        strong = [(s, term) for s, term in found if s and s.chance < FALSE_ALARMS / len(terms)]
        if not strong:
            return None
        symptom, term = min(strong, key=lambda pair: pair[0].chance)
        first = run.data.names[term.cells[0]].rpartition("[")[0]
        where = f" of `{first}`" if first and len(run.errors.terms) > 1 else ""
        amended = amending.amended(noise, run.data, term, symptom.amend, taken)
        return f"The best fit's residuals{where} {symptom.words}", _advice(amended)

    if words := strongest(_correlated):
        yield Finding("residuals_correlated", *words)
    if words := strongest(_heavy_tailed):
        yield Finding("residuals_heavy_tailed", *words)
    if words := strongest(_uneven):
        yield Finding("residuals_uneven", *words)


def _advice(amended: tuple[Noise, Mapping[str, Bounds]] | None) -> str:
    if amended is None:
        return (
            "No error model here allows for more of this. Look at the residuals in the report for "
            "what the simulator lacks, and take the intervals to be too narrow."
        )
    how = wording.either("`with_noise` refits the same runs.", HOW_TO_REUSE)
    return f"Write {as_written(*amended)}. Or set {wording.setting('noise', 'auto')}. {how}"


def _correlated(sample: _Sample) -> _Symptom | None:
    """The products of neighbours are measured by their own scatter, so uneven sizes do no harm."""
    values, lines = sample.run.standardised, sample.lines
    longest, found = max(map(len, lines), default=0), []
    for window in (window for window in WINDOWS if window <= max(longest // 5, 1)):
        pairs = [lagged(values, lines, lag) for lag in range(1, window + 1)]
        products = np.concatenate([earlier * later for earlier, later in pairs])
        inflation = 1 + 2 * sum(autocorrelation(values, lines, lag + 1) for lag in range(window))
        if inflation > LEAST_INFLATION:
            found.append((special.ndtr(-products.sum() / np.sqrt(products @ products)), inflation))
    if not found:
        return None
    chances, inflations = zip(*found, strict=True)
    words = (
        "stay on one side of the data for longer than `noise` allows. The data then say less than "
        f"was assumed, and the intervals may be {max(inflations) ** 0.5:.2g} times too narrow."
    )
    return _Symptom(min(chances) * len(WINDOWS), words, amending.lasting)


def _heavy_tailed(sample: _Sample) -> _Symptom | None:
    """Among values of like size, so that an error that grows does not pass for outliers."""
    bins = _by_size(sample, count=int(np.clip(len(sample.cells) // 25, 1, 8)))
    scores = np.concatenate([part / _robust_sd(part) for part in bins])
    if min(kurtosis := _kurtosis(scores), _kurtosis(sample.scores)) < LEAST_KURTOSIS:
        return None
    chance = 0.0
    if len(scores) <= MOST_SHUFFLED:
        rng = np.random.default_rng(0)
        draws = [rng.standard_normal((SHUFFLES, len(part))) for part in bins]
        chance = float(np.mean(_kurtosis(np.hstack([d / _robust_sd(d) for d in draws])) > kurtosis))
    worst = sample.cells[np.abs(sample.scores).argmax()]
    words = (
        f"have more outliers than `noise` allows, the largest at `{sample.run.data.names[worst]}`. "
        "A few values may be pulling the fit."
    )
    return _Symptom(chance, words, amending.heavy)


def _uneven(sample: _Sample) -> _Symptom | None:
    """By the ranks of their sizes, which outliers and an error of the wrong size do not upset."""
    sizes, fitted = np.abs(sample.scores), np.abs(sample.run.fitted[sample.cells])
    symptoms = []
    low, *_, high = (float(_robust_sd(part)[0]) for part in _by_size(sample, count=3))
    if max(high / low, low / high) > LEAST_RATIO and np.ptp(fitted) > 0:
        chance, grows = stats.spearmanr(sizes, fitted).pvalue, high > low
        words = _unevenly(high / low, f"where the values are {'large' if grows else 'small'}")
        symptoms.append(_Symptom(chance, words, amending.growing if grows else amending.even))
    lines = [np.abs(sample.run.standardised[line]) for line in sample.lines if len(line) > 3]
    if len(lines) > 1:
        sds = [float(_robust_sd(line)[0]) for line in lines]
        if (ratio := max(sds) / min(sds)) > LEAST_RATIO:
            words = _unevenly(ratio, "in one series as in another")
            symptoms.append(_Symptom(stats.kruskal(*lines).pvalue, words, amending.apart))
    if not symptoms:
        return None
    strongest = min(symptoms, key=lambda symptom: symptom.chance)
    return strongest._replace(chance=strongest.chance * (1 + (len(lines) > 1)))


def _unevenly(ratio: float, where: str) -> str:
    return (
        f"are of uneven size: for the error that `noise` allows, {max(ratio, 1 / ratio):.2g} times "
        f"as large {where}. Some values get too much weight, and the intervals may be off."
    )


def _by_size(sample: _Sample, count: int) -> list[Array]:
    order = np.argsort(np.abs(sample.run.fitted[sample.cells]), kind="stable")
    return np.array_split(sample.scores[order], count)


def _robust_sd(scores: Array) -> Array:
    return np.asarray(np.sqrt(np.pi / 2) * np.abs(scores).mean(axis=-1, keepdims=True) + 1e-300)


def _kurtosis(scores: Array) -> Array:
    squares = scores**2
    return np.asarray((squares**2).mean(axis=-1) / (squares.mean(axis=-1) ** 2 + 1e-300))
