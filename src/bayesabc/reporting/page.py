"""A result as HTML: a table for a notebook, and a page that stands alone."""

import platform
from datetime import UTC, datetime
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from bayesabc._files import replacing
from bayesabc.data.layout import positions_of
from bayesabc.findings import by_advice
from bayesabc.noise.describing import in_words
from bayesabc.posterior.fitted import FittedPosterior
from bayesabc.posterior.simulator_checks import runs_by_version
from bayesabc.problem.entries import Entry
from bayesabc.problem.fields import Field
from bayesabc.problem.joint import JointPrior
from bayesabc.problem.marginals import as_distribution
from bayesabc.problem.versions import id_ranges
from bayesabc.reporting import sensitivity, text
from bayesabc.reporting.pictures import data_against_fit, pictures, rasterised, sensitivity_map

if TYPE_CHECKING:
    from jinja2 import Environment

LIBRARIES = ("bayesabc", "numpy", "scipy", "pandas")


@cache
def _templates() -> "Environment":
    from jinja2 import Environment, PackageLoader, StrictUndefined

    loader = PackageLoader("bayesabc.reporting")
    return Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True)


def _answer(fitted: FittedPosterior) -> dict[str, Any]:
    findings = fitted.diagnose()
    return {
        "headline": text.headline(fitted),
        "table": text.formatted_summary(fitted),
        "note": " ".join(text.notes(fitted)).replace("`", ""),
        "findings": findings,
        "advised": by_advice(findings),
        "informed_heading": sensitivity.HEADING,
    }


def notebook_table(fitted: FittedPosterior) -> str:
    template = _templates().get_template("notebook.html")
    return template.render(_answer(fitted), informed=text.informed_if_many(fitted))


def write_page(fitted: FittedPosterior, path: Path) -> None:
    with replacing(path) as draft:
        draft.write_text(_page(fitted), encoding="utf-8", errors="replace")


@rasterised()
def _page(fitted: FittedPosterior) -> str:
    summary, leading = fitted.summary(), data_against_fit(fitted)
    widths = (summary["mean_high"] - summary["mean_low"]) / 2 / summary["sd"]
    return (
        _templates()
        .get_template("report.html")
        .render(
            _answer(fitted),
            names=list(fitted.as_stated[0].parameters.entries),
            is_confirmed=fitted.is_confirmed,
            loosest=widths.fillna(0).idxmax(),
            looseness=widths.fillna(0).max(),
            informed=sensitivity.informed_by(fitted),
            heat_map=sensitivity_map(fitted),
            leading=leading,
            doubts=list(leading.doubts) if leading else [],
            figures=pictures(fitted),
            failures=text.grouped_failures(fitted.simulations),
            settings=_settings(fitted),
            prior=_prior(fitted),
            observed=_observed(fitted),
            sources=_sources(fitted),
            versions={"Python": platform.python_version()} | {n: version(n) for n in LIBRARIES},
            written=f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC",
        )
    )


def _settings(fitted: FittedPosterior) -> dict[str, Any]:
    outputs, prior = fitted.record.outputs, fitted.prior
    settings = {"seed": fitted.seed} | dict(fitted.provenance.settings)
    settings |= {"threshold": fitted.given_threshold, "surrogate": fitted.method.surrogate}
    if outputs.noise is not None:
        settings["noise"] = in_words(outputs.noise)
    elif outputs.observed is not None:
        settings["distance"] = "your own" if outputs.has_distance else "scaled by the noise"
    settings["summarise"] = None if outputs.summariser is None else "your own"
    settings["constraint"] = None if prior.constraint is None else "your own"
    return {name: "not set" if value is None else value for name, value in settings.items()}


def _observed(fitted: FittedPosterior) -> list[tuple[str, float | str]]:
    if (observation := fitted.record.outputs.observation) is None:
        return []
    values = ["missing" if np.isnan(value) else value for value in observation.values.tolist()]
    return [(observation.names[cell], values[cell]) for cell in positions_of(observation.layout)]


def _sources(fitted: FittedPosterior) -> list[tuple[str, str]]:
    """Ids and where they came from, unless one simulator made all of them for this study."""
    runs = fitted.record.simulations
    versions = runs_by_version(runs)
    sources = [(id_ranges(ids), str(version)) for version, ids in versions.items()]
    if reused := [run.id for run in runs if run.origin == "reused"]:
        sources.append((id_ranges(reused), "reused from an earlier store"))
    changed = any(finding.code == "simulator_changed" for finding in fitted.provenance.findings)
    return sources if changed or reused else []


def _prior(fitted: FittedPosterior) -> dict[str, str]:
    spec = fitted.prior.spec
    if isinstance(spec, JointPrior):
        return dict.fromkeys(fitted.names, "part of a joint prior")
    fixed = {name: f"fixed at {value}" for name, value in fitted.parameters.fixed.items()}
    entries = fitted.prior.independent.entries
    return {name: _entry(spec[name], entry) for name, entry in entries.items()} | fixed


def _entry(spec: Any, entry: Entry) -> str:
    if isinstance(entry, Field):
        return str(entry)
    if not entry.shape:
        return _distribution(spec)
    family = getattr(getattr(as_distribution("", spec), "dist", None), "name", type(spec).__name__)
    return f"{len(entry.flat):,} independent values, each {family}"


def _distribution(spec: Any) -> str:
    if isinstance(spec, tuple | list | np.ndarray):
        return f"uniform from {float(spec[0])!r} to {float(spec[1])!r}"
    if not hasattr(spec, "dist"):
        return str(getattr(spec, "name", spec))
    if spec.dist.name == "randint":
        return "any whole number from {} to {}".format(*spec.support())
    if spec.dist.name == "uniform":
        return _distribution(spec.support())
    arguments = [*map(str, spec.args), *(f"{key}={value}" for key, value in spec.kwds.items())]
    return f"{spec.dist.name}({', '.join(arguments)})"
