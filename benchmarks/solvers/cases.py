"""Every case by name, in groups. Those with real data read it from a folder."""

from collections.abc import Callable
from functools import cache
from pathlib import Path

from benchmarks.solvers import (
    biology,
    error_models,
    hydrology,
    packaged,
    ridges,
    written,
    written_later,
)
from benchmarks.solvers.case import Case

Builder = Callable[[Path], Case]


def _without_files(*builders: Callable[[], Case]) -> dict[str, Builder]:
    return {build.__name__: lambda data, build=build: build() for build in builders}


GROUPS: dict[str, dict[str, Builder]] = {
    "hydrology": {build.__name__: build for build in hydrology.CASES},
    "narrow": biology.NARROW,
    "own": biology.OWN,
    "awkward": _without_files(*ridges.CASES) | biology.ROUGH,
    "held_out": _without_files(*packaged.CASES),
    "written": _without_files(*written_later.CASES, *written.CASES),
    "errors": _without_files(*error_models.CASES) | {b.__name__: b for b in error_models.RIVERS},
}
CASES = {name: build for group in GROUPS.values() for name, build in group.items()}
# These have no reference, so only the fit is scored.
WITHOUT_REFERENCE = ("crauste_own", "elowitz_own", "rahman_own", "raia_own")


@cache
def load(name: str, data: Path) -> Case:
    return CASES[name](data)
