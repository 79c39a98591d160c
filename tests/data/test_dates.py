import pytest
from dateutil import parser

from bayesabc.data.dates import DateError, is_date, parse_dates


@pytest.mark.parametrize(
    "texts",
    [
        ["2024-03-01", "2024-03-13"],
        ["2024/3/1", "2024/3/13"],
        ["01/03/2024", "13/03/2024"],
        ["3/1/24", "3/13/24"],
        ["1.3.2024", "13. 03. 2024"],
        ["01-03-2024", "13-03-2024"],
        ["1 Mar 2024", "March 13, 2024"],
        ["01-Mar-24", "13-Mar-24"],
        ["2024-03-01T00:00:00Z", "2024-03-13 00:00"],
        ["3/1/2024 12:00 AM", "3/13/2024 0:00"],
    ],
)
def test_the_rest_of_the_column_settles_the_order(texts):
    assert [str(date.replace(tzinfo=None)) for date in parse_dates(texts)] == [
        "2024-03-01 00:00:00",
        "2024-03-13 00:00:00",
    ]


def test_dots_put_the_day_first_and_a_date_that_reads_alike_needs_no_settling():
    assert [date.month for date in parse_dates(["01.03.2024", "02.03.2024"])] == [3, 3]
    assert [date.month for date in parse_dates(["01/01/2024", "02/02/2024"])] == [1, 2]


@pytest.mark.parametrize(
    ("texts", "row", "words"),
    [
        (["03/03/2024", "04/03/2024"], 1, "could be 4 March 2024 or 3 April 2024"),
        (["24-03-01", "24-03-13"], 0, "could be 24 March 2001 or 1 March 2024"),
        (["13/03/2024", "03/14/2024"], 1, "not a date with the day first"),
        (["2024-01-03", "13/03/2024"], 1, "not a date with the year first"),
        (["2023-02-28", "2023-02-29"], 1, "not a date"),
        (["2024-03-01", "later"], 1, "'later' is not a date"),
    ],
)
def test_what_is_unsettled_is_refused_with_its_row(texts, row, words):
    with pytest.raises(DateError, match=words) as caught:
        parse_dates(texts)
    assert caught.value.row == row


@pytest.mark.parametrize("text", ["1.2.3", "1.234.567", "may", "mar1", "12", "0-4", "decay_2_10"])
def test_names_and_numbers_are_no_dates(text):
    assert not is_date(text)


@pytest.mark.parametrize(
    "text",
    [
        *("2024-03-01 9:05", "2024-03-01T23:59:58.25", "2024-03-01 00:00:01.1234567"),
        *("2024-03-01T10:30:00Z", "2024-03-01 10:30:00-03:30", "2024-03-01 1:30 PM"),
    ],
)
def test_a_time_of_day_is_read_as_by_the_general_parser(text):
    assert parse_dates([text]) == [parser.parse(text)]
