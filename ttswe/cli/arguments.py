"""Arguments that several commands take."""

from pathlib import Path
from typing import Annotated

import typer

from ttswe.reading.values import seconds

RunFolder = Annotated[Path, typer.Argument(metavar="RUN", help="The folder of a finished run.")]


def time_in_seconds(typed: str | None) -> float | None:
    return None if typed is None else seconds(typed, "time")
