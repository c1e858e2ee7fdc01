"""Which of the lines above a table's rows name its columns, and which give their units."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from unicodedata import normalize

from ttswe.errors import InputError
from ttswe.reading.angles import is_hemisphere
from ttswe.reading.cells import SPACES, Line, is_comment, split, uncommented
from ttswe.reading.surface import AXIS_WORDS
from ttswe.reading.units import is_unit, measures
from ttswe.reading.values import shown

TIME_WORDS = {
    *("t", "time", "date", "datetime", "timestamp", "seconds", "minutes", "hours", "days"),
    *("elapsed", "zeit", "uhrzeit", "temps", "heure", "tiempo", "tempo", "hora", "tijd"),
}
_CALENDAR_UNITS = ("yr", "mo", "dy", "mn")
_RDB_FORMATS = re.compile(r"([0-9]*[sdn]\t){2,}[0-9]*[sdn]\s*", re.IGNORECASE)
_REACH = 50  # lines above the rows, among which the header is sought


@dataclass(frozen=True)
class Shape:
    """What a header must fit."""

    delimiter: str
    columns: Sequence[Sequence[str]]
    filled: Sequence[int]  # the columns that are not blank
    first_row: Line

    def headings(self, line: str) -> list[str] | None:
        """Return a cell for each column, if the line has the right number."""
        line, width = uncommented(line), len(self.columns)
        if self.delimiter != SPACES and self.delimiter in line:
            cells = split(line, self.delimiter)
            cells += [""] * (width - len(cells))
            is_full = all(cells[k] for k in self.filled[1:]) or _is_unit_row(cells)
            if is_full and (not any(cells[width:]) or self._is_as_long_as_a_row(cells)):
                return cells[:width]
            ways = [cells]
        else:
            # Names may have spaces in them, and the header is often aligned by eye.
            line = re.sub(r"(\S+) in (\S+)", _with_unit_in_brackets, line)
            gaps = (r"\s*\t\s*|\s{2,}", r"\s+(?![\s(\[])", r"(?<=[)\]])\s+", r"\s*[,;]\s*")
            ways = [re.split(gap, line.strip()) for gap in gaps]
            if self.delimiter not in (SPACES, "\t"):
                ways = ways[-1:]
            else:  # a date and its time of day are one cell
                joined = re.sub(r"(?i)\b(date)\s+(?=time)", r"\1_", line.strip())
                ways.append(re.split(gaps[1], joined))
                if _is_unit_row(line.split()):  # where brackets start a cell of their own
                    ways.append(line.split())
        # The N of `48.37 N` is a column between spaces, but has no heading.
        unlettered = [k for k in self.filled if not is_hemisphere(self.columns[k][0])]
        for headed in (self.filled, unlettered):
            for cells in ways:
                if len(names := [cell.strip('"') for cell in cells if cell]) == len(headed):
                    by_column = dict(zip(headed, names, strict=True))
                    return [by_column.get(column, "") for column in range(width)]
        return None

    def unfilled_headings(self, line: str) -> list[str]:
        """Return those to the right of the last column that has a cell."""
        cells = split(line, self.delimiter)
        is_delimited = self.delimiter != SPACES and self._is_as_long_as_a_row(cells)
        return list(filter(None, cells[len(self.columns) :])) if is_delimited else []

    def _is_as_long_as_a_row(self, cells: list[str]) -> bool:
        return len(cells) == len(split(self.first_row[1], self.delimiter))


@dataclass(frozen=True)
class Header:
    """The lines above a table's rows, sorted by what they do.

    Attributes:
        names: The heading of each column, as typed. All are empty if there is no header.
        line: The number of their line.
        unfilled: The headings to the right of the last column that has a cell.
        more: The cells of further lines of the header, by line. A row of units has brackets added.
        strays: The lines below the names that are neither comments nor units.
        titles: The lines that are not cut into columns.
    """

    names: list[str]
    line: int = 0
    unfilled: list[str] = field(default_factory=list)
    more: dict[int, list[str]] = field(default_factory=dict)
    strays: list[Line] = field(default_factory=list)
    titles: list[Line] = field(default_factory=list)


def read_header(above: list[Line], shape: Shape) -> Header:
    above = [line for line in above if not _RDB_FORMATS.fullmatch(line[1])]
    fitting = {n: cells for n, line in above[-_REACH:] if (cells := shape.headings(line))}
    unit_rows = [n for n, cells in fitting.items() if _is_unit_row(cells)]
    others = [line for line in above if line[0] not in unit_rows]
    typed = [line for line in others if not is_comment(line[1])]
    chosen = _line_of_names(others, typed, fitting) or max(unit_rows, default=0)
    strays = [line for line in typed if line[0] > chosen]
    if strays and strays[-1][0] not in fitting:
        _refuse_misfit(strays[-1], shape)
    if not chosen:
        return Header([""] * len(shape.columns), titles=above)
    more = {}
    below = [n for n in fitting if n > chosen and (n in dict(strays) or _has_unit(fitting[n]))]
    for number in sorted({*unit_rows, *below} - {chosen}):
        cells = fitting[number]
        if number >= chosen - 1:
            more[number] = [_bracketed(cell) for cell in cells] if _has_unit(cells) else cells
    titles = [line for line in above if line[0] != chosen and line[0] not in more]
    unfilled = shape.unfilled_headings(dict(above)[chosen])
    return Header(fitting[chosen], chosen, unfilled, more, strays, titles)


def name_and_unit(heading: str) -> tuple[str, str]:
    """Split a heading such as `level (cm)` or `level_cm`."""
    heading = normalize("NFKC", heading)  # East Asian keyboards have brackets of their own
    if match := re.match(r"(.*?)\s*[(\[]([^)\]]*)[)\]]", heading):
        return match[1], match[2].strip()
    for gap in re.finditer(r"(?<=.)(?: in |[\s_/,]+)", heading):
        unit = heading[gap.end() :]
        if unit and is_unit(unit) and unit.lower() != "in":  # eta_in comes in, and is no inch
            return heading[: gap.start()], unit
    return heading, ""


def _line_of_names(lines: list[Line], typed: list[Line], fitting: dict[int, list[str]]) -> int:
    """Return the last line that names a time or a coordinate, or else the last that fits, or 0."""
    nearest = [n for n, _ in (*typed[-1:], *lines[-1:]) if n in fitting]
    # A comment above a typed header is a title, whatever its words.
    first = next((n for n, _ in typed if n in fitting), 0)
    candidates = [n for n, _ in lines if n in fitting and n >= first]
    telling = [n for n in (*candidates, *nearest) if any(map(_names_an_axis, fitting[n]))]
    return max(telling or nearest, default=0)


def _names_an_axis(heading: str) -> bool:
    name, unit = name_and_unit(heading)
    return name.lower() in TIME_WORDS.union(*AXIS_WORDS.values()) or measures("s", unit)


def _with_unit_in_brackets(phrase: re.Match[str]) -> str:
    """Return `level in cm` as one heading, so that its `in` is not taken for the inch."""
    name, unit = phrase.groups()
    return f"{name} ({unit})" if is_unit(unit) and not is_unit(name) else phrase[0]


def _has_unit(cells: list[str]) -> bool:
    return any(map(is_unit, filter(None, cells)))


def _is_unit_row(cells: list[str]) -> bool:
    cells = [cell for cell in cells if cell]
    units = [
        cell
        for cell in cells
        if is_unit(cell) or cell in _CALENDAR_UNITS or (len(cell) > 2 and is_hemisphere(cell))
    ]
    return 2 * len(units) > len(cells)


def _bracketed(unit: str) -> str:
    return f"({unit.strip('()[]')})" if unit and not name_and_unit(unit)[1] else unit


def _refuse_misfit(line: Line, shape: Shape) -> None:
    """A line that has the table's delimiter was meant as its header, or as a row."""
    if shape.delimiter != SPACES and shape.delimiter in line[1].strip():
        raise InputError(
            f"line {line[0]}: {shown(line[1])} does not name the {len(shape.filled)} columns of "
            f"line {shape.first_row[0]}. Mend it, or put # before it if it is a title. Numbers "
            "with decimal commas need semicolons or tabs between them"
        )
