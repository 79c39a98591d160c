"""Will each parameter reach the program, whole and with enough digits?"""

import difflib
import math
import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import asdict, replace

import numpy as np

from bayesabc.findings import Finding, warn_before_running, warn_of
from bayesabc.posterior.fitted import FittedPosterior
from bayesabc.problem.prior import Prior
from bayesabc.running.programs.command import Command, command_line, with_pinned_templates
from bayesabc.running.programs.command_line import CommandLine
from bayesabc.running.programs.placeholders import Placeholder, values_of
from bayesabc.storage.ledger import Ledger

PROBES = 2000
# The most probability that may be written as one number. A posterior is often a tenth as wide as
# its prior, and a fifth of a normal distribution lies within half an sd.
PRIOR_SHARE, POSTERIOR_SHARE = 0.02, 0.2
FIXED_PRECISION = 1e-6
LARGEST_SEED = 2**31 - 2

Rows = Sequence[Mapping[str, float]]


def ready_to_run(command: Command, prior: Prior, here: bool) -> Command:
    """The command that a study should run, once it has passed its checks or been warned of."""
    command = with_pinned_templates(command)
    warn_before_running(*check_command(command, prior, here))
    return command


def check_command(command: Command, prior: Prior, here: bool) -> list[Finding]:
    """Raises for what cannot work. `here` says whether the program will run on this machine."""
    line, inputs = command_line(command), prior.parameters.inputs
    line.check(inputs, here)
    findings = list(_unreached(line, inputs))
    if fields := _formatted(line, inputs):
        draws = prior.to_params(prior.draw(PROBES, np.random.default_rng(0), PROBES))
        rows = [{name: draw[name] for name in inputs} for draw in draws]
        _check_widths(fields, [*rows, *_at_the_bounds(prior, rows[0])], line)
        findings += _coarse_fields(fields, rows, "prior")
    return findings


def with_findings_on(simulate: object, fitted: FittedPosterior, ledger: Ledger) -> FittedPosterior:
    """Adds those on a command to the fit. The ledger keeps them for fits that lack the command."""
    findings: list[Finding] = []
    if isinstance(simulate, Command):
        line, parameters = command_line(simulate), fitted.parameters
        findings += _unreached(line, parameters.inputs)
        if fields := _formatted(line, parameters.inputs):
            draws = parameters.arguments(fitted.prior.space.to_values(fitted.summary_points))
            findings += (coarse := list(_coarse_fields(fields, draws, "posterior")))
            warn_of(*coarse)
    earlier = [Finding(**each) for each in ledger.notes.get("command_findings", [])]
    if findings != earlier:
        with ledger.editing() as entries:
            entries.notes["command_findings"] = [asdict(finding) for finding in findings]
        others = [finding for finding in fitted.provenance.findings if finding not in earlier]
        fitted.provenance = replace(fitted.provenance, findings=[*findings, *others])
    return fitted


def unreached(command: Command, names: Collection[str]) -> list[str]:
    """Those of `names` that stand in no argument and no template. `seed` may be among them."""
    reached = {each.name for each in command_line(command).placeholders(set(names) - {"seed"})}
    return [name for name in names if name not in reached]


def _formatted(line: CommandLine, names: Collection[str]) -> list[Placeholder]:
    return [each for each in line.placeholders(names) if each.format]


def _coarse_fields(fields: list[Placeholder], draws: Rows, source: str) -> Iterator[Finding]:
    """`draws` come from the `source`, "prior" or "posterior"."""
    for field in fields:
        values = [row[field.name] for row in draws if field.name in row]
        texts = [field.rounded(value) for value in values]
        rounded = [
            (text, value)
            for text, value in zip(texts, values, strict=True)
            if not math.isclose(float(text), value, rel_tol=FIXED_PRECISION)
        ]
        if not rounded:
            continue
        text, count = Counter(text for text, _ in rounded).most_common(1)[0]
        if len(set(values)) == 1:
            fault = f"{values[0]!r} as {text}"
        elif count > (PRIOR_SHARE if source == "prior" else POSTERIOR_SHARE) * len(values):
            fault = f"{count / len(values):.0%} of its {source} as the one number {text}"
        else:
            continue
        yield Finding(
            "coarse_format",
            f"{field} in {field.place} rounds `{field.name}` too coarsely: it writes {fault}.",
            f"Give it more decimals, or only a width: {{{field.name}:12}} writes as many digits as "
            "fit in 12 characters.",
        )


def _unreached(line: CommandLine, names: Sequence[str]) -> Iterator[Finding]:
    reached = {each.name for each in line.placeholders(names)}
    if not (lost := [name for name in names if name not in reached]):
        return
    listed = ", ".join(f"`{name}`" for name in lost)
    subject = f"The parameter {listed} never reaches" if len(lost) == 1 else f"{listed} never reach"
    hints = "".join(_near_miss(line, name, names) for name in lost)
    yield Finding(
        "unreached_parameter",
        f"{subject} the program, so no run can depend on {'it' if len(lost) == 1 else 'them'}."
        + hints,
        f"Put {{{lost[0]}}} in the command or in one of its `templates`, or take it out of the "
        "prior.",
    )


def _near_miss(line: CommandLine, name: str, names: Collection[str]) -> str:
    """A sentence on what may have been meant for this parameter, after a space; or nothing."""
    sources = {"The command": " ".join(line.arguments)}
    sources |= {str(template.name): template.text() for template in line.templates}
    others = {*names, "seed", "directory"} - {name}
    for source, text in sources.items():
        for match in re.finditer(r"\$?\{{1,2} *([^\s{}:\"']{1,60})[^{}\r\n]{0,12}\}{1,2}", text):
            is_alike = difflib.get_close_matches(match[1].casefold(), [name.casefold()], 1, 0.7)
            if is_alike and match[1] not in others:
                return f" {source} has {match[0]}, which is passed on as it stands."
    for argument in line.arguments[1:]:
        if f"{{{name}".encode() in line.start_of_file(argument):
            return f" {argument} has {{{name}}}, but is not listed in `templates`."
    return ""


def _at_the_bounds(prior: Prior, row: Mapping[str, float]) -> Rows:
    """Runs are often chosen there, unless a constraint forbids it."""
    bounds = () if prior.constraint else zip(prior.names, prior.space.support.tolist(), strict=True)
    return [
        {**row, name: type(row[name])(bound)}
        for name, pair in bounds
        for bound in pair
        if name in row and math.isfinite(bound)
    ]


def _check_widths(fields: list[Placeholder], rows: Rows, line: CommandLine) -> None:
    for row in rows:
        values = values_of(row, LARGEST_SEED, line.directory)
        for field in fields:
            field.written(values[field.name])
