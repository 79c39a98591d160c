"""Which runs each experiment needs."""

from dataclasses import dataclass
from itertools import product

from benchmarks.runs import BUDGET, Run

TOYS = ("unimodal", "bimodal", "unidentifiable", "banana")
SIMULATORS = ("lorenz", "daycare", "gk", "gk_octiles")
TIMED = ("lorenz", "daycare")  # the models on which b = 10 races b = 1
RULES = ("eiv", "eimad", "maxv", "maxmad")
LONG_BUDGET = 500  # lets b = 10 run for a sixth of the iterations of b = 1


@dataclass(frozen=True)
class Scale:
    toys: tuple[str, ...] = TOYS
    simulators: tuple[str, ...] = SIMULATORS
    budget: int = BUDGET
    long_budget: int = LONG_BUDGET
    seeds: int = 5
    race_seeds: tuple[int, int] = (40, 20)  # for each of TIMED
    accuracy_seeds: int = 20
    toy_seeds: int = 30
    coverage_seeds: int = 10


QUICK = Scale(("bimodal",), ("lorenz",), 40, 60, 1, (1, 1), 1, 1, 1)


def experiments(scale: Scale) -> dict[str, tuple[str, list[Run]]]:
    """For each experiment, what is measured and on which runs."""
    models = scale.toys + scale.simulators
    timed = [model for model in models if model in TIMED]

    def runs(models, rules, batches, seeds, settings=("paper",)) -> list[Run]:
        return [
            Run(model, rule, batch, seed, budget(model, batch, setting), setting)
            for seed, model, rule, batch, setting in product(
                range(seeds), models, rules, batches, settings
            )
        ]

    def budget(model: str, batch: int, setting: str) -> int:
        racing = model in TIMED and batch >= 10 and setting == "paper"
        return scale.long_budget if racing else scale.budget

    both = ("paper", "default")
    return {
        "rules": (
            "errors",
            runs(models, RULES, (1, 5), scale.seeds) + runs(models, ["rand"], [1], scale.seeds),
        ),
        "batches": ("errors", runs([*scale.toys, *timed], RULES[:2], (1, 5, 10, 20), scale.seeds)),
        "race": (
            "errors",
            [
                run
                for model, seeds in zip(timed, scale.race_seeds, strict=False)
                for run in runs([model], ["eiv"], (1, 10), seeds)
            ],
        ),
        "toys": ("errors", runs(scale.toys, RULES[:2], [5], scale.accuracy_seeds, both)),
        "coverage": (
            "intervals",
            runs(scale.toys, ["eiv"], [5], scale.toy_seeds, ["default"])
            + runs(scale.simulators, ["eiv"], [10], scale.coverage_seeds, both),
        ),
        "history": ("history", runs(timed, ["eiv"], [1], 1)),
    }
