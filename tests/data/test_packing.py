import datetime
import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis.extra import numpy as arrays
from numpy.testing import assert_array_equal, assert_equal

from bayesabc.data.packing import Unpackable, pack, unpack

DATES = pd.date_range("2024-03-30", periods=3, name="date")
MIXED = pd.DataFrame(
    {
        "count": [1, 2, 3],
        "size": np.float32([0.1, np.nan, np.inf]),
        "ill": [True, False, True],
        "name": ["a", None, "é"],
        "nullable": pd.array([1, None, 3], dtype="Int64"),
        "ward": pd.Categorical(["x", "y", None], ["y", "x", "z"], ordered=True),
        "when": DATES,
        "local": DATES.tz_localize("Europe/Paris"),
        "stay": pd.to_timedelta([1, 2, 3], unit="D"),
    }
)


def stored(value):
    return unpack(json.loads(json.dumps(pack(value), allow_nan=False)))


@given(
    arrays.arrays(arrays.scalar_dtypes(), arrays.array_shapes(min_dims=0, min_side=0, max_side=9))
)
def test_any_array_of_numbers_or_times_comes_back(array):
    assert_array_equal(stored(array), array.astype(array.dtype.newbyteorder("<")), strict=True)


@pytest.mark.parametrize(
    "value",
    [
        np.arange(3000.0).reshape(3, -1).T,
        np.array(["ab", "c"]),
        np.float32(0.1),
        [1, 2.5, "x", None, float("nan")],
        list(range(1000)),
        (np.arange(2), np.zeros(0)),
        {"a": {(1, "b"): [1]}, 2: -np.inf, datetime.date(2024, 3, 1): True},
    ],
)
def test_plain_values_come_back_as_they_were(value):
    assert type(stored(value)) is type(value)
    assert_equal(stored(value), value)


def test_a_mask_comes_back():
    masked = stored(np.ma.masked_equal([1, 2], 2))
    assert (masked.data.tolist(), masked.mask.tolist()) == ([1, 2], [False, True])


@pytest.mark.parametrize(
    "index",
    [
        pd.RangeIndex(3),
        DATES,
        DATES.to_period("D"),
        pd.Index(["a", 1, (2, 3)], name="mixed"),
        pd.cut([0.5, 1.5, 2.5], [0, 1, 2, 3]),
        pd.interval_range(0, 3),
        pd.MultiIndex.from_arrays([DATES, list("abc")], names=["date", "site"]),
    ],
)
def test_tables_come_back_with_their_labels_and_types(index):
    table = MIXED.set_axis(index)
    pd.testing.assert_frame_equal(stored(table), table, check_freq=False, check_exact=True)
    pd.testing.assert_series_equal(stored(table["count"]), table["count"], check_freq=False)


def test_xarray_objects_come_back():
    coords = {"date": DATES, "site": ["a", "b"], "height": ("site", [5, 9]), "run": 3}
    array = xr.DataArray(np.ones((3, 2)), coords, ["date", "site"], name="cases")
    xr.testing.assert_identical(stored(array), array)
    xr.testing.assert_identical(stored(array.to_dataset()), array.to_dataset())


def test_what_cannot_be_stored_is_shown():
    with pytest.raises(Unpackable, match="built-in"):
        pack({"solver": abs})
