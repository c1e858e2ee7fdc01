"""The command that shows what a sweep would submit to Slurm."""

from pathlib import Path
from typing import Annotated

import typer

from ttswe.errors import InputError

app = typer.Typer()


@app.command()
def sbatch(
    profile: Annotated[str, typer.Option(help="The Snakemake profile.")] = "slurm",
    site: Annotated[
        Path | None,
        typer.Option(help="The site file, instead of $TTSWE_SITE or the profile's own."),
    ] = None,
) -> None:
    """Print the sbatch script of each worker pool, and submit nothing.

    SWEEP, HOST and PORT stand for what each sweep chooses when it starts.
    """
    from ttswe.cluster.scripts import example_scripts
    from ttswe.cluster.site import profile_site_file, read_site

    site_file = site or profile_site_file(profile)
    if site_file is None:
        raise InputError(f"--profile: {profile} runs on this machine, and submits nothing")
    settings = read_site(site_file)
    for title, script in example_scripts(settings).items():
        typer.echo(f"# ---- {title} ----\n{script}")
    if settings.gpu is None:
        typer.echo(f"# There is no GPU pool, since gpu.partition is not set in {site_file}")
