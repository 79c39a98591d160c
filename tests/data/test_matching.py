"""Each output is held against the data, and must give the numbers in the data's own order."""

import datetime
import enum

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_equal

from bayesabc.data.observation import Observation
from bayesabc.data.pairing.mismatch import Mismatch

DATES = pd.date_range("2024-03-12", periods=4, name="date")
WHOLE = pd.DataFrame({"cases": [1, 2, 3, 4], "deaths": [5, 6, 7, 8], "beds": 9}, DATES)
TABLE = WHOLE.iloc[:3, :2]
ROWS = [1, 5, 2, 6, 3, 7]
ARRAY = xr.DataArray(WHOLE, dims=["date", "kind"])
Colour = enum.Enum("Colour", "RED BLUE")


def selected(observed, output):
    return Observation.of(observed).select(output).tolist()


def relabelled(labels):
    return WHOLE.set_axis(labels)[::-1]


@pytest.mark.parametrize(
    "observed",
    [
        TABLE,
        TABLE.reset_index(),
        TABLE.set_axis(DATES[:3].astype(str)),
        ARRAY[:3, :2],
        TABLE.stack(),
    ],
    ids=["table", "date column", "text dates", "xarray", "long"],
)
def test_data_match_themselves_in_any_order(observed):
    assert selected(observed, observed[::-1]) == ROWS


@pytest.mark.parametrize("observed", [TABLE, TABLE.reset_index(), ARRAY[:3, :2]])
@pytest.mark.parametrize(
    "output",
    [
        WHOLE.iloc[::-1, ::-1],
        WHOLE.T,
        WHOLE.reset_index()[::-1].reset_index(drop=True),
        WHOLE.assign(note="fine"),
        WHOLE.rename(columns=str.upper).iloc[:, ::-1],
        ARRAY.T[::-1],
        xr.Dataset(WHOLE.iloc[::-1, ::-1]),
        {"deaths": WHOLE["deaths"][::-1], "cases": WHOLE["cases"], "solver": "converged"},
        {"deaths": [5, 6, 7], "cases": [1, 2, 3]},
        relabelled(DATES.date),
        relabelled(DATES.to_period("D")),
        relabelled(DATES.tz_localize("Europe/Helsinki")),
        relabelled(DATES.as_unit("s")),
        relabelled(DATES.strftime("%d/%m/%Y")),
        relabelled(DATES.strftime("%b %d, %Y")),
        TABLE.to_numpy(),
        TABLE.reset_index(drop=True),
        TABLE.set_axis(["I", "D"], axis=1),
        TABLE.astype("Int64"),
    ],
)
def test_a_table_is_found_in_any_form_of_output(observed, output):
    assert selected(observed, output) == ROWS


@pytest.mark.parametrize(
    ("observed", "output", "expected"),
    [
        (pd.Series({"T": 0, "H": 0}), pd.Series({"H": 1, "T": 2, "edge": 3}), [2, 1]),
        (pd.Series({"T": 0, "H": 0}), {"H": 1, "T": 2}, [2, 1]),
        ({"T": 0, "H": 0}, pd.Series({"H": 1, "T": 2}), [2, 1]),
        ({"T": 0, "H": 0}, pd.DataFrame({"H": [1], "T": [2]}), [2, 1]),
        (pd.DataFrame({"T": [0], "H": [0]}), pd.Series({"H": 1, "T": 2}), [2, 1]),
        ({"a": {"y": 0, "x": 0}}, {"a": {"x": 1, "y": 2}}, [2, 1]),
        ({Colour.RED: 0, Colour.BLUE: 0}, {Colour.BLUE: 1, Colour.RED: 2}, [2, 1]),
        ({"x": [0, 0], "y": 0}, pd.Series({"y": 3, "x": np.array([1, 2])}), [1, 2, 3]),
        (TABLE["deaths"], WHOLE, [5, 6, 7]),
        (TABLE.iloc[[0, 0, 1]], WHOLE, [1, 5, 1, 5, 2, 6]),
        (TABLE["deaths"], dict(WHOLE), [5, 6, 7]),
        (TABLE[["deaths"]], WHOLE["deaths"], [5, 6, 7]),
        ({"deaths": TABLE["deaths"]}, WHOLE["deaths"], [5, 6, 7]),
        (xr.Dataset(TABLE), WHOLE[::-1], [1, 2, 3, 5, 6, 7]),
        ({"2024-03-13": 0, "2024-03-12": 0}, WHOLE["cases"], [2, 1]),
        ({datetime.date(2024, 3, 13): 0}, WHOLE["cases"], [2]),
        (pd.Series(0, [0.3, 0.1]), pd.Series([1, 2, 3], 0.1 * np.arange(1, 4)), [3, 1]),
        (pd.Series(0, [0.3, 0.1]), pd.Series([1, 3], np.float32([0.1, 0.3])), [3, 1]),
        (pd.Series(0, ["2", "1"]), pd.Series([1, 2], [1.0, 2.0]), [2, 1]),
        (pd.Series([0, 0, 0]), pd.Series([0, 1, 1, 2, 2, 2]).value_counts(), [1, 2, 3]),
        (pd.Series([0, 0]), pd.Series([1, 2, 3]), [1, 2]),
        (
            pd.Series(0, pd.Index([3, 1], name="day")),
            pd.DataFrame({"day": [1, 3], "x": [7, 8]}),
            [8, 7],
        ),
        (
            TABLE.rename_axis(columns="kind").stack(),
            WHOLE.rename_axis(columns="kind").unstack(),
            ROWS,
        ),
        (
            xr.DataArray(np.zeros((2, 2)), dims=["x", "y"]),
            xr.DataArray([[1, 2], [3, 4]], dims=["y", "x"]),
            [1, 3, 2, 4],
        ),
    ],
)
def test_labels_decide_where_both_sides_have_them(observed, output, expected):
    assert selected(observed, output) == expected


