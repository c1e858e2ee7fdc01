"""Short lines, and on a terminal one more below them that is redrawn."""

import os
import sys
import textwrap
from contextlib import suppress
from typing import TYPE_CHECKING, TextIO

if TYPE_CHECKING:
    from rich.live import Live

WIDTH = 200
_BAR_WIDTH = 20


def shortened(line: str, width: int = WIDTH) -> str:
    return line if len(line) <= width else line[: width - 3] + "..."


def wrapped(text: str) -> list[str]:
    """Nothing is left out, but for codes that would steer the terminal."""
    printable = "".join(c if c.isprintable() or c.isspace() else "?" for c in text)
    return [
        part
        for line in printable.splitlines()
        for part in textwrap.wrap(line, WIDTH, subsequent_indent="    ", break_on_hyphens=False)
    ]


class Screen:
    """A terminal that has closed, or a pipe that has, must not stop the sweep."""

    def __init__(self, stream: TextIO, colour: bool) -> None:
        self._stream, self._colour = stream, colour
        self.redraws = stream.isatty() and os.environ.get("TERM") not in ("dumb", "unknown")
        self._live: Live | None = None

    def print(self, lines: list[str], style: str = "") -> None:
        with suppress(OSError):
            for line in lines:
                if self._live:
                    self._live.console.out(line, style=style, highlight=False)
                else:
                    print(line, file=self._stream, flush=True)

    def draw_bar(self, fraction: float, text: str) -> None:
        from rich.console import Console
        from rich.live import Live
        from rich.text import Text

        with suppress(OSError):
            if not self._live:
                self._live = Live(
                    console=Console(file=self._stream, no_color=not self._colour or None),
                    auto_refresh=False,
                    transient=True,
                    redirect_stdout=sys.stdout.isatty(),
                )
                self._live.start()
                self._live.console.show_cursor()  # a killed sweep would leave it hidden
            console = self._live.console
            room = min(console.width, WIDTH) - 3  # an echoed ^C must not start a new line
            width = min(max(room - len(text) - 1, 5), _BAR_WIDTH)
            full, empty = "#-" if console.options.ascii_only else "█░"
            filled = int(fraction * width)
            line = Text.assemble((full * filled, "green"), empty * (width - filled), " ", text)
            line.truncate(room)
            self._live.update(line, refresh=True)

    def remove_bar(self) -> None:
        live, self._live = self._live, None
        if live:
            with suppress(OSError):
                live.stop()
