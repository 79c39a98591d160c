"""`bayesabc check`."""

import textwrap
from typing import TYPE_CHECKING, Annotated

import typer

from bayesabc.cli.errors import MISTAKE, count, printable, say
from bayesabc.cli.simulating import StudyFile, Workers

if TYPE_CHECKING:
    from bayesabc.cli.probing import Probe

WIDTH = 96
PROSE = textwrap.TextWrapper(WIDTH, "", "  ", break_long_words=False, break_on_hyphens=False)


def check(
    study: StudyFile,
    runs: Annotated[
        int,
        typer.Option(
            parser=count, metavar="INTEGER", help="The most to make: 3, and 1 for each parameter."
        ),
    ] = 10,
    workers: Workers = None,
) -> None:
    """Try the simulator a few times, before spending the budget. Nothing is stored.

    Shows how the output is paired with the data, which parameters reach the program, whether the
    seed changes the output, and how long the budget will take. Fails if the pairing is in doubt.
    """
    from bayesabc.cli import check_report
    from bayesabc.cli.probing import plan_probes, run_probes
    from bayesabc.cli.study_file import read_study_file
    from bayesabc.problem.arguments import whole_number
    from bayesabc.running.programs.command import Command
    from bayesabc.running.programs.command_checks import check_command, unreached
    from bayesabc.tables.blame import blaming

    whole_number("--runs", runs, 3)
    file = read_study_file(study)
    file.remark()
    with blaming(study):
        call, problem, left = file.rehearsal({} if workers is None else {"workers": workers})
        simulate, prior = call.simulate, problem.prior
        findings, lost = [], []
        if isinstance(simulate, Command):
            findings = check_command(simulate, prior, here=file.runs_here)
            lost = unreached(simulate, prior.parameters, ["seed"])
        probes = plan_probes(prior, lost, runs)
        say(f"Making {len(probes)} runs, which are not stored.")
        with file.executor(call.workers) as executor:
            probes, outputs, at_once = run_probes(probes, call, executor, problem)
    problems = [*check_report.failures(probes), *map(str, findings)]
    if all(probe.error is not None for probe in probes):
        say("Error: " + "\n".join(problems))
        raise typer.Exit(MISTAKE)
    seed, seed_problem = check_report.seed_verdict(probes, outputs, "seed" not in lost)
    parameters, idle = _parameters(probes, prior.parameters.varied_entries, lost, runs)
    pairing = check_report.pairing_of(probes, outputs)
    doubts = [] if pairing is None else list(pairing.doubts)
    facts = {
        **({} if pairing is None else {"compared": pairing.text.rstrip(".")}),
        "parameters": parameters,
        "seed": seed,
        "time": check_report.time_needed(probes, left, at_once),
    }
    problems = [*doubts, *problems, *idle, *filter(None, [seed_problem])]
    _print([*check_report.side_by_side(probes, outputs), ""], facts, problems)
    if doubts:
        raise typer.Exit(MISTAKE)


def _parameters(
    probes: "list[Probe]", varied: tuple[str, ...], lost: list[str], runs: int
) -> tuple[str, list[str]]:
    """What became of each parameter, and a sentence on each that changed nothing."""
    from bayesabc.cli.check_report import parameter_effects

    effects = parameter_effects(probes)
    untried = [name for name in varied if name not in (*effects.working, *effects.idle, *lost)]
    needed = 3 + len(set(varied) - set(lost))
    groups = {
        "an effect on the output": effects.working,
        "no effect seen": effects.idle,
        "never passed to the program": [name for name in lost if name != "seed"],
        f"not tried (`--runs {needed}` tries all)" if needed > runs else "not known": untried,
    }
    if not any(list(groups.values())[1:]):
        return "each changes the output", []
    verdict = "; ".join(f"{word}: {', '.join(names)}" for word, names in groups.items() if names)
    return verdict, effects.sentences


def _print(table: list[str], facts: dict[str, str], problems: list[str]) -> None:
    lines = list(table)
    for name, fact in facts.items():
        lines += textwrap.wrap(f"{name:<12}{fact}", WIDTH, subsequent_indent=" " * 12)
    lines.append("")
    for problem in problems:
        first, *quoted = problem.splitlines()
        lines += PROSE.wrap(f"- {first}")
        lines += [f"    {line}" for line in quoted]
    typer.echo(printable("\n".join(lines + ([] if problems else ["No check found a problem."]))))
