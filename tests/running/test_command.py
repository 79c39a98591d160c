import sys

import numpy as np
import pytest
from numpy.testing import assert_equal
from support import SQUARE, is_gone, quick, wait_until

from bayesabc import Command, Study

pytestmark = pytest.mark.filterwarnings("ignore::bayesabc.ReliabilityWarning")


@pytest.fixture
def shell(tmp_path):
    return lambda script, *arguments, **options: Command(
        ["sh", "-c", script, "sh", *arguments], scratch=tmp_path / "runs", **options
    )


def test_parameters_and_seeds_arrive_exactly(shell):
    command = shell('echo noise; echo "$1" "${2#b=}" "$3"; echo', "{a}", "b={b}", "{seed}")
    observed = {"z": 0, "pair": [0, 0]}
    result = quick(command, budget=10, observed=observed, distance=lambda s, o: s["pair"][1])
    assert result.simulations["discrepancy"].tolist() == [
        t.seed for t in Study(SQUARE, seed=1).ask(10)
    ]
    value, tiny, seed = command({"a": 0.1 + 0.2, "b": -1e-300}, np.random.default_rng(0))
    assert (value, tiny) == (0.1 + 0.2, -1e-300)
    assert 0 <= seed < 2**31


def test_arguments_meet_no_shell_and_braces_can_be_literal(tmp_path):
    (tmp_path / "model.py").write_text("import sys; print(len(sys.argv[1]), len(sys.argv[2]))")
    command = Command([sys.executable, "model.py", "$(id); {1, 2}", "{{a}}"], directory=tmp_path)
    assert command.run({"a": 1}, 0).tolist() == [13, 3]
    command = Command([sys.executable, "{directory}/model.py", "a", "{seed}"], directory=tmp_path)
    (tmp_path / "77").touch()
    assert command.run({}, 77).tolist() == [1, 2]


@pytest.mark.parametrize(
    ("printed", "numbers"),
    [
        ("  1.0D+03 -2.5d-1\\r", [1000, -0.25]),
        ("[1] 1.5 NA Inf", [1.5, np.nan, np.inf]),
        ("[1.5, 2]", [1.5, 2]),
        ("1,2;3", [1, 2, 3]),
        ("0.1234-105", 0.1234e-105),
    ],
)
def test_numbers_as_other_languages_print_them(shell, printed, numbers):
    assert_equal(shell(f"printf '{printed}\\n'").run({}, 0), numbers)


def test_a_named_file_is_read_and_folders_are_kept_only_on_request(shell, tmp_path):
    script = "ls -A | grep -c out > seen; echo 7 >> seen; mv seen out.txt; echo words"
    for keep, left in ((False, 0), (True, 1), (True, 2)):
        assert shell(script, output="out.txt", keep=keep).run({}, 0)[-1] == 7
        assert len(list((tmp_path / "runs").iterdir())) == left


@pytest.mark.parametrize(
    ("script", "options", "words"),
    [
        ("echo 1; echo singular >&2; exit 3", {}, r"(?s)status 3.*singular"),
        ("echo singular >&2; echo result: 1", {}, r"(?s)should be numbers.*singular"),
        ("echo singular >&2", {"output": "out.txt"}, "wrote no file"),
        ("echo singular >&2; echo '[7] 1 2'", {}, "wrap over several lines"),
        ("echo singular >&2; head -c 3000000 /dev/zero | tr '\\0' 1", {}, "bytes long"),
    ],
)
def test_a_failure_keeps_its_folder_and_standard_error(shell, tmp_path, script, options, words):
    with pytest.raises(RuntimeError, match=words) as caught:
        shell(script, **options).run({}, 0)
    [folder] = (tmp_path / "runs").iterdir()
    assert str(folder) in str(caught.value)
    assert (folder / "stderr.log").read_text() == "singular\n"


def test_a_flood_of_output_is_bounded(shell, tmp_path):
    flood = "yes progress | head -c 30000000"
    assert shell(f"{flood}; {flood} >&2; printf '\\n4\\n'", keep=True).run({}, 0) == 4
    assert sum(path.stat().st_size for path in tmp_path.rglob("*.log")) <= 2**21


def test_a_timeout_ends_even_the_programs_orphans_and_keeps_its_folder(shell, tmp_path):
    script = 'case $1 in 2.*) (sleep 600 & echo $! >&2); sleep 600;; esac; echo "$1"'
    options = {"budget": 8, "initial_design": 8, "batch_size": 8, "timeout": 2}
    # An even design of eight has a point in each eighth of the prior.
    table = quick(shell(script, "{a}"), {"a": (-5, 3)}, **options).simulations
    assert table["status"].eq("timeout").tolist() == (table["a"] >= 2).tolist()
    [log] = (tmp_path / "runs").glob("*/stderr.log")
    wait_until(lambda: is_gone(int(log.read_text())))


def test_a_program_killed_from_outside_is_retried(shell, tmp_path):
    command = shell(
        '[ -e "$2" ] || { touch "$2"; kill -9 $$; }; echo "$1"', "{a}", tmp_path / "died"
    )
    table = quick(command, budget=10).simulations
    assert table["discrepancy"].equals(table["a"])


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Command("Rscript model.R"), "pass a list"),
        (lambda: Command(["echo"], output="../shared.txt"), "scratch folder"),
        (lambda: quick(Command(["no-such-program", "{a}"])), "was not found"),
        (lambda: quick(Command(["echo", "{sead}"])), r"Did you mean \{seed\}"),
        (lambda: quick(Command(["echo", "{a}", "{b}"])), "gave 2 numbers"),
    ],
)
def test_mistakes_show_at_once(make, words):
    with pytest.raises((TypeError, ValueError), match=words):
        make()
