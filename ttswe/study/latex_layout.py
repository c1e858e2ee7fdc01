"""Text and numbers as LaTeX, with their widths, so that a table can be fitted to the page."""

import re
from functools import cache
from typing import NamedTuple

from pylatexenc.latexencode import unicode_to_latex

# Lengths are in points.
PAGE_WIDTH = 550  # the text of LaTeX's article, turned on its side. Other landscape pages have more
COLUMN_GAP = 5
TYPE = rf"\fontsize{{8}}{{10}}\selectfont\setlength{{\tabcolsep}}{{{COLUMN_GAP / 2}pt}}"
_EM = 8.5  # of that type
_SCIENTIFIC = re.compile(r"(.*)e([+-]\d+)")


class Cell(NamedTuple):
    text: str
    is_number: bool = False
    mark: str = ""  # of a note

    @property
    def width(self) -> float:
        mark = _width(self.mark)
        if not self.is_number:
            return _width(self.text) + mark
        digits, exponent = _split_number(self.text)
        times_ten = _EM * (2.3 + 0.6 * len(exponent)) if exponent else 0.0
        return _width(digits.replace("-", "−")) + times_ten + mark

    @property
    def longest_word(self) -> float:
        return max(map(_width, self.text.split()), default=0.0)

    def latex(self, room: float, box: str = "t", align: str = r"\raggedright") -> str:
        """Return the cell, with text that is wider than `room` in a box of several lines."""
        mark = rf"\textsuperscript{{{self.mark}}}" if self.mark else ""
        if self.is_number:
            digits, exponent = _split_number(self.text)
            return (rf"${digits} \times 10^{{{exponent}}}$" if exponent else f"${digits}$") + mark
        if self.width <= room:
            # After a row's \\, LaTeX would take [ or * for an argument.
            return "{}" * self.text.startswith(("[", "*")) + escaped(self.text) + mark
        text = " ".join(_breakable(word, room) for word in self.text.split())
        mark = mark and rf"\allowbreak{mark}"
        return rf"\parbox[{box}]{{{room:.1f}pt}}{{{align}\strut{{}}{text}{mark}\strut}}"


@cache
def escaped(text: str) -> str:
    return unicode_to_latex(text, unknown_char_policy="unihex", unknown_char_warning=False)


def _split_number(text: str) -> tuple[str, str]:
    """Return the digits of a number, and its power of ten if it has one."""
    found = _SCIENTIFIC.fullmatch(text)
    return (found[1], str(int(found[2]))) if found else (text, "")


def _breakable(word: str, room: float) -> str:
    """Let a word that is too long break after its underscores, or else anywhere."""
    parts = [word] if _width(word) <= room else re.split("(?<=_)", word)
    pieces = (piece for part in parts for piece in ([part] if _width(part) <= room else part))
    return r"\allowbreak{}".join(map(escaped, pieces))


@cache
def _width(text: str) -> float:
    return _EM * sum(map(_ems, text))


def _ems(letter: str) -> float:
    """Return a little more than a letter's width in Computer Modern."""
    if "U+" in escaped(letter):  # LaTeX lacks it, so its code is printed
        return 4.5
    if letter in "ijlf.,:;!'[] -":
        return 0.34
    if letter in "rst()":
        return 0.4
    if letter in "0123456789acegoz":
        return 0.5
    if letter in "bdhknpquvxy":
        return 0.56
    return 0.8 if letter in "_−w" or (letter.isupper() and letter not in "MW") else 1.05
