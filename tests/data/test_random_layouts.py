"""One data set and one model, written in random layouts. Each gives the right pairs or a refusal.

A datum's value says which cell it is, and so does a simulated one, so any other pair shows.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd
import polars as pl
import pytest

from bayesabc import Study
from bayesabc.study import campaign_of
from bayesabc.tables.observed import read_observed
from bayesabc.tables.output import read_output

TIME_NAMES = ["time", "t", "time_hr", "sec", "doy", "Zeitpunkt", "x", "elapsed (h)"]
SITE_NAMES = ["site", "well", "station no", "subject"]
RATES = [0.31, 0.77, 0.52, 0.13]


def model(rate, cells):
    """Linear in time, so that interpolation is exact."""
    return rate * (1000 * (cells["kind"] + 1) + 100 * cells["place"] + cells["when"] + 0.5)


@dataclass
class Scene:
    kinds: list
    places: list
    times: np.ndarray
    simulated_times: np.ndarray
    replicates: int
    is_dated: bool
    time_name: str
    site_name: str

    def cells(self, times, replicates=1):
        levels = range(len(self.kinds)), range(len(self.places)), times, range(replicates)
        return pd.DataFrame(product(*levels), columns=["kind", "place", "when", "rep"])


def scene_of(rng, on_the_grid):
    grid = np.arange(10) * rng.choice([1, 0.5, 6])
    times = np.sort(rng.choice(grid[:-1], rng.choice([3, 4, 9]), replace=False))
    if not on_the_grid:
        grid = grid[:: rng.choice([1, 3])]
        between = np.linspace(0, grid[-1], 98)[1:-1].round(3)
        times = np.sort(rng.choice(between, rng.choice([4, len(grid)]), replace=False))
    return Scene(
        kinds=["lynx", "hare", "grass"][: rng.integers(1, 4)],
        places=[[0], ["north", "south"], [412, 107, 933], [1, 2, 3]][rng.integers(4)],
        times=times,
        simulated_times=grid,
        replicates=rng.choice([1, 1, 2]),
        is_dated=rng.random() < 0.2,
        time_name=rng.choice(TIME_NAMES),
        site_name=rng.choice(SITE_NAMES),
    )


def written(scene, cells, rng, is_output):
    """As a table, and the names of its columns of labels."""
    time = rng.choice(TIME_NAMES) if is_output and rng.random() < 0.3 else scene.time_name
    time, site = str(time), str(scene.site_name)
    table = pd.DataFrame({"observable": np.take(scene.kinds, cells["kind"])})
    if len(scene.places) > 1:
        table[site] = np.take(scene.places, cells["place"])
    table[time] = cells["when"]
    if scene.is_dated:
        table[time] = pd.Timestamp("2024-03-13") + pd.to_timedelta(cells["when"], "h")
    if cells["rep"].any():
        table["rep"] = cells["rep"] + 1
    labels = list(table)
    table["value"] = cells["value"]
    across = rng.choice(["observable", "none", site if len(scene.kinds) == 1 else "observable"])
    if across in labels and across != "observable":
        table, labels = table.drop(columns="observable"), labels[1:]
    if across in labels:
        labels.remove(across)
        table = table.pivot_table("value", labels, across, sort=False)
        table = table.rename_axis(columns=None).reset_index()
        table.columns = list(map(str, table.columns))
    if "rep" in labels and rng.random() < 0.5:
        table, labels = table.drop(columns="rep"), labels[:-1]
    if not is_output and across == "observable" and rng.random() < 0.3:
        table = table.rename(columns={kind: f"{kind.title()} (1000s)" for kind in scene.kinds})
    if rng.random() < 0.4:
        table = table[list(rng.permutation(table.columns))]
    order = [np.arange(len(table)), np.arange(len(table))[::-1], rng.permutation(len(table))]
    return table.iloc[order[rng.choice(3, p=[0.6, 0.1, 0.3])]].reset_index(drop=True), labels


def as_object(table, labels, form):
    if form == "index":
        return table.set_index(labels)
    columns = {name: column.to_numpy() for name, column in table.items()}
    if form == "polars":
        return pl.DataFrame({name: column.tolist() for name, column in table.items()})
    return columns if form == "mapping" else table


def pairs_of(seed, on_the_grid, interpolate, folder):
    """What each datum is paired with, what it should be, and the study's statement."""
    rng = np.random.default_rng(seed)
    scene = scene_of(rng, on_the_grid)
    cells = scene.cells(scene.times, scene.replicates)
    cells["value"] = 20_000.25 + 7 * rng.permutation(len(cells))
    table, labels = written(scene, cells, rng, is_output=False)
    forms = ["index", "frame", "mapping", "polars", "file"]
    form, its_form = rng.choice(forms, 2)
    observed = as_object(table, labels, form)
    if form == "file":
        table.to_csv(folder / "data.csv", index=False, sep=rng.choice([",", "\t"]))
        observed = read_observed(folder / "data.csv").values
    study = Study({"rate": (0, 1)}, observed=observed, interpolate=interpolate, seed=0)
    campaign = campaign_of(study)
    for rate in RATES:
        simulated = scene.cells(scene.simulated_times)
        simulated["value"] = model(rate, simulated)
        table, labels = written(scene, simulated, np.random.default_rng([seed, 1]), is_output=True)
        output = as_object(table, labels, its_form)
        if its_form == "file":
            output = campaign.outputs.arranged(read_output(table.to_csv(index=False).encode()))
        study.add({"rate": rate}, output)
    record = campaign.record()
    by_datum = cells.set_index("value").reindex(record.outputs.observed)
    assert len(by_datum) == len(cells), record.pairing
    expected = [model(rate, by_datum) for rate in RATES]
    return [run.summaries for run in record.simulations], expected, record.pairing


def outcomes(seeds, on_the_grid, interpolate, folder):
    for seed in seeds:
        try:
            found, expected, statement = pairs_of(seed, on_the_grid, interpolate, folder)
        except ValueError as error:
            yield str(error)
        else:
            np.testing.assert_allclose(found, expected, 1e-6, err_msg=f"{seed}: {statement}")
            yield "paired"


@pytest.mark.parametrize(
    "seeds", [range(15), pytest.param(range(100, 200), marks=pytest.mark.slow)], ids=["few", "many"]
)
@pytest.mark.parametrize("interpolate", [False, True])
def test_any_layout_gives_the_right_pairs_or_a_refusal(tmp_path, seeds, interpolate):
    found = list(outcomes(seeds, not interpolate, interpolate, tmp_path))
    refusals = [each for each in found if each != "paired"]
    assert len(refusals) <= 1 + len(seeds) // 25, refusals
    assert all("`simulate` returned" in each or "line 1" in each for each in refusals)


@pytest.mark.slow
def test_other_times_are_never_paired_without_interpolation(tmp_path):
    found = list(outcomes(range(60), False, False, tmp_path))
    assert "paired" not in found
    assert sum("interpolate" in each for each in found) >= 55
