import datetime

import numpy as np
import pandas as pd
import pytest

from bayesabc.data.matching import Mismatch
from bayesabc.data.observation import Observation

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
