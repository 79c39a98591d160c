"""Data as laboratories keep them. In the contents below, `|` ends a line."""

import pytest
import xlsxwriter

from bayesabc.data.pairing.stated import StatedLayout
from bayesabc.running.programs.command_output import last_line
from bayesabc.tables.observed import read_observed


@pytest.fixture
def read(tmp_path):
    def read(content, **layout):
        (tmp_path / "data.csv").write_text(f"{content}\n".replace("|", "\n"), "utf-8")
        return read_observed(tmp_path / "data.csv", layout=StatedLayout(**layout))

    return read


@pytest.mark.parametrize("units", ["h,degC,mg/L", "(h),(°C),(mg/L)", ",°C,mM/kg", "h,NTU,mg/L"])
def test_a_line_of_units_is_no_header(read, units):
    table = read(f"time,temp,conc|{units}|1,20,0.5|2,21,0.25").values
    assert table.to_dict() == {"temp": {1: 20, 2: 21}, "conc": {1: 0.5, 2: 0.25}}


def test_a_header_whose_names_could_be_units_stays(read):
    assert read("Site,North|day,count|1,5|2,7").values.name == "count"


@pytest.mark.parametrize(
    "content",
    [
        '"","day","cases"|"1",0,10|"2",1,20|"4",3,40',
        ",day,cases|7,0,10|2,1,20|5,3,40",
        "day cases|1 0 10|2 1 20|3 3 40",
    ],
    ids=["filtered", "sorted", "unquoted"],
)
def test_row_numbers_give_way_to_the_real_labels(read, content):
    cases = read(content).values
    assert (cases.index.name, cases.to_dict()) == ("day", {0: 10, 1: 20, 3: 40})


def test_selenium_is_data_among_elements_and_an_error_elsewhere(read):
    assert list(read("site,Zn,Se|north,4,1|south,5,2").values) == ["Zn", "Se"]
    assert read("Site,Cases,Se|north,4,1|south,5,2").error_columns == {"Cases": "Se"}


def test_sites_may_be_numbered_in_the_header(read):
    assert list(read("day,101,102|1,2.5,3|2,3.5,4").values) == ["101", "102"]


def test_a_formula_that_a_library_left_at_zero_is_refused(tmp_path):
    def saved(*result):
        with xlsxwriter.Workbook(tmp_path / "data.xlsx") as book:
            sheet = book.add_worksheet()
            sheet.write_column("A1", ["level", 0, 5])
            sheet.write_formula("A4", "=1*10", None, *result)
        return tmp_path / "data.xlsx"

    assert read_observed(saved(10)).values == [0, 5, 10]
    with pytest.raises(ValueError, match="A4 has no saved result"):
        read_observed(saved())


def test_fortrans_repeat_counts():
    assert last_line(b" 3*0., 1.5,2*1.0D+01").tolist() == [0, 0, 0, 1.5, 10, 10]
    with pytest.raises(ValueError, match="should be numbers"):
        last_line(b"1.5*2")
