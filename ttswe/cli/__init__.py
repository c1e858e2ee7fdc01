"""The `ttswe` command. Commands import what they need when called, to keep start-up short."""

import os
import signal
import sys
from typing import Annotated

import typer

from ttswe import __version__
from ttswe.cli import cluster, doctor, export, plot, run, study
from ttswe.errors import InputError, RunError

_TRACEBACK_VARIABLE = "TTSWE_TRACEBACK"

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
for _commands in (run, export, plot, study, cluster, doctor):
    app.add_typer(_commands.app)


def _print_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"ttswe {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    traceback: Annotated[
        bool, typer.Option("--traceback", help="Show the Python traceback of an error.")
    ] = False,
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, help="Print the version and exit."),
    ] = False,
) -> None:
    """Solve the rotating shallow water equations in tensor-train form, and study the solver."""
    if traceback:
        os.environ[_TRACEBACK_VARIABLE] = "1"


def main() -> None:
    try:
        app(prog_name="ttswe")
    except (InputError, RunError) as error:
        if os.environ.get(_TRACEBACK_VARIABLE):
            raise
        typer.echo(f"error: {error}", err=True)
        if error.kind == "interrupted":
            sys.exit(128 + signal.SIGTERM)
        sys.exit(2 if isinstance(error, InputError) else 1)
