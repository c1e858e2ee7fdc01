"""Arguments that several commands take."""

import re
from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from ttswe.reading.dates import date_of
from ttswe.reading.values import seconds

RunFolder = Annotated[Path, typer.Argument(metavar="RUN", help="The folder of a finished run.")]


def moment(typed: str | None) -> float | datetime | None:
    """Return the date that was typed, or the seconds from the start."""
    if typed is None:
        return None
    return date_of(typed, "time") if re.match(r"\s*[0-9]{4}-", typed) else seconds(typed, "time")
