"""Data files against programs, from a study file. In the contents below, `|` ends a line."""

import io
import re
import sys
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from bayesabc import load

STUDY = """budget = 30
seed = 1
workers = 1
batch_size = 10
observed = "{data}"
noise = {noise}
{top}
[prior]
k = [0.05, 1]
[simulator]
command = ["awk", '''BEGIN {{ k = {{k}}; {script} }}''']
output = {output}
"""
DECAY = "1,7.41|2,5.49|4,3.01|8,0.91"


def writing(header, line, times="t = 0; t < 10; t++", file="out"):
    return f'print "{header}" > "{file}"; for ({times}) print {line} > "{file}";'


def decaying(header, times="t = 0; t < 10; t++"):
    return writing(header, 't "," 10 * exp(-k * t)', times)


def study(data, script, top="", output='"out"', name="data.csv", sd="sd = 0.05"):
    if data:
        Path(name).write_text(f"{data}\n".replace("|", "\n"), "utf-8")
    noise = f'{{ distribution = "normal"{", " * bool(sd)}{sd} }}'
    Path("s.toml").write_text(
        STUDY.format(data=name, script=script, top=top, output=output, noise=noise), "utf-8"
    )


def rate(cli):
    printed = " ".join(cli("run s.toml").stdout.split())
    return load("s.db").result().sample(500)["k"].mean(), printed


def said(done):
    return " ".join(done.output.split())


def advised(done):
    """The first line of `layout` that a message shows, which must be valid."""
    line = re.search(r"`(layout = .*?)`", said(done))[1]
    assert tomllib.loads(line)
    return line


@pytest.mark.slow
@pytest.mark.parametrize(
    ("data", "header", "statement"),
    [
        (f"time_hr,y|{DECAY}", "time_hr,y", "4 values of `y`, paired by `time_hr`."),
        (f"doy,y|{DECAY}", "t,y", "4 values of `y`, paired by `doy`."),
        (f"time,y|{DECAY}", "elapsed,conc", "4 values of `y`, paired by `time`."),
        ("time,y|1,7.44|1,7.38|4,3.01|8,0.91", "time,y", "replicates of 3 simulated values"),
        ("time,rep1,rep2|1,7.44,7.38|4,3.01,NA", "time,y", "replicates of 2 simulated values"),
        ("hrs,n,y|1,1,7.44|1,2,7.38|4,1,3.03|4,2,2.99", "hrs,y", "paired by `hrs` and `n`"),
        ("subject,time,y|7,1,7.41|7,2,5.49|9,1,7.4|9,8,0.91", "t,y", "`subject` and `time`"),
    ],
)
def test_the_rate_is_found_whatever_the_times_are_called(cli, data, header, statement):
    study(data, decaying(header))
    assert statement.rstrip(".") in said(cli("check s.toml"))
    k, printed = rate(cli)
    assert k == pytest.approx(0.30, abs=0.005)
    assert statement in printed


def test_numbered_wells_label_the_rows_and_keep_their_standard_errors(cli):
    script = 'print "well,head\\n0107," 2 * k "\\n0251," 5 * k "\\n0412," 10 * k > "out"'
    study("well,head,se|0412,3,0.1|0107,0.6,0.1|0251,4,50", script, sd="")
    k, printed = rate(cli)
    assert k == pytest.approx(0.3, abs=0.005)
    assert "3 values of `head`, paired by `well`" in printed


@pytest.mark.slow
@pytest.mark.parametrize("name", ["time", "time_hr"])
def test_other_times_are_refused_until_they_are_interpolated_and_no_run_is_lost(cli, name):
    data = f"{name},y|0.9,7.63|2.7,4.45|4.6,2.52|6.5,1.42"
    study(data, decaying(f"{name},y", "t = 2; t < 9; t += 2"))
    for command in ("check", "run"):
        assert "`interpolate = true`" in said(cli(f"{command} s.toml", status=2))
    study(data, decaying(f"{name},y", "t = 2; t < 9; t += 2"), "interpolate = true")
    assert "Nothing is extrapolated" in said(cli("check s.toml", status=2))
    Path("s.db").unlink()
    study(data, decaying(f"{name},y", "t = 0; t < 7.1; t += 0.25"), "interpolate = true")
    k, printed = rate(cli)
    assert k == pytest.approx(0.3, abs=0.005)
    assert "interpolated for 3 of them" in printed


def test_check_fails_on_a_doubt_and_passes_with_the_line_that_it_shows(cli):
    script = writing("t,fast,slow", 't "," 10 * exp(-k * t) "," 10 * exp(-k * t / 2)')
    study("t,y,z|1,7.41,8.61|4,3.01,5.49", script)
    assert advised(cli("check s.toml", status=2)) == 'layout = { outputs = { y = "fast" } }'
    study("", script, 'layout = { outputs = { y = "fast", z = "slow" } }')
    assert "No check found a problem" in said(cli("check s.toml"))


@pytest.mark.parametrize(("cell", "code"), [("-9999", "-9999"), ("-999.0", "-999"), ("M", '"M"')])
def test_a_code_for_a_gap_is_named_and_can_be_declared(cli, cell, code):
    study(f"time_hr,y|{DECAY}|9,{cell}", decaying("time_hr,y"))
    done, line = cli("check s.toml", status=2), f"layout = {{ missing = [{code}] }}"
    assert (
        "line 6" in said(done) if cell == "M" else advised(done) == line and "`y[9]`" in said(done)
    )
    study("", decaying("time_hr,y"), line)
    assert "4 values of `y`" in said(cli("check s.toml"))


