"""Were all the runs made by one simulator, with some noise, and read in one way?"""

from collections.abc import Iterable, Iterator
from itertools import islice

from bayesabc import _wording as wording
from bayesabc.findings import HOW_TO_REUSE, Finding
from bayesabc.problem.outputs import unpacked
from bayesabc.problem.record import Record, RunTable, Simulation
from bayesabc.problem.versions import SimulatorVersion, id_ranges

RECHECKED_RUNS = 20


def runs_by_version(runs: Iterable[Simulation]) -> dict[SimulatorVersion, list[int]]:
    """The ids of the runs whose simulator is known."""
    groups: dict[SimulatorVersion, list[int]] = {}
    for run in runs:
        if run.simulator is not None:
            groups.setdefault(run.simulator, []).append(run.id)
    return groups


def check_simulator(
    runs: Iterable[Simulation], current: SimulatorVersion | None
) -> Iterator[Finding]:
    """`current` is the simulator of the last `infer`. Without one, that of the last run."""
    groups = runs_by_version(runs)
    if not groups:
        return
    current = current or max(groups, key=lambda version: max(groups[version]))
    earlier = [version for version in groups if version.differs_from(current)]
    if not earlier:
        return
    ids = [id for version in earlier for id in groups[version]]
    if labels := [version.label for version in earlier if version.label != current.label]:
        change = f"came from {labels[-1]}, and it is now {current.label}"
    else:
        change = f"came from an earlier version of {current.label}"
    yield Finding(
        "simulator_changed",
        f"The simulator has changed: {len(ids)} of the simulations (ids {id_ranges(ids)}) "
        f"{change}. The posterior treats all runs as if one simulator had made them.",
        "If the edit can change the output, start again with a new `store` and without `reuse`, "
        "or undo the edit. If it cannot, this does no harm.",
    )


def check_pairing(record: Record) -> Iterator[Finding]:
    for doubt in () if record.pairing is None else record.pairing.doubts:
        yield Finding(
            "pairing_doubtful", doubt, "If the store refuses that, `reuse` keeps its runs."
        )


def check_unlabelled_runs(record: Record) -> Iterator[Finding]:
    """Format 1 matched a Series or a table by position. Later outputs show if that was wrong."""
    data, done = record.outputs.data, [run for run in record.simulations if run.error is None]
    unlabelled = [run.id for run in done if run.output is None]
    if data is None or not unlabelled:
        return
    later = islice((unpacked(run.output) for run in done if run.output), RECHECKED_RUNS)
    if any(map(data.is_reordered_in, later)):
        yield Finding(
            "matched_by_position",
            f"{len(unlabelled)} of the simulations (ids {id_ranges(unlabelled)}) were stored by an "
            "earlier bayesabc, which ignored labels. The simulator returns its values in another "
            "order than `observed`, so theirs are probably swapped.",
            "Start again with a new `store` and without `reuse`.",
        )


def check_noiseless(run_table: RunTable, has_noise_model: bool) -> Iterator[Finding]:
    if not has_noise_model and run_table.replication.is_noiseless:
        refit = wording.either(' `with_noise("auto")` refits the same runs.', f" {HOW_TO_REUSE}")
        own = wording.either(
            "draw from `rng` instead",
            "use the run's own instead: {seed} in a command, `rng` in Python",
        )
        yield Finding(
            "simulator_has_no_noise",
            "The simulator has no noise: the same parameters gave the same output under another "
            "seed. The posterior marks the best fit, but its width is only a guess.",
            f"If the error is in the measurements, state it with `noise`, as in "
            f"{wording.setting('noise', 'auto')}, and return the values that `observed` holds."
            f"{refit} If the simulator fixes its own seed, {own}.",
        )
