"""The `bayesabc` command."""

import typer

from bayesabc.cli.demo import demo

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
app.command()(demo)


@app.callback()
def main() -> None:
    """Bayesian inference for slow simulators, from a few hundred parallel runs."""
