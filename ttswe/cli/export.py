"""`ttswe export`: a finished run as a file for other programs."""

from pathlib import Path
from typing import Annotated

import typer

from ttswe.cli.arguments import RunFolder, moment
from ttswe.files import expanded

app = typer.Typer()

Span = tuple[float, float] | None
_CROP = "Keep the cells in this range: in metres on a plane, and in degrees on the sphere."
_IN_DEGREES = "Keep the cells in this range of degrees. A plane needs both --lon and --lat."


@app.command()
def export(
    run: RunFolder,
    out: Annotated[Path, typer.Option(help="A NetCDF file (.nc) or a GeoTIFF (.tif).")],
    field: Annotated[
        list[str] | None,
        typer.Option(
            help="Keep only this field, such as eta, depth, u, v, speed or eta_max. Repeat it for "
            "more. By default NetCDF has the whole run, and a GeoTIFF has eta."
        ),
    ] = None,
    x: Annotated[Span, typer.Option("--x", metavar="WEST EAST", help=_CROP)] = None,
    y: Annotated[Span, typer.Option("--y", metavar="SOUTH NORTH", help=_CROP)] = None,
    lon: Annotated[Span, typer.Option(metavar="WEST EAST", help=_IN_DEGREES)] = None,
    lat: Annotated[Span, typer.Option(metavar="SOUTH NORTH", help=_IN_DEGREES)] = None,
    coarsen: Annotated[int, typer.Option(metavar="K", help="Average blocks of K × K cells.")] = 1,
    time: Annotated[
        str | None,
        typer.Option(
            help="Keep only the frame nearest to this time, such as 3h or 2010-02-27T09:00Z. "
            "By default NetCDF has every frame, and a GeoTIFF has the last."
        ),
    ] = None,
) -> None:
    """Write a run as plain gridded CF NetCDF or as a GeoTIFF, for ncview, ParaView or a GIS."""
    from ttswe.results.export import export

    nx, ny = export(
        run,
        expanded(out),
        fields=field or (),
        x=x,
        y=y,
        lon=lon,
        lat=lat,
        coarsen=coarsen,
        time=moment(time),
    )
    typer.echo(f"wrote {out} ({nx} × {ny} cells)")
