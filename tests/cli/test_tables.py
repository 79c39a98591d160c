from pathlib import Path

import pytest

import bayesabc
from bayesabc.problem.parameters import Parameters
from bayesabc.study import campaign_of
from bayesabc.tables import grid
from bayesabc.tables.observed import read_observed

CLEAN = "id,größe,days in bed\n0,1000,-0.25\n1,2.5,3\n2,NA,1\n"
EXPECTED = [[1000, -0.25], [2.5, 3]]


@pytest.fixture
def study(cli):
    study = bayesabc.Study({"a": (0, 1)}, observed={"größe": 1, "days in bed": 2}, store="s.db")
    study.ask(3)
    return study


@pytest.mark.parametrize(
    "content",
    [
        *(
            CLEAN.encode(name)
            for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252", "cp850")
        ),
        CLEAN.replace("\n", "\r").encode("mac_roman"),
        CLEAN.replace(",", "\t").replace("\n", "\r\n"),
        "sep=;\n" + CLEAN.replace(",", ";").replace(".", ",").replace("1000", "1.000,0"),
        CLEAN.replace("2.5", '"2,5"').replace("-0.25", '"−0,25"'),
        CLEAN.replace("1000", "1.0D+03").replace("2.5", "0.25d1"),
        '"","id","größe","days.in.bed"\n"1",0,1000,-0.25\n"2",1,2.5,3\n"3",2,NA,1\n',
        '"id" "größe" "days.in.bed"\n"1" 0 1000 -0.25\n"2" 1 2.5 3\n"3" 2 NA 1\n',
        " Days_in_bed , note, ID ,GRÖSSE,\n-0.25,x,0,1000,\n3,y,1.0,2.5,\n1,z,2,NaN,\n",
        'Results by id, "final\n,,\n\n' + CLEAN.replace("\n1,", "\n,,\n\n# later\n1,"),
        "# id größe days_in_bed\n0.0e+00 1.0e+03 -2.5e-01\n1 2.5 3\n2 nan 1\n",
        CLEAN.replace("\n1,", "\n\ufeffid,größe,days in bed\n1,"),
        "id,größe,days in bed,error\n0,1000,-0.25,NA\n1,2.5,3,\n2,,,out of memory\n",
    ],
)
def test_files_as_people_save_them_give_the_clean_result(cli, study, content):
    Path("r.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    cli("tell s.db r.csv")
    table = (
        campaign_of(bayesabc.load("s.db")).record().table(Parameters(("a",)), with_summaries=True)
    )
    assert table[["größe", "days in bed"]][:2].to_numpy().tolist() == EXPECTED
    assert table["status"].tolist() == ["done", "done", "failed"]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (
            CLEAN.replace("1000", '"1,000"'),
            "line 2, column 'größe': '1,000' could mean 1.000 or 1000",
        ),
        ("id;größe;days in bed\n0;1.000;0,25\n", "line 2, column 'größe': '1.000' could mean"),
        (CLEAN.replace("2.5", "2,5"), "line 3: 4 cells, but the header has 3"),
        ("id,größe,days in bed\n1,0,5,2\n2,1,5,3\n", "line 2: 4 cells"),
        (CLEAN.replace("NA", ""), "line 4, column 'größe': empty. Write NA"),
        (CLEAN.replace("NA", "03-Jan"), "line 4, column 'größe': '03-Jan' is not a number"),
        (CLEAN.replace("2,NA", "#REF!,NA"), "line 4, column 'id': '#REF!' is not a number"),
        (CLEAN.replace("2,NA", "7,NA"), "line 4: id 7 is no trial"),
        (CLEAN.replace("2,NA", "1,9"), "line 4: id 1 was already told"),
        (CLEAN.replace("in bed", "in bd"), "line 1: the header has no column 'days in bed'. Is it"),
        (CLEAN.replace("bed\n", "bed,id\n"), "2 columns are named 'id'"),
        (CLEAN.partition("\n")[2], "found no header"),
        ("a,größe,days in bed\n0.5,1,2\n", "use `bayesabc import`"),
        ("PK\x03\x04...", "Save it as CSV"),
    ],
)
def test_an_ambiguous_or_wrong_file_is_refused_whole(cli, study, content, words):
    Path("good.csv").write_text(CLEAN.partition("1,2.5")[0])
    Path("r.csv").write_text(content)
    message = cli("tell s.db good.csv r.csv", 2).stderr
    assert message.startswith("Error: r.csv: ")
    assert words in message
    assert len(study.simulations) == 0


