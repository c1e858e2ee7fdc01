"""Fonts for names in any script, and the settings with which every picture is saved."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import matplotlib
from matplotlib.figure import Figure
from matplotlib.font_manager import (
    FontEntry,
    findfont,
    findSystemFonts,
    fontManager,
    ttfFontProperty,
)
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

# Journals refuse the Type 3 fonts that PDFs get by default, and LaTeX would choke on names.
_SETTINGS: dict[Any, Any] = {"pdf.fonttype": 42, "text.usetex": False}
_MOST_NAMED = 8


class Lettering:
    """Finds installed fonts for the letters that a text's own font lacks."""

    def __init__(self) -> None:
        self._missing: dict[str, None] = {}

    def fit(self, figure: Figure) -> None:
        """Give each text of a finished figure the further fonts that it needs."""
        for text in figure.findobj(Text):
            if text.get_text().isascii():
                continue
            own = _letters_in(findfont(text.get_fontproperties()))
            lacking = [c for c in text.get_text() if c.isprintable() and ord(c) not in own]
            while lacking and (font := _font_with(frozenset(lacking))):
                text.set_fontfamily([*text.get_fontfamily(), font.name])
                lacking = [c for c in lacking if ord(c) not in _letters_in(font.fname)]
            self._missing |= dict.fromkeys(lacking)

    def warning(self, next_step: str) -> str:
        """Return one sentence on all the letters that no font had, or none."""
        if not self._missing:
            return ""
        letters = " ".join(list(self._missing)[:_MOST_NAMED])
        return (
            f"No installed font has {letters}{' ...' * (len(self._missing) > _MOST_NAMED)}, so "
            "the pictures show boxes there. Install one that does, such as Noto "
            f"(fonts-noto on Debian and Ubuntu). Then {next_step}."
        )


@contextmanager
def lettering() -> Iterator[Lettering]:
    """Draw and save pictures within this. Its `warning` replaces Matplotlib's, one a letter."""
    with matplotlib.rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"Glyph \d+ .*missing from|Matplotlib currently does not")
        yield Lettering()


@cache
def _letters_in(file: str) -> frozenset[int]:
    return frozenset(FT2Font(file).get_charmap())


@cache
def _font_with(letters: frozenset[str]) -> FontEntry | None:
    """Return the plainest of the fonts that have the most of `letters`, if any has one."""
    counts = {
        entry: sum(bool(font.get_char_index(ord(letter))) for letter in letters)
        for entry, font in _installed_fonts()
    }
    best = max(
        counts,
        key=lambda entry: (
            counts[entry],
            entry.style == "normal" and entry.weight == 400,
            "Sans" in entry.name,
        ),
    )
    if not counts[best]:
        return None
    if best.fname not in (known.fname for known in fontManager.ttflist):
        fontManager.addfont(best.fname)
    return best


def _installed_fonts() -> Iterator[tuple[FontEntry, FT2Font]]:
    """Matplotlib's own list is made once, and lacks a font that was installed since."""
    for file in sorted({*findSystemFonts(), *(entry.fname for entry in fontManager.ttflist)}):
        try:
            entry = ttfFontProperty(font := FT2Font(file))
        except (OSError, RuntimeError):  # gone, damaged, or of bitmaps only
            continue
        if "lastresort" not in entry.name.replace(" ", "").lower():  # it has a box for every letter
            yield entry, font
