"""The `bayesabc` command. Each command imports the numerical stack only once it runs."""

from collections.abc import Callable

import typer

from bayesabc.cli import demo, init, inspecting, simulating
from bayesabc.cli.errors import reported

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    help="Bayesian inference for slow simulators, from a few hundred parallel runs.",
)
_COMMANDS: dict[str, Callable[..., None]] = {
    "demo": demo.demo,
    "init": init.init,
    "run": simulating.run,
    "ask": simulating.ask,
    "tell": simulating.tell,
    "import": simulating.import_table,
    "status": inspecting.status,
    "summary": inspecting.summary,
    "report": inspecting.report,
    "plot": inspecting.plot,
    "export": inspecting.export,
}
for _name, _command in _COMMANDS.items():
    app.command(_name)(reported(_command))
