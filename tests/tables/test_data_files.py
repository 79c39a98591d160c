"""Files of observed data. In the contents below, `|` ends a line."""

import datetime
import re
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_equal

from bayesabc.tables import workbook
from bayesabc.tables.observed import read_observed

GAP = np.nan
DATES = pd.DatetimeIndex(["2024-03-11", "2024-03-12", "2024-03-13"], name="date")
DATED = "date,cases,deaths|2024-03-11,,0.5|2024-03-12,1200,|2024-03-13,21,2"
EXPECTED = pd.DataFrame({"cases": [GAP, 1200, 21], "deaths": [0.5, GAP, 2]}, DATES)


@pytest.fixture
def read(tmp_path):
    def read(content, encoding="utf-8"):
        (tmp_path / "data.csv").write_bytes(f"{content}\n".replace("|", "\n").encode(encoding))
        return read_observed(tmp_path / "data.csv")

    return read


def assert_same(table, expected):
    assert type(table) is type(expected)
    assert pd.DataFrame(table).to_csv() == pd.DataFrame(expected).to_csv()


def with_dates(form):
    return re.sub(r"2024-03-\d\d", lambda date: f"{pd.Timestamp(date[0]):{form}}", DATED)


@pytest.mark.parametrize(
    "content",
    [
        DATED,
        *map(with_dates, ["%d/%m/%Y", "%m/%d/%y", "%Y%m%d", "%d-%b-%Y", '"%B %d, %Y"', "%F 00:00"]),
        with_dates("%d.%m.%Y").replace(",", ";").replace("0.5", "0,5"),
        DATED.replace(",", "\t"),
        DATED.replace(",,", ",NA,").replace(",|", ",n/a|").replace(",", "  "),
        "# " + DATED.replace(",,", ",nan,").replace(",|", ",nan|").replace(",", " "),
        DATED.replace("1200,", '"1,200.0"'),
        f"Flu, by day||{DATED}||Source: the school",
        f"Exported,2024-04-01||{DATED}|Source: the school",
        DATED.replace("|2024-03-12", "|,,||# checked|date,cases,deaths|2024-03-12"),
        "," + DATED.replace("|", ",|,") + ",",
        '"","date","cases","deaths"|"1",2024-03-11,NA,0.5|"2",2024-03-12,1200,NA|"3",2024-03-13,21,2',
        "day,cases,date,deaths,note|1,,2024-03-11,0.5,|2,1200,2024-03-12,,late|3,21,2024-03-13,2,",
    ],
)
def test_a_dated_table_as_people_save_it(read, content):
    assert_same(read(content).values, EXPECTED)


@pytest.mark.parametrize(
    ("content", "name", "labels"),
    [
        ("day,cases|1,10|2,12", "day", [1, 2]),
        ("cases,day|10,1|12,4", "day", [1, 4]),
        ("Time (s),cases|0.5,10|7,12", "Time (s)", [0.5, 7]),
        ("x,cases|5,10|10,12|15,", "x", [5, 10, 15]),
        ("date;cases|01.03.2024;10|02.03.2024;12", "date", pd.date_range("2024-03-01", periods=2)),
        ("month,cases|2024-03,10|2024-04,12", "month", pd.to_datetime(["2024-03", "2024-04"])),
    ],
)
def test_one_labelled_column_is_a_series(read, content, name, labels):
    values = [10.0, 12.0, GAP][: len(labels)]
    assert_same(read(content).values, pd.Series(values, pd.Index(labels, name=name), name="cases"))


