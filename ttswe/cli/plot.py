"""`ttswe plot`: pictures of a finished run."""

from pathlib import Path
from typing import Annotated

import typer

from ttswe.cli.arguments import RunFolder, time_in_seconds
from ttswe.files import expanded

app = typer.Typer()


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
        save_plot(dataset, expanded(out), field, time_in_seconds(time))
    typer.echo(f"wrote {out}")
