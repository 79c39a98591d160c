"""A program's table, matched to the data. In the contents below, `|` ends a line."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_equal
from support import quick

from bayesabc import Command, load
from bayesabc.problem.outputs import Outputs
from bayesabc.problem.pairing import paired
from bayesabc.running.programs.command import run_unlabelled

pytestmark = pytest.mark.filterwarnings("ignore::bayesabc.ReliabilityWarning")

DAYS = pd.Series([0.0, 0.0], pd.Index([3, 2], name="day"), name="cases")
DATES = DAYS.set_axis(pd.DatetimeIndex(["2024-03-13", "2024-03-12"], name="date"))
SITES = DAYS.set_axis(pd.MultiIndex.from_tuples([(1, "b"), (2, "a")], names=["day", "site"]))


@pytest.fixture
def writing(tmp_path):
    def command(content, encoding="utf-8"):
        (tmp_path / "table").write_bytes(f"{content}\n".replace("|", "\n").encode(encoding))
        return Command(["cp", tmp_path / "table", "out"], output="out", scratch=tmp_path / "runs")

    return command


def compared(command, observed):
    outputs = Outputs(observed)
    output = outputs.arranged(run_unlabelled(command, {}, 0))
    return paired(outputs, [], [({}, output)]).observation.select(output).tolist()


@pytest.mark.parametrize(
    "content",
    [
        "day,deaths,cases|1,0,10|2,0,20.5|3,1,30|4,1,40",
        "CASES;Day|30;3|20,5;2",
        "# solver 1.2|#  t  cases  deaths|  2.0  2.05D+01  *****|  3.0  3.0D+01  -nan(ind)",
        "Model 7, run of 2024-03-01||time\tcases\r|2\t20.5\r|3\t30\r|Total\t50.5|Done.",
        "   time (d)   cases  depth [m]|   ----   -----  ---|  2  20.5  1|  3  30  1",
        "t,y,cases|d,mg/L,count|2,0,20.5|3,0,30",
        "# day y cases|# [d] [-] [1/d]|# --------|2 0 20.5|3 0 30",
        'day,y,cases|2,"1,200.5",20.5|3,"1,300.0",30',
        "day y cases| 1.0   1.0  0.1D+02| 2.0******0.205D+02| 3.0-100.0  0.3D+02",
        "x,cases|1.5,1|2.0000000000000004,20.5|2.9999999999999996,30",
        '"","time","cases"|"1",2,20.5|"2",3,30',
        '"time" "cases"|"1" 2 20.5|"2" 3 30',
        ",cases|1,10|2,20.5|3,30",
        "day,cases,state|1,1,ok|1,2,event|2,20.5,ok|3,30,ok",
        "date,day,cases|2024-03-12,2,20.5|2024-03-13,3,30",
        "deaths,cases|7,30|8,20.5",
        "time,infected|2,20.5|3,30|4,40",
    ],
)
def test_rows_and_columns_are_found_by_label(writing, content):
    assert compared(writing(content), DAYS) == [30, 20.5]


@pytest.mark.parametrize(
    ("observed", "content"),
    [
        (DATES, "day,when,cases|1,12.03.2024,20.5|2,13.03.2024,30|3,14.03.2024,1"),
        (DATES, "date cases|20240312 20.5|20240313 30"),
        (DATES, "2024-03-12,20.5|2024-03-13,30"),
        (DATES.to_frame().reset_index(), "cases,date|20.5,2024-03-12|30,2024-03-13"),
        (SITES, "site,day,cases|a,1,0|b,1,30|a,2,20.5|b,2,0"),
        ({"time": 0, "size": 0}, "size,time,other|20.5,30,1"),
        ({"mean": 0, "sd": 0}, "name,value|sd,20.5|mean,30"),
        ({"mean": 0, "sd": 0}, "sd = 20.5|mean = 30"),
        (pd.Series({"mean": 0, "sd": 0}), '"","sd","mean"|"1",20.5,30'),
        ({"y": [0, 0]}, "x,y|1,30|2,20.5"),
        ([0, 0], "t,y|1,30|2,20.5"),
        (pd.DataFrame({"age": [0, 0]}), "age,size|30,1|20.5,2"),
    ],
)
def test_other_forms_of_data(writing, observed, content):
    assert compared(writing(content), observed) == [30, 20.5]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_direct_run_gives_a_labelled_frame(writing, encoding):
    table = writing("t,Größe,y|1,5,NA|2,6,inf", encoding).run({}, 0)
    assert (table.index.name, table.index.tolist(), list(table)) == ("t", [1, 2], ["Größe", "y"])
    assert_equal(table.to_numpy(), [[5, np.nan], [6, np.inf]])


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("day,cases|1,10|2,20", "no value for '3'"),
        ("day,cases|2,10|2,20|3,30", "'2' repeated"),
        ("cases|10|20|30|40", "none of which holds the labels of the 2 observed rows"),
        ("day,cases|1,1|2,2|3,oops", "line 4, column 'cases': 'oops' is no number"),
        ("day cases y|2 1 1|3 1.0-2.0", "line 3: 2 values under 3 names"),
        ("date,cases|01/03/2024,1|02/03/2024,2", "could be 1 March 2024 or 3 January"),
        ("day\tcases|2\t1,200|3\t1.5", "could mean 1.200 or 1200"),
        ("day,cases", "found no numbers"),
        ("", "found no numbers"),
    ],
)
def test_what_cannot_be_matched_says_why(writing, content, words):
    with pytest.raises((RuntimeError, ValueError), match=words):
        compared(writing(content), DAYS)


def test_a_worker_reads_a_table_without_pandas(writing, tmp_path):
    writing("date,cases|2024-03-12,1|2024-03-13,2")
    script = (
        "import sys; from bayesabc import Command, Trial; import bayesabc.running.backends.worker; "
        "from bayesabc.running.backends.attempt import attempt; "
        "command = Command(['cp', 'table', 'out'], output='out'); "
        "print(attempt(command, Trial(0, {}, 0)).error, {'pandas', 'scipy'} & set(sys.modules))"
    )
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
    assert printed == "None set()\n"


def test_the_store_keeps_the_whole_table_and_other_data_can_reuse_it(tmp_path):
    script = 'BEGIN { srand({seed}); print "t,twice,cases"; while (t++ < 5) '
    script += 'print t "," 2 * t * {a} + rand() - 0.5 "," t * {a} + rand() - 0.5 }'
    command, store = Command(["awk", script], output="stdout.log"), tmp_path / "s.db"
    observed = pd.Series([4.5, np.nan, 1.5], pd.Index([3, 2, 1], name="day"), name="cases")
    result = quick(command, {"a": (0, 3)}, 20, observed=observed, store=store, workers=2)
    assert result.sample()["a"].mean() == pytest.approx(1.5, abs=0.15)
    output = load(store).outputs[0]
    assert (output.index.tolist(), list(output)) == ([1, 2, 3, 4, 5], ["twice", "cases"])
    other = pd.DataFrame({"twice": [10.4, 13.0]}, pd.Index([4, 5], name="day"))
    result = quick(command, {"a": (0, 3)}, 0, observed=other, reuse=store)
    assert result.sample()["a"].mean() == pytest.approx(1.3, abs=0.1)
