"""`ttswe export`: a finished run as a file for other programs."""

from pathlib import Path
from typing import Annotated

import typer

from ttswe.cli.arguments import RunFolder, time_in_seconds
from ttswe.files import expanded

app = typer.Typer()

Span = tuple[float, float] | None
_CROP = "Keep the cells in this range: in metres on a plane, and in degrees on the sphere."


@app.command()
def export(
    run: RunFolder,
    out: Annotated[Path, typer.Option(help="The NetCDF file to write.")],
    x: Annotated[Span, typer.Option("--x", "--lon", metavar="WEST EAST", help=_CROP)] = None,
    y: Annotated[Span, typer.Option("--y", "--lat", metavar="SOUTH NORTH", help=_CROP)] = None,
    coarsen: Annotated[int, typer.Option(metavar="K", help="Average blocks of K × K cells.")] = 1,
    time: Annotated[
        str | None, typer.Option(help="Keep only the frame nearest to this time, such as 3h.")
    ] = None,
) -> None:
    """Write a run as plain gridded CF NetCDF, for ncview or ParaView."""
    from ttswe.results.export import export

    nx, ny = export(run, expanded(out), x=x, y=y, coarsen=coarsen, time=time_in_seconds(time))
    typer.echo(f"wrote {out} ({nx} × {ny} cells)")
