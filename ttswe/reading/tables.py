"""Tables as people and their spreadsheets save them. What is ambiguous is refused."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from functools import cached_property, partial
from pathlib import Path
from typing import Any
from unicodedata import normalize

import numpy as np

from ttswe.errors import InputError
from ttswe.reading import text
from ttswe.reading.dates import is_clock, is_date
from ttswe.reading.units import is_unit
from ttswe.reading.values import choose, shown

MAX_TABLE_BYTES = 20_000_000

_SPACES = " "
_DELIMITERS = (";", "\t", "|", ",")
# A spreadsheet's #N/A or #DIV/0! is a cell, and no comment.
_COMMENT = re.compile(r"\s*(#(?!N/A|[A-Z]+(/0)?[!?])|%|//|!|```)+")
_SAMPLE = 200  # lines that settle the layout

Line = tuple[int, str]  # its number in the file, and its text
IsValue = Callable[[str], bool]  # of a cell: whether it shows its line to be a row


def _is_number_or_time(cell: str) -> bool:
    return text.is_number(cell) or is_date(cell) or is_clock(cell)


def read_table(
    path: Path, max_bytes: int = MAX_TABLE_BYTES, is_value: IsValue = _is_number_or_time
) -> "Table":
    return Table(text.read_lines(path, max_bytes), is_value)


class Table:
    """Rows of one length, with a number or a date in some column, under any titles and a header.

    Attributes:
        titles: The lines above the rows, the header included.
        headings: One for each column, as typed. All are empty if there is no header.
        unfilled_headings: Those to the right of the last column that has a cell.
        columns: The cells as text, by column.
        lines: The line of each row in the file.
        blank_lines: Those between the rows.
    """

    def __init__(self, content: Sequence[str], is_value: IsValue = _is_number_or_time) -> None:
        if any("\0" in line for line in content[:_SAMPLE]):
            raise InputError("is not text. Save a spreadsheet as CSV, and unpack an archive")
        lines = [(n, line) for n, line in enumerate(content, start=1) if line.strip(' \t,;|"')]
        body = [line for line in lines if not _COMMENT.match(line[1])]
        sample = [line for _, line in body[:: len(body) // _SAMPLE + 1]]
        self._delimiter = _delimiter(sample, is_value)
        rows = self._rows(body, sample, is_value)
        self.lines = [number for number, _ in rows]
        self.blank_lines = sorted(set(range(rows[0][0], rows[-1][0])) - {n for n, _ in lines})
        above = [line for line in lines[: lines.index(rows[0])] if re.search(r"\w", line[1])]
        self.titles = [line for _, line in above]
        self._cell_count = len(_split(rows[0][1], self._delimiter))
        self.columns = self._columns(rows)
        self.headings = self._headings(above)
        header = _split(above[-1][1], self._delimiter) if any(self.headings) else []
        is_delimited = self._delimiter != _SPACES and len(header) == self._cell_count
        self.unfilled_headings = list(filter(None, header[len(self.columns) :])) * is_delimited

    @cached_property
    def filled(self) -> list[int]:
        """The columns that are not blank."""
        return [index for index, cells in enumerate(self.columns) if any(cells)]

    @property
    def numeric(self) -> list[int]:
        """The columns that have a number."""
        return [column for column in self.filled if any(map(text.is_number, self.columns[column]))]

    def name(self, column: int) -> str:
        """The heading without its unit."""
        return _name_and_unit(self.headings[column])[0]

    def unit(self, column: int) -> str:
        """The unit in a heading such as `level (cm)` or `level_cm`, or nothing."""
        return _name_and_unit(self.headings[column])[1]

    def named(self, words: Collection[str]) -> list[int]:
        """The columns whose names are among `words`, or else those whose names have one."""
        names = {column: self.name(column).lower() for column in self.filled}
        return [column for column, name in names.items() if name in words] or [
            column for column, name in names.items() if set(re.findall("[a-z]+", name)) & set(words)
        ]

    def column(self, given: Any, key: str) -> int:
        """The column with this heading, with or without its unit, or this number from 1."""
        wanted = str(given).strip().lower()
        spellings = [(h.lower(), self.name(k).lower()) for k, h in enumerate(self.headings)]
        matches = [column for column in self.filled if wanted in spellings[column]]
        if len(matches) > 1:
            raise InputError(f"{key}: several columns are called {shown(given)}. Give its number")
        if matches:
            return matches[0]
        if wanted.isdecimal() and 1 <= int(wanted) <= len(self.filled):
            return self.filled[int(wanted) - 1]
        labels = [self.label(column) for column in self.filled]
        return self.filled[labels.index(choose(given, labels, key))]

    def only(self, candidates: list[int], key: str) -> int:
        """The one column that may hold the values. `key` is how the user would choose."""
        if not candidates:
            raise InputError("has no column of values, beside those that say when or where")
        if len(candidates) > 1:
            labels = ", ".join(map(self.label, candidates))
            raise InputError(f"has several columns of values. Set `{key}` to one of {labels}")
        return candidates[0]

    def label(self, column: int) -> str:
        """What the user would type to choose it."""
        return self.name(column) or str(self.filled.index(column) + 1)

    def place(self, row: int, column: int) -> str:
        return f"line {self.lines[row]}, column {self.label(column)}"

    def numbers(self, column: int, allow_missing: bool = False) -> np.ndarray:
        values = self._numbers(column, self.columns[column])
        if not allow_missing and np.isnan(values).any():
            place = self.place(int(np.isnan(values).argmax()), column)
            raise InputError(f"{place}: has no value. Fill it in, or remove the row")
        return values

    def numbers_among_words(self, column: int) -> np.ndarray:
        """With NaN for each cell that is not a number."""
        return self._numbers(column, [cell * text.is_number(cell) for cell in self.columns[column]])

    def _numbers(self, column: int, cells: list[str]) -> np.ndarray:
        values = text.plain_numbers(cells)
        if values is None:
            values = text.numbers(cells, lambda row: self.place(row, column), self._decimal_mark)
        if self._delimiter == ";":
            self._refuse_thousands_points(column)
        return values

    def texts(self, column: int) -> list[str]:
        for row, cell in enumerate(self.columns[column]):
            if text.UNDECODABLE in cell:
                place = self.place(row, column)
                raise InputError(f"{place}: {shown(cell)} is not UTF-8. Save the file as UTF-8")
        return self.columns[column]

    @cached_property
    def _decimal_mark(self) -> str:
        cells = [cell for column in self.columns for cell in column]
        return text.decimal_mark(cells, lambda k: self.place(*divmod(k, len(self.lines))[::-1]))

    def _refuse_thousands_points(self, column: int) -> None:
        """Where semicolons separate, the 1.500 in a column of whole numbers may be 1500."""
        cells = self.columns[column]
        points = [row for row, cell in enumerate(cells) if "." in cell]
        if not points or not all(text.may_be_thousands(cells[row], ".") for row in points):
            return
        if self._decimal_mark == "." and len(points) < len(cells):
            raise InputError(
                f"{self.place(points[0], column)}: the point in {shown(cells[points[0]])} is "
                "ambiguous. Write no thousands separator, or the same decimals in every row"
            )

    def _rows(self, body: list[Line], sample: list[str], is_value: IsValue) -> list[Line]:
        """From the first line that looks like the later ones."""
        share = partial(_share, is_value)
        typical = [cells for line in sample if share(cells := _split(line, self._delimiter))]
        if not typical:
            raise InputError("has no rows of numbers")
        width = Counter(map(len, reversed(typical))).most_common(1)[0][0]
        model = next(cells for cells in reversed(typical) if len(cells) == width)
        first_value = next(k for k, cell in enumerate(model) if is_value(cell))

        def is_row(cells: list[str]) -> bool:
            if len(cells) == width:
                return is_value(cells[first_value])
            return len(cells) > 1 and share(cells) > 0.5 and is_value(cells[0])

        above: list[list[str]] = []
        for _, line in body:
            if is_row(cells := _split(line, self._delimiter)):
                break
            above.append(cells)
        # A faulty first row below a header must be reported, and not pass for the header.
        match above[-2:]:
            case [header, last] if (
                len(header) == width
                and not share(header)
                and share(last)
                and len(last) <= width > 1
            ):
                above.pop()
        return body[len(above) :]

    def _columns(self, rows: list[Line]) -> list[list[str]]:
        cells = [_split(line, self._delimiter) for _, line in rows]
        width = Counter(map(len, cells)).most_common(1)[0][0]
        # Blank columns on the right mean nothing.
        while width > 1 and not any(row[width - 1] for row in cells if len(row) >= width):
            width -= 1
        for (number, line), row in zip(rows, cells, strict=True):
            if len(row) < width or any(row[width:]):
                raise InputError(
                    f"line {number}: is ragged: {shown(line.strip())} has {len(row)} values, and "
                    f"most rows have {width}. Complete it, or put # before a line that is not data"
                )
        return [[row[k] for row in cells] for k in range(width)]

    def _headings(self, above: list[Line]) -> list[str]:
        width = len(self.columns)
        fitting = [self._as_headings(line) for _, line in above[-2:]]
        match fitting:
            case [list(names), list(units)] if all(is_unit(unit) for unit in units if unit):
                return [
                    f"{_name_and_unit(name)[0]} ({unit.strip('()[]')})" if unit else name
                    for name, unit in zip(names, units, strict=True)
                ]
            case [*_, list(names)]:
                return names
        # A header may have remarks below it.
        typed = [line for line in above if not _COMMENT.match(line[1])]
        if typed and (headings := self._as_headings(typed[-1][1])):
            return headings
        if typed and self._delimiter != _SPACES and self._delimiter in typed[-1][1].strip():
            number, line = typed[-1]
            raise InputError(
                f"line {number}: {shown(line)} does not name the {len(self.filled)} columns of "
                f"line {self.lines[0]}. Mend it, or put # before it if it is a title. Numbers "
                "with decimal commas need semicolons or tabs between them"
            )
        return [""] * width

    def _as_headings(self, line: str) -> list[str] | None:
        if comment := _COMMENT.match(line):
            line = line[comment.end() :]
        if self._delimiter != _SPACES and self._delimiter in line:
            cells = _split(line, self._delimiter)
            cells += [""] * (len(self.columns) - len(cells))
            is_blank_beyond = not any(cells[len(self.columns) :]) or len(cells) == self._cell_count
            if all(cells[k] for k in self.filled[1:]) and is_blank_beyond:
                return cells[: len(self.columns)]
            ways = [cells]
        else:
            # Names may have spaces in them, and the header is often aligned by eye.
            gaps = (r"\s*\t\s*|\s{2,}", r"\s+(?![\s(\[])", r"(?<=[)\]])\s+", r"\s*[,;]\s*")
            ways = [re.split(gap, line.strip()) for gap in gaps]
            if self._delimiter not in (_SPACES, "\t"):
                ways = ways[-1:]
        for cells in ways:
            if len(names := [cell.strip('"') for cell in cells if cell]) == len(self.filled):
                by_column = dict(zip(self.filled, names, strict=True))
                return [by_column.get(column, "") for column in range(len(self.columns))]
        return None


def _delimiter(sample: list[str], is_value: IsValue) -> str:
    """The one that leaves the most values."""
    share = partial(_share, is_value)
    rows = {mark: [_split(line, mark) for line in sample] for mark in (*_DELIMITERS, _SPACES)}
    scores = {mark: sum(share(row) for row in rows[mark] if len(row) > 1) for mark in rows}
    best = max(_DELIMITERS, key=scores.__getitem__)
    # Names with spaces and numbers in them, as in `Gauge 1`, flatter the spaces.
    if scores[best] <= scores[_SPACES] / 2 or (best == "," and scores[best] < scores[_SPACES]):
        return _SPACES if scores[_SPACES] else ";"  # a single column, which nothing splits
    if best == "\t":  # tabs that only align come in runs of any length
        tabs, spaces = ({len(row) for row in rows[m] if share(row) > 0.5} for m in (best, _SPACES))
        return _SPACES if len(tabs) > len(spaces) == 1 else best
    return best


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == _SPACES:
        if '"' not in line and ":" not in line:
            return line.split()
        # A time of day belongs to the date before it.
        cell = r'"[^"]*"|\S+(?:\s+[0-9]{1,2}:[0-9]\S*(?:\s+(?:[AaPp][Mm]|UTC|GMT)\b)?)?'
        return [found.strip('"') for found in re.findall(cell, line)]
    if '"' not in line:
        return [cell.strip() for cell in line.split(delimiter)]
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        cells = [line]
    return [cell.strip() for cell in cells]


def _share(is_value: IsValue, cells: list[str]) -> float:
    """Of the cells that are not blank, those that are values."""
    return sum(map(is_value, cells)) / max(1, sum(map(bool, cells)))


def _name_and_unit(heading: str) -> tuple[str, str]:
    heading = normalize("NFKC", heading)  # East Asian keyboards have brackets of their own
    if match := re.match(r"(.*?)\s*[(\[]([^)\]]*)[)\]]", heading):
        return match[1], match[2].strip()
    for gap in re.finditer(r"(?<=.)(?: in |[\s_/,]+)", heading):
        if is_unit(heading[gap.end() :]) and gap.end() < len(heading):
            return heading[: gap.start()], heading[gap.end() :]
    return heading, ""
