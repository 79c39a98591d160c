"""The comparisons, and the seeds on which each is run."""

from pathlib import Path

import bayesabc
from benchmarks.cache import RUNS, kept
from benchmarks.comparison import exact, households, other_fits, regressions, toads
from benchmarks.models import NEED_DATA, reference
from benchmarks.models.model import Model
from benchmarks.models.runs import result_of

FOLDER = RUNS / "comparison"
REGRESSIONS = {
    "linear": regressions.linear,
    "dispersion": regressions.dispersion,
    "growth": regressions.growth,
}
TOWNS = {"tecumseh": households.TECUMSEH, "seattle": households.SEATTLE}
# These have no rival. They test the interval, on the runs that `benchmarks.models` keeps.
ALONE = (
    *("households", "lynx_hare", "outbreak", "abakaliki", "queue"),
    *("pharmacokinetics", "recapture", "wright_fisher"),
)

# The development half shaped the design. The confirmation half did not.
SEEDS = {
    "development": {
        "linear": (0, 1, 5),
        **dict.fromkeys(ALONE[:5], (0, 1)),
        **dict.fromkeys([*TOWNS, "lynx_hare_noise", "linear_distance", "linear_discrepancy"], (0,)),
    },
    "confirmation": {
        "linear": (2, 3, 4, 6, 7, 8),
        "tecumseh": range(1, 4),
        "seattle": (1,),
        **dict.fromkeys(["dispersion", "growth", *ALONE[5:]], (0, 1)),
        **dict.fromkeys(["growth_noise", "growth_distance", "growth_discrepancy"], (0, 1)),
    },
}


def models_of(case: str, seed: int, data: Path | None = None) -> dict[str, Model]:
    if case in REGRESSIONS:
        return REGRESSIONS[case](seed)
    if case in other_fits.CASES:
        return {name: posed.model for name, posed in other_fits.CASES[case](seed).items()}
    if case in TOWNS:
        return households.rivals(TOWNS[case])
    if case == "toads":
        return toads.rivals(data / NEED_DATA["toads"])
    return {case: exact.normalised(case)}


def results_of(case: str, seed: int, models: dict[str, Model]) -> dict[str, bayesabc.Result]:
    """Each model has its own seed, so that rivals share no noise."""
    results = {}
    for place, (name, model) in enumerate(models.items()):
        if case in other_fits.CASES:
            posed = other_fits.CASES[case](seed)[name]
            results[name] = posed.result(seed + 1000 * place, FOLDER / f"{case}-{name}-s{seed}.db")
            continue
        path = FOLDER / f"{case}-{name}-s{seed}.runs.json"
        if model.name in (*ALONE, "toads"):
            path = RUNS / "models" / f"{model.name}-s{seed}.runs.json"
        results[name] = result_of(model, model.observed, seed + 1000 * place, path)
    return results


def exact_evidences(case: str, seed: int) -> dict[str, list[float]]:
    """Each model's log evidence and its standard error."""

    def compute() -> dict[str, tuple[float, float]]:
        posterior = reference.draws(case) if case in ALONE else None
        return {n: exact.log_evidence(m, posterior) for n, m in models_of(case, seed).items()}

    return kept(FOLDER / f"{case}-exact-{0 if case in (*TOWNS, *ALONE) else seed}.json", compute)
