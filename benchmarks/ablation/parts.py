"""The parts that can be taken out, each as a patch of the source."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import partial
from typing import Any
from unittest.mock import patch

from bayesabc.design import starts
from bayesabc.surrogates.summaries.candidates import CANDIDATES, GAUSSIAN
from bayesabc.surrogates.summaries.framing import PLAIN, VIEWS

LAWS = "surrogates.summaries.candidates.CANDIDATES"
FRAMINGS = "surrogates.summaries.framing.VIEWS"
Removal = Callable[[], AbstractContextManager[Any]]


def _replaced(name: str, substitute: Any) -> Removal:
    return partial(patch, f"bayesabc.{name}", substitute)


def _nothing(*given: Any) -> None:
    return None


def _without(registry: str, name: str) -> Removal:
    """By its name, since another process would get a copy of the registry itself."""
    return partial(patch.dict, f"bayesabc.{registry}", {name: _nothing})


def _without_start(start: starts.Start) -> Removal:
    first, later = (
        [rule for rule in rules if rule is not start] for rules in (starts.FIRST, starts.LATER)
    )
    return partial(patch.multiple, starts, FIRST=first, LATER=later)


PARTS: dict[str, dict[str, Removal]] = {
    "densities": {
        **{name: _without(LAWS, name) for name in CANDIDATES if name != GAUSSIAN},
        **{f"the {name} view": _without(FRAMINGS, name) for name in VIEWS if name != PLAIN},
        "runs of another regime": _replaced("surrogates.summaries.framing._regime", _nothing),
    },
    "batches": {
        "exploring runs": _replaced("acquisition.rules.are_exploring", lambda ids: ids < 0),
    },
    "solvers": {
        "survey": _replaced("design.search.MOST_SURVEYED", 0),
        "matching logs first": _replaced("design.landscape.Landscape.has_logs", False),
        "start at the centre": _without_start(starts._centre),
        "start far from better runs": _without_start(starts._most_apart),
    },
    "forecasts": {
        "regimes": _replaced("prediction.output_table._regime", _nothing),
        "leaving out wild runs": _replaced("prediction.output_table.WILD", 1e200),
        "interpolation without noise": _replaced(
            "prediction.emulation.sharpened", lambda drawn, *_: drawn
        ),
        "predictors for each cell": _replaced(
            "prediction.conditional._refined", lambda fit, *_: fit
        ),
    },
}
