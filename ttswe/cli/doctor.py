"""`ttswe doctor`."""

from typing import Annotated

import typer

app = typer.Typer()


@app.command()
def doctor(
    profile: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="Make the small runs on a worker of each pool of this Snakemake profile.",
        ),
    ] = None,
) -> None:
    """Check the installation, Slurm, and small CPU and GPU runs.

    Exits with 1 if something is broken. A GPU or Slurm that is absent is no failure, unless the
    profile needs it.
    """
    from ttswe.cli.checkup import report
    from ttswe.cli.checkup_cluster import checks_for

    raise typer.Exit(report(checks_for(profile)))