def test_only_the_named_values_are_compared_and_the_times_are_still_found(cli):
    data = "time_hr,rain,y,note|1,0,7.41,|2,<1,5.49,wet|4,3,3.01,|8,0,0.91,"
    study(data, decaying("time_hr,y"), 'layout = { values = ["y"] }')
    assert "4 values of `y`, paired by `time_hr`" in said(cli("check s.toml"))
    study(data, decaying("time_hr,y"), 'layout = { values = ["yy"] }')
    assert "'yy', which is no column" in said(cli("check s.toml", status=2))


@pytest.mark.slow
def test_the_user_says_which_of_the_outputs_columns_is_which(cli):
    header = '\\"SIMULATED EQUIVALENT\\" \\"OBSERVED VALUE\\" \\"OBSERVATION NAME\\"'
    script = writing(header, 't * k, 99, "h" t', "t = 3; t > 0; t--")
    study("name,head|h1,0.3|h3,0.9", script)
    assert "SIMULATED EQUIVALENT" in advised(cli("check s.toml", status=2))
    study("", script, 'layout = { outputs = { head = "SIMULATED EQUIVALENT" } }')
    assert rate(cli)[0] == pytest.approx(0.3, abs=0.01)
    cli("export s.toml --simulations runs.csv")
    Path("s.db").unlink()
    assert "30" in said(cli("import s.toml runs.csv"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("data", "top", "names"),
    [
        ("time,flow,head|1,0.6,7.41|4,2.4,3.01", "", ("head", "flow")),
        ("what,time,value|head,1,7.41|flow,4,2.4", "", ("head", "flow")),
        ("time,flows,heads|1,0.6,7.41|4,2.4,3.01", "", ("value", "value")),
        (
            "time,q,h|1,0.6,7.41|4,2.4,3.01",
            'layout.outputs = { q = "flows.csv:value", h = "heads.csv:value" }',
            ("value", "value"),
        ),
    ],
)
def test_several_output_files(cli, data, top, names):
    script = writing(f"time,{names[0]}", 't "," 10 * exp(-k * t)', file="heads.csv")
    script += writing(f"time,{names[1]}", 't "," 2 * k * t', "t = 1; t < 6; t++", "flows.csv")
    study(data, script, top, '["heads.csv", "flows.csv"]')
    assert rate(cli)[0] == pytest.approx(0.3, abs=0.005)
    assert list(load("s.db").result().outputs[0]) == ["heads.csv", "flows.csv"]


MODEL = """import sys, numpy as np, xarray as xr
days = np.arange(10.0)
head = np.outer([1, 2, 3], 10 * np.exp(-float(sys.argv[1]) * days))
time = ("time", days, {"units": "days since 2024-03-01", "calendar": sys.argv[2]})
names = ("station", np.array([b"east", b"north", b"west"]))
model = xr.Dataset({"head": (("station", "time"), head), "name": names, "crs": 0}, {"time": time})
model.to_netcdf("out.nc", engine=sys.argv[3])
"""


@pytest.mark.slow
@pytest.mark.parametrize(("calendar", "engine"), [("standard", "scipy"), ("noleap", "h5netcdf")])
def test_netcdf_as_data_and_as_output(cli, calendar, engine):
    coords = {"time": pd.to_datetime(["2024-03-02", "2024-03-05"]), "station": ["west", "east"]}
    heads = [[22.23, 7.41], [np.nan, 3.01]]
    data = xr.Dataset({"head": (("time", "station"), heads), "height": 12.0}, coords)
    data.to_netcdf("data.nc", engine=engine, encoding={"head": {"_FillValue": -9999.0}})
    Path("model.py").write_text(MODEL)
    study("", "", output='"out.nc"', name="data.nc")
    command = f"command = {[sys.executable, 'model.py', '{k}', calendar, engine]}"
    Path("s.toml").write_text(re.sub("command = .*", command, Path("s.toml").read_text()))
    printed = said(cli("check s.toml --runs 3", status=0))
    assert "3 values of `head`, paired by `time` and `station`" in printed
    k = float(re.search(r"at k = ([\d.]+)", printed)[1])
    simulated = float(re.search(r"head\[2024-03-05, east\] 3.01 ([\d.]+)", printed)[1])
    assert simulated == pytest.approx(10 * np.exp(-4 * k), rel=2e-3)


def test_a_damaged_netcdf_file_is_refused_with_the_cause(cli):
    Path("data.nc").write_bytes(b"CDF\x01\x00\x00")
    study("", "", name="data.nc")
    assert "is no readable NetCDF" in said(cli("check s.toml", status=2))


@pytest.mark.slow
@pytest.mark.parametrize(
    "observed", ["{ k = 1, status = 2 }", '{ "two\\nlines" = 1, "-1" = 2 }', '{ "=a" = 1, id = 2 }']
)
def test_our_own_export_is_read_back(cli, observed):
    study("", 'print k, 2 * k > "out"')
    Path("s.toml").write_text(Path("s.toml").read_text().replace('"data.csv"', observed))
    cli("run s.toml")
    cli("export s.toml --simulations runs.csv")
    Path("s.db").rename("first.db")
    cli("import s.toml runs.csv")
    first, second = (load(name).result().outputs[7] for name in ("first.db", "s.db"))
    assert list(second.values()) == first.tolist()


@pytest.mark.slow
def test_an_export_under_inferred_labels_is_read_into_a_new_store(cli):
    study(f"time_hr,y|{DECAY}", decaying("time_hr,y"))
    k = rate(cli)[0]
    cli("export s.toml --simulations runs.csv")
    assert "y[8]" in pd.read_csv(io.StringIO(Path("runs.csv").read_text()))
    Path("s.db").unlink()
    cli("import s.toml runs.csv")
    assert load("s.db").result().sample(500)["k"].mean() == pytest.approx(k, abs=0.002)