def test_rows_labelled_by_name_by_several_columns_or_not_at_all(read):
    assert_equal(read("age,cases|0-4,|5-9,3|85+,1").values, {"0-4": GAP, "5-9": 3, "85+": 1})
    assert read("site,a,b|North,1,2|South,3,4").values.loc["South", "a"] == 3
    long = read("date,site,cases|2024-03-11,N,1|2024-03-11,S,2|2024-03-12,N,3").values
    assert long[pd.Timestamp("2024-03-11"), "S"] == 2
    assert_same(read("a,b|1,2|3,|8,5").values, pd.DataFrame({"a": [1.0, 3, 8], "b": [2, GAP, 5]}))


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("cases|10|NA|25", [10, GAP, 25]),
        ('cases|10|""|25', [10, GAP, 25]),
        ("Title, with a comma||cases|10|# checked|25|", [10, 25]),
        ("size|4,5|1,25|3,5", [4.5, 1.25, 3.5]),
        ('cases|""|10|""', [GAP, 10, GAP]),
        ("value,name|4.5,mean|1,sd", {"mean": 4.5, "sd": 1}),
        ("name,value|mean,4.5|sd,1|Source: the school", {"mean": 4.5, "sd": 1}),
        ("4,5|3|1,25", [4.5, 3, 1.25]),
        (",0|0,10|1,|2,25", [10, GAP, 25]),
        ("10,,25", [10, GAP, 25]),
        ("mean,sd,skew|4.5,,1", {"mean": 4.5, "sd": GAP, "skew": 1}),
        ("<1,3|<5,4", {"<1": 3, "<5": 4}),
        ("inf,rec|1,2", {"inf": 1, "rec": 2}),
        ("day,cases|1,10", {"day": 1, "cases": 10}),
        ("peak,30|total,77", {"peak": 30, "total": 77}),
    ],
)
def test_a_single_row_or_column(read, content, expected):
    data = read(content)
    assert_equal((data.values, data.remarks), (expected, []))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (
            "date,cases|2024-03-01,|2024-03-02,<5|2024-03-03,21",
            "line 3, column 'cases': '<5' is a bound",
        ),
        ("cases|<5|12", "line 2, column 'cases': '<5' is a bound"),
        ("site,cases|North,n.d.|South,3", "line 2, column 'cases': 'n.d.' is not a number"),
        ("day,mass|1,12 kg|2,13 kg", "line 2, column 'mass': '12 kg' is not a number"),
        ("cases|Inf|12", "line 2, column 'cases': 'Inf' is not a number"),
        ("cases|about 10|12", "line 2, column 'cases': 'about 10' is not a number"),
        ("name,value|mean,about 4|sd,1", "line 2, column 'value': 'about 4' is not a number"),
        ("cases|10|pending|25", "line 3, column 'cases': 'pending' is not a number"),
        ("cases|10|12||25|30", "line 4 is empty. If a value is missing there, write NA"),
        ("a,b|1,2|,|8,5", "line 3 is empty"),
        ("cases|10|12|25|30|Total,77", "line 6: 'Total' is a total"),
        ("date,cases|2024-03-01,40|2024-03-02,37|Total,77", "line 4: 'Total' is a total"),
        ("day;cases|1;40|2;37||Summe;77", "line 5: 'Summe' is a total"),
        ("day,cases|1,40|2,37|,77", "line 4: this row has no label"),
        ("day,cases|1,40|2,37|Mean,38.5", "line 4: 'Mean' is not a number"),
        (
            "date,cases|01/03/2024,1|02/03/2024,2",
            "line 2: '01/03/2024' could be 1 March 2024 or 3 January",
        ),
        ("date,cases|2024-03-01,1|2024-13-01,2", "line 3: '2024-13-01' is not a date"),
        (
            "date,cases|45352,1|45353,2",
            "line 2: 45352 looks like a spreadsheet's number for a date",
        ),
        ("day,cases,cases|1,1,2|2,3,4", "two columns are named 'cases'"),
        ("day,cases|1,10|2,12,5", "line 3: 3 values under 2 names"),
        ("day cases deaths|1 10 1|2 12", "line 3: 2 values under 3 names"),
        ("day;cases|1;1.234|2;987", "line 2, column 'cases': '1.234' could mean"),
        ("Counts|1,10|2,12", "a header that names the columns"),
        ("day,cases,se|1,10,1|2,12,-1", "line 3, column 'se': a standard error cannot be negative"),
    ],
)
def test_what_could_be_misread_is_refused_with_its_line(read, content, words):
    with pytest.raises(ValueError, match=re.escape(words)):
        read(content)


@pytest.mark.parametrize(
    "name", ["se", "SE", "sd", "Std. Error", "cases_se", "se_cases", "cases sd"]
)
def test_standard_errors_are_kept_apart_from_the_values(read, name):
    data = read(f"day,cases,{name},deaths|1,10,0.5,1|2,12,0.75,2")
    assert list(data.values) == ["cases", "deaths"]
    assert data.standard_errors.to_dict() == {"cases": {1: 0.5, 2: 0.75}}
    assert data.error_columns == {"cases": name}


