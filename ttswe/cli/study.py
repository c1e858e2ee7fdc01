"""Commands that set up, inspect, mend and compare sweeps."""

import os
import shlex
import sys
from pathlib import Path
from typing import Annotated

import typer

from ttswe.errors import InputError

app = typer.Typer()

Results = Annotated[Path, typer.Option(metavar="DIR", help="The sweep's results folder.")]
_DEFAULT_RESULTS = Path("results")


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The study folder, new or not.")],
) -> None:
    """Write a study folder: Snakefile, sweep files, profiles and example cases.

    Files that are already there are never changed.
    """
    from ttswe.study.planning.template import write_study

    written, kept = write_study(folder)
    for file in kept:
        typer.echo(f"Kept your {folder / file}, which differs from the one that ttswe ships.")
    typer.echo(
        f"Wrote {len(written)} files in {folder}. To run the sweep in config/config.yaml:\n"
        f"  cd {shlex.quote(str(folder))}\n"
        "  snakemake --profile profiles/local    # on this machine\n"
        "  snakemake --profile slurm             # on a cluster"
    )


@app.command()
def status(results: Results = _DEFAULT_RESULTS) -> None:
    """List the runs of the last sweep as done, pending, running or failed.

    Each failure comes with its cause, its log and the command that reruns it.
    """
    from ttswe.study.reporting.status import current_plan, status_text

    typer.echo(status_text(current_plan(results)))


@app.command()
def rerun(
    configuration: Annotated[
        str | None,
        typer.Argument(
            help="A run as `ttswe status` names it, a member, or the folder of either.",
            show_default=False,
        ),
    ] = None,
    failed: Annotated[bool, typer.Option("--failed", help="Rerun every run that failed.")] = False,
    profile: Annotated[
        str | None,
        typer.Option(help="The Snakemake profile, such as slurm. The default is the sweep's own."),
    ] = None,
    results: Results = _DEFAULT_RESULTS,
    full_log: Annotated[
        bool, typer.Option("--full-log", help="Print Snakemake's full log, and no progress bar.")
    ] = False,
) -> None:
    """Rerun one configuration, one member, or all that failed, and bring the tables up to date.

    Run it in the study folder. It reads the sweep file again, so mend settings there first.
    """
    from ttswe.study.planning.plan import read_plan
    from ttswe.study.rerun import (
        failed_configurations,
        find_configurations,
        snakemake_command,
        still_swept,
    )

    if (configuration is None) != failed:
        raise InputError("give one configuration, such as kelvin/upwind5/160/tt-numba, or --failed")
    plan = read_plan(results)
    if configuration is None:
        chosen = failed_configurations(plan)
    else:
        chosen = find_configurations(plan, configuration)
    if not chosen:
        typer.echo("No run has failed. `snakemake` runs any that are pending.")
        return
    chosen, notice = still_swept(plan, chosen)
    if notice:
        typer.echo(f"warning: {notice}", err=True)
    command = snakemake_command(plan, chosen, profile, full_log)
    # Snakemake takes this process over, and so gets its signals and gives its exit status.
    os.execv(sys.executable, command)


@app.command()
def report(
    results: Results = _DEFAULT_RESULTS,
    brief: Annotated[bool, typer.Option("--brief", help="Print only the verdict.")] = False,
) -> None:
    """Bring the tables, figures and report.html up to date, and print the main tables.

    Every sweep ends with this. It also works while a sweep runs, on the runs that are done.
    """
    from ttswe.study.planning.plan import read_plan
    from ttswe.study.reporting.publish import summarise

    summary = summarise(read_plan(results), brief)
    typer.echo(summary if brief else f"\n{summary}\n")


@app.command()
def compare(
    before: Annotated[Path, typer.Argument(metavar="A", help="The earlier results folder.")],
    after: Annotated[Path, typer.Argument(metavar="B", help="The later results folder.")],
    threshold: Annotated[
        str, typer.Option(metavar="FRACTION", help="By how much an error may grow.")
    ] = "0.01",
) -> None:
    """Show what changed in error and speed between two sweeps.

    Exits with 1 if an error grew, or if a run that was done in A failed or is pending in B.
    """
    from ttswe.reading.values import number
    from ttswe.study.analysis import two_folders
    from ttswe.study.planning.plan import read_plan

    fraction = number(threshold, "--threshold")
    if fraction < 0:
        raise InputError(f"--threshold: must be zero or positive, not {threshold}")
    found = two_folders.compare(read_plan(before), read_plan(after), fraction)
    typer.echo(found.text)
    raise typer.Exit(int(found.got_worse))
