"""Templates: what is filled in, what is not, and fields of fixed width."""

import codecs
import warnings

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from support import codes, quick

from bayesabc import Command, ReliabilityWarning, load
from bayesabc.findings import EarlyWarning
from bayesabc.running.fingerprint import version_of
from bayesabc.running.programs.placeholders import Placeholder

pytestmark = pytest.mark.filterwarnings("ignore::bayesabc.ReliabilityWarning")

PARAMS = {"rate": 0.25, "n": 7, "µ": -1.5, "k.on": 3.0}


@pytest.fixture
def filled(tmp_path):
    """The bytes that the program finds."""

    def fill(content):
        (tmp_path / "in.cfg").write_bytes(content)
        script = ["sh", "-c", 'cp in.cfg "$0"; echo 1', "{directory}/seen"]
        Command(script, templates=["in.cfg"], directory=tmp_path).run(PARAMS, 42)
        assert (tmp_path / "in.cfg").read_bytes() == content
        return (tmp_path / "seen").read_bytes()

    return fill


@pytest.fixture
def reader(tmp_path):
    """A program whose discrepancy is the first word of its template, squared."""

    def make(text):
        (tmp_path / "in.cfg").write_text(text)
        program = ["awk", "NR == 1 { print $1 * $1 }", "in.cfg"]
        return Command(program, templates=["in.cfg"], directory=tmp_path, scratch="runs")

    return make


def early_warnings(*arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", EarlyWarning)
        quick(*arguments, **{"budget": 10} | options)
    return " ".join(str(each.message) for each in caught if each.category is EarlyWarning)


@pytest.mark.parametrize(
    ("template", "expected"),
    [
        ('{"a": {"rate": {rate}}, "n": [{n}]}', '{"a": {"rate": 0.25}, "n": [7]}'),
        ("&run rate={rate}, seed={seed} /", "&run rate=0.25, seed=42 /"),
        ("{{rate},{n}} {k.on}{µ}", "{0.25,7} 3.0-1.5"),
        ("{rate:8.3f}{n:5d}{µ:10.2E}|{n:<3}|{seed:010d}", "   0.250    7 -1.50E+00|7  |0000000042"),
        ("{rate:.1e} {k.on:3d} {rate:+.2f} {rate: .2f}", "2.5e-01   3 +0.25  0.25"),
    ],
)
def test_our_braces_are_filled(filled, template, expected):
    assert filled(template.encode()).decode() == expected


def test_other_braces_pass_through(filled):
    foreign = (
        "${rate} ${rate:-1} {{rate}} {{{rate}}} {{ rate }} { rate } {} {0} {other} {other:5d} }{ "
        "{rate: 0.5} {rate:0.5} {rate: 5} {rate:fast} {rate!r} %s \\1 \\begin{table} {\nrate} {"
    )
    assert filled(f"{foreign} {{n}}".encode()).decode() == f"{foreign} 7"


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("mark", "encoding"),
    [
        (b"", "utf-8"),
        (codecs.BOM_UTF8, "utf-8"),
        (b"", "cp1252"),
        (b"", "cp850"),
        (b"", "utf-16-le"),
        (codecs.BOM_UTF16_LE, "utf-16-le"),
        (codecs.BOM_UTF16_BE, "utf-16-be"),
        (codecs.BOM_UTF32_LE, "utf-32-le"),
    ],
)
def test_encodings_and_line_endings_stay(filled, mark, encoding, ending):
    def saved(text):
        return mark + text.replace("|", ending).encode(encoding)

    assert filled(saved("# Größe |\ta={rate}  |b={µ}\x1a")) == saved(
        "# Größe |\ta=0.25  |b=-1.5\x1a"
    )


def test_a_binary_file_is_copied_unchanged(filled):
    content = bytes(range(256)) + b"{n}" + bytes(range(256))
    assert filled(content) == content


@settings(max_examples=200, derandomize=True, deadline=None)
@given(st.floats(-1e30, 1e30).filter(lambda x: abs(x) > 1e-30), st.integers(10, 25))
def test_a_bare_width_is_filled_with_digits(value, width):
    text = Placeholder("x", str(width), "here").written(value)
    assert len(text) == width
    assert float(text) == pytest.approx(value, rel=10.0 ** (8 - width), abs=0)


@pytest.mark.parametrize(
    "argument", ["in/a.cfg", "./in/a.cfg", "{directory}/in/a.cfg", "--file={directory}/in/a.cfg"]
)
def test_an_argument_that_names_a_template_means_the_copy(tmp_path, argument):
    (tmp_path / "in").mkdir()
    (tmp_path / "in/a.cfg").write_text("{rate}")
    script = ["sh", "-c", 'cd /; cat "${0#--file=}"', argument]
    assert Command(script, templates=["in/a.cfg"], directory=tmp_path).run(PARAMS, 0) == 0.25


def test_an_argument_that_names_a_templates_folder_means_the_runs_own(tmp_path):
    (tmp_path / "in").mkdir()
    (tmp_path / "in/a.cfg").write_text("{rate}")
    script = ["sh", "-c", 'cat "$0"/a.cfg', "in/"]
    assert Command(script, templates=["in/a.cfg"], directory=tmp_path).run(PARAMS, 0) == 0.25


def test_a_template_from_elsewhere_keeps_its_name_and_may_be_the_program(tmp_path):
    (script := tmp_path / "go.sh").write_text("#!/bin/sh\ntest -f go.sh && echo {a}\n")
    script.chmod(0o755)
    runs = quick(Command([script], templates=[script]), {"a": (0, 1)}, 10, workers=2).simulations
    assert runs["discrepancy"].equals(runs["a"])