def test_an_sd_beside_a_mean_is_a_summary_and_a_total_among_names_is_pointed_out(read):
    assert list(read("day,mean,sd|1,10,1|2,12,2").values) == ["mean", "sd"]
    [remark] = read("site,cases|North,40|South,37|Total,77").remarks
    assert "'Total' on line 4 is the total of the rows above" in remark


@pytest.mark.parametrize(
    ("content", "encoding", "words"),
    [
        ("cases||10|12", "utf-8", "Line 2 is skipped"),
        ("cases|pending|10|12", "utf-8", "Line 2, 'pending', is read as the header"),
        ("about 7|10|12", "utf-8", "Line 1, 'about 7', is read as the header"),
        ("décès|10|12", "cp1252", "read as cp1252"),
    ],
)
def test_a_reading_that_could_be_wrong_is_pointed_out(read, content, encoding, words):
    data = read(content, encoding)
    assert data.values == [10, 12]
    assert words in data.remarks[0]


CELLS = ["", "1", "2", "0", "2.5", "NA", "<5", "day", "se", "a b", "Total", "2024-03-01", '"', "#"]


@settings(max_examples=300)
@given(st.lists(st.lists(st.sampled_from(CELLS), max_size=4), max_size=5), st.sampled_from(",; \t"))
def test_any_jumble_of_cells_is_read_or_refused_with_a_cause(tmp_path_factory, rows, delimiter):
    path = tmp_path_factory.getbasetemp() / "jumble.csv"
    path.write_text("\n".join(map(delimiter.join, rows)))
    try:
        outcome = f"{len(read_observed(path).values)} rows"
    except ValueError as error:
        outcome = str(error)
    assert re.search(r"^[1-9] rows|line \d|no numbers", outcome)


@pytest.fixture
def book(tmp_path):
    def save(**sheets):
        book = openpyxl.Workbook()
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "data.xlsx")
        return tmp_path / "data.xlsx"

    return save


ROWS = [
    ["Flu"],
    [],
    [None, "date", "cases", "deaths"],
    [None, datetime.date(2024, 3, 11), None, 0.5],
    [None, datetime.datetime(2024, 3, 12), 1200],
    [None, "2024-03-13", "21", 2],
]


def test_a_workbook_is_read_from_the_sheet_that_holds_numbers(book):
    assert_same(read_observed(book(Notes=[["See the next sheet"]], Data=ROWS)).values, EXPECTED)
    path = book(Data=ROWS, Other=[["x"], [1.125], ["2,5"]])
    with pytest.raises(ValueError, match=r"'Data', 'Other' could each be meant.*xlsx#Data"):
        read_observed(path)
    assert read_observed(path.with_name("data.xlsx#Other")).values == [1.125, 2.5]
    with pytest.raises(ValueError, match="Did you mean 'Other'"):
        read_observed(path.with_name("data.xlsx#other"))


def test_a_formula_gives_its_saved_result_and_is_never_a_silent_gap(book, tmp_path):
    path = book(Data=[["day", "cases"], [1, 10], [2, "=B2*2"]])
    with pytest.raises(ValueError, match="line 3: the formula in B3 has no saved result"):
        read_observed(path)
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(tmp_path / "computed.xlsx", "w") as new:
        for name in old.namelist():
            new.writestr(name, re.sub(rb"</f><v ?/>|</f><v></v>", b"</f><v>20</v>", old.read(name)))
    assert read_observed(tmp_path / "computed.xlsx").values.tolist() == [10, 20]


def test_a_damaged_or_huge_workbook_is_refused(book, monkeypatch):
    path = book(Data=ROWS)
    with monkeypatch.context() as patch, pytest.raises(ValueError, match="over the limit"):
        patch.setattr(workbook, "MOST_UNPACKED_BYTES", 100) or read_observed(path)
    path.write_bytes(path.read_bytes()[:-200])
    with pytest.raises(ValueError, match="no readable"):
        read_observed(path)
