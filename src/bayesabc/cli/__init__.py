"""The `bayesabc` command. Each command imports the numerical stack only once it runs."""

from collections.abc import Callable
from typing import Annotated

import typer

import bayesabc
from bayesabc.cli import (
    checking,
    comparing,
    demo,
    init,
    inspecting,
    predicting,
    screening,
    simulating,
)
from bayesabc.cli.errors import reported

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
_COMMANDS: dict[str, Callable[..., None]] = {
    "demo": demo.demo,
    "init": init.init,
    "check": checking.check,
    "run": simulating.run,
    "retry": simulating.retry,
    "ask": simulating.ask,
    "tell": simulating.tell,
    "import": simulating.import_table,
    "status": inspecting.status,
    "summary": inspecting.summary,
    "report": inspecting.report,
    "plot": inspecting.plot,
    "predict": predicting.predict,
    "scenarios": predicting.scenarios,
    "sensitivity": screening.sensitivity,
    "compare": comparing.compare,
    "export": inspecting.export,
}


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"bayesabc {bayesabc.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version."),
    ] = False,
) -> None:
    """Bayesian inference for slow simulators, from a few hundred parallel runs."""


for _name, _command in _COMMANDS.items():
    app.command(_name)(reported(_command))
