"""`ttswe plot`: pictures of a finished run."""

from pathlib import Path
from typing import Annotated

import typer

from ttswe.cli.arguments import RunFolder, moment
from ttswe.errors import InputError
from ttswe.files import expanded

app = typer.Typer()


@app.command()
def plot(
    run: RunFolder,
    out: Annotated[
        Path, typer.Option(help="A picture (.png, .pdf, .svg, .jpg) or an animation (.gif, .mp4).")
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
        typer.Option(help="Draw the frame nearest to this time, such as 3h or 2010-02-27T09:00Z."),
    ] = None,
    span: Annotated[
        tuple[str, str] | None,
        typer.Option(
            "--range",
            metavar="LOW HIGH",
            help="The ends of the colour bar, or of a chart's axis, in SI units. "
            "Arrival times take a unit, as in 0 3h.",
        ),
    ] = None,
    log: Annotated[
        bool | None,
        typer.Option(
            "--log/--linear",
            help="The scale. By default it is logarithmic where a source would hide its far field.",
            show_default=False,
        ),
    ] = None,
    title: Annotated[
        str | None, typer.Option(help="In place of the run's name and settings. '' gives none.")
    ] = None,
    dpi: Annotated[
        int | None, typer.Option(help="Dots per inch: 150 by default, and 120 in an animation.")
    ] = None,
    gauge: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Draw only this gauge. Repeat it for several."),
    ] = None,
    no_gauges: Annotated[bool, typer.Option("--no-gauges", help="Mark no gauges.")] = False,
) -> None:
    """Draw a map or a profile of a run, an animation of its frames, or its gauges."""
    from ttswe.results.dataset import open_run
    from ttswe.study.drawing.run_pictures import Look, save_plot

    if gauge and no_gauges:
        raise InputError("gauge: --gauge and --no-gauges contradict each other. Keep one")
    look = Look(span, log, title, dpi, () if no_gauges else gauge or None)
    with open_run(run) as dataset:
        warning = save_plot(dataset, expanded(out), field, moment(time), look)
    if warning:
        typer.echo(f"warning: {warning}", err=True)
    typer.echo(f"wrote {out}")