@pytest.mark.parametrize("limit", ["MOST_BYTES", "MOST_ROWS", "MOST_COLUMNS"])
def test_a_file_past_a_limit_is_refused(cli, study, monkeypatch, limit):
    monkeypatch.setattr(grid, limit, 2)
    Path("r.csv").write_text(CLEAN)
    assert "over the limit" in cli("tell s.db r.csv", 2).stderr


def test_import_is_whole_or_nothing_and_tells_names_apart_by_case(cli):
    study = bayesabc.Study({"L": (0, 1), "l": (2, 3)}, observed=[0, 0], store="s.db")
    rows = "l,s2,L,s1\n2.5,20,0.5,10\n2.1,21,{},11\n"
    Path("r.csv").write_text(rows.format(7))
    assert (
        "line 3: The parameters {'L': 7.0, 'l': 2.1} lie outside"
        in cli("import s.db r.csv", 2).stderr
    )
    assert len(study.simulations) == 0
    Path("r.csv").write_text(rows.format(0.1))
    cli("import s.db r.csv")
    assert study.simulations["L"].tolist() == [0.5, 0.1]
    assert campaign_of(study).ledger.finished[1].summaries.tolist() == [11, 21]


def test_rows_that_import_skips_use_up_no_id_and_no_seed(cli):
    study = bayesabc.Study({"a": (0, 1)}, store="s.db")
    study.add({"a": 0.5}, 1.0)
    Path("r.csv").write_text("a,discrepancy\n0.5,1\n0.25,2\n")
    assert "Added 1 simulations; 1 were there already" in cli("import s.db r.csv").stderr
    assert study.ask(1)[0].id == 2
    assert len({trial.seed for trial in campaign_of(study).ledger.trials}) == 3


def test_a_first_column_of_seconds_shows_the_decimal_mark(cli, study):
    Path("r.csv").write_text("seconds\tid\tgröße\tdays in bed\n0,5\t0\t1,250\t3\n")
    cli("tell s.db r.csv")
    assert study.simulations["seconds"].tolist() == [0.5]
    assert campaign_of(study).ledger.finished[0].summaries.tolist() == [3, 1.25]


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("mean,sd\n4.2,1\n", {"mean": 4.2, "sd": 1}),
        ("Title\n\nmean;sd;\n4,2;1;\n", {"mean": 4.2, "sd": 1}),
        ('"","mean","sd"\n"1",4.2,1\n', {"mean": 4.2, "sd": 1}),
        ('"","x"\n"mean",4.2\n"sd",1\n', {"mean": 4.2, "sd": 1}),
        ("name\tvalue\nmean\t4.2\nsd\t1\n", {"mean": 4.2, "sd": 1}),
        ("4.2 1.0D+00\n", [4.2, 1]),
        ('"","x"\n"1",4.2\n"2",1\n', [4.2, 1]),
        ("value\n4.2\n1\n", [4.2, 1]),
        ("4,2\n", "could be one number or two"),
        ("4,2\n1,3\n", "one row or one column"),
        ("mean,sd\n4,2,1\n", "3 values under 2 names"),
        ("", "no numbers"),
    ],
)
def test_observed_summaries_from_a_file(tmp_path, content, expected):
    (path := tmp_path / "observed.csv").write_text(content)
    if isinstance(expected, str):
        with pytest.raises(ValueError, match=expected):
            read_observed(path)
    else:
        assert read_observed(path).values == expected
