"""`ttswe export` and `ttswe plot`: looking at a finished run."""

from pathlib import Path
from typing import Annotated

import typer

from ttswe.files import expanded
from ttswe.reading.values import seconds

app = typer.Typer()

RunFolder = Annotated[Path, typer.Argument(metavar="RUN", help="The folder of a finished run.")]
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

    nx, ny = export(run, expanded(out), x=x, y=y, coarsen=coarsen, time=_time(time))
    typer.echo(f"wrote {out} ({nx} × {ny} cells)")


@app.command()
def plot(
    run: RunFolder,
    out: Annotated[
        Path, typer.Option(help="A map (.png, .pdf, .svg, .jpg) or an animation (.gif, .mp4).")
    ],
    field: Annotated[
        str,
        typer.Option(
            help="One of eta, h, depth, u, v, speed, hu, hv and vorticity (the relative one). "
            "With maxima, also eta_max, speed_max and arrival_time. Or gauges, for their series."
        ),
    ] = "eta",
    time: Annotated[
        str | None,
        typer.Option(help="Map the frame nearest to this time, such as 3h, and not the last."),
    ] = None,
) -> None:
    """Draw a map of a run, an animation of its frames, or its gauges."""
    from ttswe.results.dataset import open_run
    from ttswe.study.drawing.run_pictures import save_plot

    with open_run(run) as dataset:
        save_plot(dataset, expanded(out), field, _time(time))
    typer.echo(f"wrote {out}")


def _time(typed: str | None) -> float | None:
    return None if typed is None else seconds(typed, "time")