@pytest.mark.parametrize(
    ("observed", "output"),
    [
        (pd.Series({"T": 0, "H": 0}), [1, 2]),
        (pd.Series({"T": 0, "H": 0}), pd.Series({"tails": 1, "heads": 2})),
        ([0, 0], pd.Series({"T": 1, "H": 2})),
        ([0, 0], {"z": 1, "a": 2}),
        ({"z": 0, "a": 0}, [1, 2]),
        ({"z": [0], "a": [0]}, [[1], [2]]),
        (np.zeros((2, 1)), [[1, 2]]),
        (pd.Series([0, 0]), pd.Series([1, 2], [1, 2])),
        (pd.Series(0, [1, 2]), pd.Series([1, 2])),
        (pd.Series(0, ["dose", "dose"]), [1, 2]),
        (pd.Series(0, ["dose", "dose"]), pd.Series([1, 2], ["dose", "dose"])),
    ],
)
def test_otherwise_the_position_does(observed, output):
    assert selected(observed, output) == [1, 2]


@pytest.mark.parametrize(
    ("observed", "output", "words"),
    [
        (pd.Series({"T": 0, "H": 0}), pd.Series({"T": 200}), "no value for 'H'"),
        (pd.Series({"T": 0, "H": 0}), pd.Series({"T": 1, "X": 2}), "no value for 'H'.*'T', 'X'"),
        ({"T": 0, "H": 0}, {"a": 1, "b": 2}, "no value for 'T', 'H'"),
        (TABLE, WHOLE[1:], "no value for '2024-03-12'"),
        (TABLE, WHOLE[["beds", "cases"]], "no value for 'deaths'"),
        (TABLE, WHOLE.iloc[[0, 1, 1, 2]], "'2024-03-13' repeated"),
        (TABLE, WHOLE[["cases", "cases", "deaths"]], "'cases' repeated"),
        (TABLE, WHOLE.to_numpy(), r"shape \(4, 3\), but `observed` has shape \(3, 2\)"),
        (TABLE, WHOLE.assign(cases="many"), r"but `observed\['cases'\]` has shape"),
        ({"a": [0, 0, 0], "b": [0, 0, 0]}, np.zeros((3, 2)), r"shape \(3, 2\)"),
        (pd.Series(0, np.arange(50)), pd.Series([1], [0]), "'5', '6' and 43 more"),
    ],
)
def test_labels_that_are_missing_or_repeated_are_named(observed, output, words):
    with pytest.raises(Mismatch, match=words):
        selected(observed, output)


@pytest.mark.parametrize(
    "observed",
    [
        [1, np.nan, 3],
        [1, None, 3],
        [1, np.ma.masked, 3],
        np.ma.masked_greater([1, 999, 3], 100),
        pd.Series([1, pd.NA, 3], dtype="Int64"),
        xr.DataArray([1, np.nan, 3]),
    ],
)
def test_gaps_are_left_out(observed):
    assert Observation.of(observed).compared.tolist() == [0, 2]
    assert_equal(selected(observed, [4, 5, 6]), [4, np.nan, 6])


def test_a_gap_needs_no_value_and_masks_survive_in_a_list():
    assert_equal(selected(pd.Series({"a": 1, "b": np.nan}), pd.Series({"a": 2})), [2, np.nan])
    assert_equal(selected({"a": 1, "b": np.nan}, {"a": 2}), [2, np.nan])
    rows = [np.ma.masked_equal([1, 2], 2), np.ma.masked_equal([3, 4], 3)]
    assert Observation.of(rows).compared.tolist() == [0, 3]


@given(st.permutations(range(4)), st.permutations(range(3)), st.booleans(), st.booleans())
def test_no_order_of_an_output_changes_what_is_selected(rows, columns, transposed, as_xarray):
    output = (ARRAY if as_xarray else WHOLE.iloc)[rows, columns]
    assert selected(TABLE, output.T if transposed else output) == ROWS


@pytest.mark.parametrize(
    ("observed", "names"),
    [
        (3.0, ["observed"]),
        ([1, 2], ["observed[0]", "observed[1]"]),
        ({"m": [[1, 2]], 5: 0}, ["m[0, 0]", "m[0, 1]", "5"]),
        (pd.Series({"T": 1, "H": 2}), ["T", "H"]),
        (pd.Series([1, 2], [0.5, 7], name="size"), ["size[0.5]", "size[7]"]),
        (pd.Series(1, ["x", "x"]), ["observed[0]", "observed[1]"]),
        (TABLE["cases"][:1], ["2024-03-12"]),
        (TABLE[:1], ["cases[2024-03-12]", "deaths[2024-03-12]"]),
        ({"cases": TABLE["cases"][:1]}, ["cases[2024-03-12]"]),
    ],
)
def test_each_value_is_called_by_its_labels(observed, names):
    assert Observation.of(observed).names == names
