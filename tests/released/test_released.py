"""The two promises: what was written or stored with a release still works."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from released.stores import QUIET, STUDIES
from support import codes

import bayesabc

HERE = Path(__file__).parent
pytestmark = pytest.mark.filterwarnings("ignore::bayesabc.ReliabilityWarning")


@pytest.mark.slow
@pytest.mark.long
@pytest.mark.parametrize("name", ["program.py", "second_program.py"])
def test_a_program_written_against_a_release_still_works(tmp_path, name):
    printed = subprocess.check_output([sys.executable, HERE / name], cwd=tmp_path, text=True)
    assert printed == "done\n"


def opened(name, folder):
    store = Path(shutil.copy(HERE / f"{name}.db", folder))
    study = bayesabc.load(store, summarise=STUDIES[name].get("summarise"))
    held = json.loads((HERE / "stores.json").read_text())[name]
    assert study.simulations[["rate", "status"]].to_dict("list") == held
    assert len(study.outputs) == held["status"].count("done")
    assert store.read_bytes() == (HERE / store.name).read_bytes()
    return store, study


@pytest.mark.parametrize("name", ["solver", "summarised", "mispaired"])
def test_a_store_of_the_second_release_opens_whole_and_resumes(tmp_path, name):
    store, study = opened(name, tmp_path)
    resumed = bayesabc.infer(budget=50, store=store, **STUDIES[name], **QUIET)
    assert len(resumed.simulations) == 50
    for result in (study.result(), resumed):
        assert result.sample(500)["rate"].mean() == pytest.approx(0.3, abs=0.025)


def test_runs_that_cannot_be_paired_open_with_a_warning_and_are_not_added_to(tmp_path):
    store, study = opened("unpairable", tmp_path)
    assert "pairing_doubtful" in codes(study.result())
    with pytest.raises(ValueError, match="interpolate"):
        bayesabc.infer(budget=50, store=store, **STUDIES["unpairable"], **QUIET)
