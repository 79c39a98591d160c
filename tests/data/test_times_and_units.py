import datetime

import numpy as np
import pandas as pd
import pytest

from bayesabc.data.observation import Observation
from bayesabc.data.pairing.mismatch import Mismatch

DATES = pd.date_range("2024-03-01", periods=4)


def paired(data_labels, output_labels):
    """For each datum, the row of the output."""
    data = Observation.of(pd.Series(1.0, data_labels))
    return data.select(pd.Series(np.arange(len(output_labels)), output_labels)).tolist()


@pytest.mark.parametrize(
    ("data", "output", "rows"),
    [
        ([0.1, 0.3], [5.55e-17, 0.100000001, 0.2, 0.300000012], [1, 3]),
        ([0.0, 0.2], [5.55e-17, 0.1, 0.2], [0, 2]),
        ([1.0, 9.0], np.cumsum(np.full(10_000, 0.001)), [999, 8999]),
        (["08:00", "9:30"], ["07:00:00", "08:00:00", "09:30:00"], [1, 2]),
        (["08:00", "09:30"], [datetime.time(9, 30), datetime.time(8)], [1, 0]),
        (["hare (1000s)", "lynx (1000s)"], ["lynx", "hare"], [1, 0]),
        (["lynx", "hare"], ["Hare [n]", "Lynx [n]"], [1, 0]),
        ([1900, 1901, 1902], [1, 2, 3], [0, 1, 2]),
        ([-1.5, -2.5, -3.5], [1, 2, 3], [0, 1, 2]),
        (DATES, [1, 2, 3, 4], [0, 1, 2, 3]),
    ],
)
def test_labels_that_mean_the_same_or_are_on_unlike_scales(data, output, rows):
    assert paired(data, output) == rows


@pytest.mark.parametrize(
    ("data", "output", "words"),
    [
        ([0.9, 2.7, 4.6, 6.5], [2, 4, 6, 8], "interpolate"),
        (DATES, DATES + pd.Timedelta(hours=6), "interpolate"),
        (DATES[::-1], [1, 2, 3, 4], "do not run forwards"),
        ([1.0, 2.01], [1.0, 2.0, 3.0], "no value for '2.01'"),
        (["a", "mass (kg)"], ["a", "mass (g)"], "no value for 'mass"),
    ],
)
def test_labels_that_position_would_pair_wrongly(data, output, words):
    with pytest.raises(Mismatch, match=words):
        paired(data, output)


@pytest.mark.parametrize("form", [np.array, list, pd.Series, lambda z: {"impedance": z}])
def test_complex_data_are_refused_with_the_way_to_give_them(form):
    with pytest.raises(ValueError, match=r"z\.real"):
        Observation.of(form([1 + 2j, 3 - 1j]))


HOURS = pd.date_range("2024-10-26 23:00", periods=6, freq="h", tz="UTC")
BERLIN = HOURS.tz_convert("Europe/Berlin")  # where 02:00 comes twice


@pytest.mark.parametrize(
    ("data", "output", "rows"),
    [
        (BERLIN[1:4], HOURS, [1, 2, 3]),
        (["2024-10-27T02:00:00+02:00", "2024-10-27T02:00:00+01:00"], HOURS, [1, 2]),
        (["2024-10-26 19:00 -0500", "27 Oct 2024 03:00 UTC"], BERLIN, [1, 4]),
        (BERLIN[1:4].tz_localize(None), BERLIN.tz_localize(None), [1, 2, 3]),
        (DATES[1:3], DATES - pd.Timedelta(3, "us"), [1, 2]),
        ([0.5, 1.0, 48.0], [30, 60, 2880], [0, 1, 2]),
        ([0.5, 1.5, 2.5], pd.Index([1, 2, 3], name="step"), [0, 1, 2]),
    ],
)
def test_instants_are_compared_and_other_units_go_by_position(data, output, rows):
    assert paired(data, output) == rows


@pytest.mark.parametrize(
    ("data", "output", "words"),
    [
        (HOURS[:3], HOURS.tz_localize(None), "Only the data have a time zone"),
        ([1902, 1901, 1900], [1, 2, 3], "do not advance alike"),
        (["a", "b"], ["x", "y"], "share no name"),
        (DATES[::-1], pd.RangeIndex(4), "do not run forwards"),
    ],
)
def test_a_pairing_that_may_be_wrong_is_said_to_be(data, output, words):
    [doubt] = Observation.of(pd.Series(1.0, data)).match(pd.Series(1.0, output))[0].doubts
    assert words in doubt


def test_interpolation_agrees_with_numpy_within_each_series():
    rng = np.random.default_rng(0)
    times, rows, expected = {name: np.sort(rng.uniform(0, 9, 12)) for name in "ab"}, [], []
    output = pd.concat({n: pd.Series(rng.random(12), t) for n, t in times.items()})
    for name in rng.choice(["a", "b"], 30):
        rows.append((name, rng.uniform(times[name][0], times[name][-1])))
        expected.append(np.interp(rows[-1][1], times[name], output[name]))
    data = Observation.of(pd.Series(1.0, pd.MultiIndex.from_tuples(rows)), interpolate=True)
    np.testing.assert_allclose(data.select(output.sample(frac=1, random_state=0)), expected)