def test_formats_in_arguments_leave_an_inline_scripts_own_alone():
    assert Command(["echo", "{rate:.1f}"]).run({"rate": 0.26}, 0) == 0.3
    script = 'test "$0" = "{"rate:.1f"}" && echo {rate}'
    assert Command(["sh", "-c", script, "{rate:.1f}"]).run({"rate": 0.26}, 0) == 0.26


def test_an_edit_counts_as_a_new_simulator_but_not_during_a_study(tmp_path):
    (template := tmp_path / "in.txt").write_text("{a}")
    script = ["sh", "-c", 'cat in.txt; echo 9 > "$0"/in.txt', "{directory}"]
    command = Command(script, templates=["in.txt"], directory=tmp_path)
    before = version_of(command)
    runs = quick(command, {"a": (0, 1)}, 10).simulations
    assert runs["discrepancy"].equals(runs["a"])
    assert template.read_text() == "9\n"
    assert version_of(command).differs_from(before)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("x\r\n{a:5.3f}", r"in.cfg, line 2, is 5 characters wide, but a can be -\d\.\d{3}"),
        ("{a} {seed:8d}", "2147483646, which takes 10"),
        ("{a:5d}", "takes a whole number"),
        ("{a:F10.4}", r"Write \{a:10.4f\}"),
        ("{a:%-12.5le}", r"Write \{a:<12.5e\}"),
    ],
)
def test_a_field_that_cannot_hold_the_prior_stops_everything(reader, tmp_path, text, words):
    with pytest.raises(ValueError, match=words):
        quick(reader(text), store=tmp_path / "s.db")
    assert [path.name for path in tmp_path.iterdir()] == ["in.cfg"]


def test_a_field_must_hold_the_bounds_and_never_overflows_in_a_run(reader, tmp_path):
    with pytest.raises(ValueError, match=r"can be 10\.000"):
        quick(reader("{a:5.3f}"), {"a": (0, 10)})
    with pytest.raises(ValueError, match=r"can be 12\.000"):
        reader("{a:5.3f}").run({"a": 12.0}, 0)
    assert list((tmp_path / "runs").iterdir()) == []


@pytest.mark.slow
def test_rounding_is_held_against_the_prior_and_the_posterior(reader):
    wide = {"a": stats.loguniform(1e-6, 1)}
    assert "% of its prior as the one number 0.0000" in early_warnings(reader("{a:8.4f}"), wide)
    assert early_warnings(reader("{a:12.5e}"), wide) == ""
    with pytest.warns(ReliabilityWarning) as caught:
        result = quick(reader("{a:5.0f}"), {"a": (-60, 60)}, threshold=0.5)
    assert EarlyWarning not in [each.category for each in caught]
    assert "of its posterior as the one number" in result.diagnose()[0].message
    fixed = {"a": (0, 1), "b": 0.125}
    assert "writes 0.125 as 0.12." in early_warnings(reader("{a} {b:4.2f}"), fixed)
    whole = {"a": stats.randint(1, 4), "b": 0.125}
    assert early_warnings(reader("{a:2d} {b:5.3f}"), whole) == ""


@pytest.mark.parametrize(
    ("text", "hint"),
    [
        ("{a}", "depend on it. Put {rate} in"),
        ("{a} {Rat}", "in.cfg has {Rat}, which is passed on"),
        ("{a} ${rate}", "in.cfg has ${rate}"),
        ("{a} {{ rate }}", "in.cfg has {{ rate }}"),
    ],
)
def test_an_unreached_parameter_is_said_before_any_run(reader, tmp_path, text, hint):
    prior = {"a": (0, 1), "rate": (0, 1)}
    with (
        warnings.catch_warnings(action="error", category=ReliabilityWarning),
        pytest.raises(ReliabilityWarning, match="`rate` never reaches the program") as caught,
    ):
        quick(reader(text), prior)
    assert hint in str(caught.value)
    assert not (tmp_path / "runs").exists()


@pytest.mark.usefixtures("rough_posterior")
def test_an_unreached_parameter_is_still_a_finding_in_the_store(reader, tmp_path):
    quick(reader("{a}"), budget=10, store=tmp_path / "s.db")
    assert load(tmp_path / "s.db").result().diagnose()[0].code == "unreached_parameter"
    assert "unreached_parameter" not in codes(
        quick(reader("{a} {b}"), store=tmp_path / "s.db", budget=10)
    )


def test_a_file_that_should_be_a_template_is_pointed_out(tmp_path):
    (tmp_path / "in.cfg").write_text("{a} {b}")
    command = Command(["sh", "-c", "echo {seed}", "in.cfg"], directory=tmp_path)
    said = early_warnings(command)
    assert "`a`, `b` never reach" in said
    assert "in.cfg has {a}, but is not listed in `templates`" in said


@pytest.mark.parametrize(
    ("templates", "words"),
    [
        (["in.cgf"], "The template .*in.cgf does not exist"),
        (["."], "is a folder"),
        (["in.cfg", "../in.cfg"], "both be copied to in.cfg"),
        ({"a": "b"}, "Pass a list of files"),
    ],
)
def test_mistakes_in_the_list_show_at_once(tmp_path, templates, words):
    with pytest.raises((TypeError, ValueError), match=words):
        quick(Command(["echo", "{a}", "{b}"], templates=templates, directory=tmp_path))
