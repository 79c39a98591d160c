"""Will each parameter reach the program, whole and with enough digits?"""

import difflib
import math
import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import asdict, replace

import numpy as np

from bayesabc._arrays import Array
from bayesabc.findings import MOST_NAMED, Finding, some_of, warn_before_running, warn_of
from bayesabc.posterior.fitted import FittedPosterior
from bayesabc.problem.parameters import Parameters
from bayesabc.problem.prior import Prior
from bayesabc.running.programs.command import Command, command_line, with_pinned_templates
from bayesabc.running.programs.command_line import CommandLine
from bayesabc.running.programs.placeholders import Placeholder, values_of
from bayesabc.storage.ledger import Ledger

PROBES, WIDTH_PROBES = 2000, 20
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
    line, parameters = command_line(command), prior.parameters
    line.check(parameters.spelled, here)
    findings = list(_unreached(line, parameters))
    if fields := _formatted(line, parameters.spelled):
        values = prior.space.to_values(prior.draw(PROBES, np.random.default_rng(0), PROBES))
        _check_widths(fields, parameters.arguments(_extreme_rows(prior, values)), line)
        findings += _coarse_fields(fields, parameters, values, "prior")
    return findings


def with_findings_on(simulate: object, fitted: FittedPosterior, ledger: Ledger) -> FittedPosterior:
    """Adds those on a command to the fit. The ledger keeps them for fits that lack the command."""
    findings: list[Finding] = []
    if isinstance(simulate, Command):
        line, parameters = command_line(simulate), fitted.parameters
        findings += _unreached(line, parameters)
        if fields := _formatted(line, parameters.spelled):
            coarse = list(_coarse_fields(fields, parameters, fitted.summary_values, "posterior"))
            findings += coarse
            warn_of(*coarse)
    earlier = [Finding(**each) for each in ledger.notes.get("command_findings", [])]
    if findings != earlier:
        with ledger.editing() as entries:
            entries.notes["command_findings"] = [asdict(finding) for finding in findings]
        others = [finding for finding in fitted.provenance.findings if finding not in earlier]
        fitted.provenance = replace(fitted.provenance, findings=[*findings, *others])
    return fitted


def unreached(command: Command, parameters: Parameters, others: Collection[str]) -> list[str]:
    """The parameters and `others` that stand in no argument and no template, such as `seed`."""
    return _lost(command_line(command), parameters, others)


def _lost(line: CommandLine, parameters: Parameters, others: Collection[str] = ()) -> list[str]:
    """An array stands under its own name, unless some of its elements reach the program."""
    known = [*parameters.spelled, *(name for name in others if name != "seed")]
    reached, lost = {each.name for each in line.placeholders(known)}, []
    for name in dict.fromkeys([*parameters.passed, *others]):
        elements = parameters.entries.get(name, [name])
        missing = [] if name in reached else [each for each in elements if each not in reached]
        lost += [name] if len(missing) == len(elements) else missing
    return lost


def _formatted(line: CommandLine, names: Collection[str]) -> list[Placeholder]:
    return [each for each in line.placeholders(names) if each.format]


def _coarse_fields(
    fields: list[Placeholder], parameters: Parameters, draws: Array, source: str
) -> Iterator[Finding]:
    """`draws` come from the `source`, "prior" or "posterior"."""
    for field in fields:
        values = _narrowest(field.name, parameters, draws)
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


def _narrowest(name: str, parameters: Parameters, draws: Array) -> list[float]:
    """A parameter's draws. For an array, those of the element that varies least."""
    if name in parameters.fixed:
        return [parameters.fixed[name]]
    names = [each for each in parameters.entries.get(name, [name]) if each in parameters.columns]
    if not names:
        return []
    columns = draws[:, [parameters.columns[each] for each in names]]
    values = columns[:, columns.std(axis=0).argmin()]
    return list(
        (values.round().astype(int) if names[0] in parameters.integers else values).tolist()
    )


def _unreached(line: CommandLine, parameters: Parameters) -> Iterator[Finding]:
    if not (lost := _lost(line, parameters)):
        return
    listed, names = some_of(lost), parameters.spelled
    subject = f"The parameter {listed} never reaches" if len(lost) == 1 else f"{listed} never reach"
    hints = "".join(_near_miss(line, name, names) for name in lost[:MOST_NAMED])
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


def _extreme_rows(prior: Prior, draws: Array) -> Array:
    """Those that may take the most room. Runs are often chosen at the bounds, unless a constraint
    forbids it."""
    nearest_zero = np.take_along_axis(draws, np.abs(draws).argmin(axis=0)[None], axis=0)
    bounds = np.where(np.isfinite(prior.space.support.T), prior.space.support.T, draws[0])
    ends = [draws.min(axis=0), draws.max(axis=0), nearest_zero]
    return np.vstack([draws[:WIDTH_PROBES], *ends, *([] if prior.constraint else bounds)])


def _check_widths(fields: list[Placeholder], rows: Rows, line: CommandLine) -> None:
    for row in rows:
        values = values_of(row, LARGEST_SEED, line.directory)
        for field in fields:
            field.written(values[field.name])
