"""Tables as people and their spreadsheets save them. What is ambiguous is refused."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np

from ttswe.errors import InputError
from ttswe.reading import text
from ttswe.reading.angles import angle_of
from ttswe.reading.cells import (
    IsValue,
    Line,
    delimiter_of,
    is_comment,
    share_of_values,
    split,
    uncommented,
)
from ttswe.reading.dates import is_clock, is_date
from ttswe.reading.headers import Shape, name_and_unit, read_header
from ttswe.reading.values import choose, shown

MAX_TABLE_BYTES = 20_000_000

_SAMPLE = 200  # lines that settle the layout
_NUMBERED = re.compile(r"\s*#[0-9]")  # a comment, or a name such as #2 buoy
_CODE = re.compile("[NSEW][0-9]+")  # an angle, or a name such as W1
_SUM = re.compile(r"((grand|sub)[ -]?)?totals?|sum|mean|average", re.IGNORECASE)


def _is_number_or_time(cell: str) -> bool:
    return text.is_number(cell) or is_date(cell) or is_clock(cell)


def _is_number_time_or_angle(cell: str) -> bool:
    return _is_number_or_time(cell) or angle_of(cell) is not None


def read_table(
    path: Path,
    max_bytes: int = MAX_TABLE_BYTES,
    is_value: IsValue | None = None,
    max_lines: int | None = None,
) -> "Table":
    return Table(text.read_lines(path, max_bytes, max_lines), is_value)


class Table:
    """Rows of one length, with a number or a date in some column, under any titles and a header.

    Attributes:
        header: The lines above the rows.
        headings: One for each column, as typed. All are empty if there is no header.
        remarks: The titles, and the comments anywhere in the file.
        columns: The cells as text, by column.
        filled: The columns that are not blank.
        lines: The line of each row in the file.
        blank_lines: Those between the rows.
        commented_rows: The comments that would be rows without their mark.
        warnings: What its readers had to assume, for the user to see.
    """

    def __init__(self, content: Sequence[str], is_value: IsValue | None = None) -> None:
        if any("\0" in line for line in content[:_SAMPLE]):
            raise InputError("is not text. Save a spreadsheet as CSV, and unpack an archive")
        lines = [(n, line) for n, line in enumerate(content, start=1) if line.strip(' \t,;|"')]
        comments = {n: line for n, line in lines if is_comment(line) and not _NUMBERED.match(line)}
        body = [line for line in lines if line[0] not in comments]
        self._is_value = is_value or _values_in(body)
        self._delimiter = delimiter_of(_sample(body), self._is_value)
        self._width, self._first_value = self._typical_row(body)
        comments |= self._numbered_comments(body)
        rows = self._rows([line for line in body if line[0] not in comments])
        self.lines = [number for number, _ in rows]
        self.blank_lines = sorted(set(range(rows[0][0], rows[-1][0])) - {n for n, _ in lines})
        self.columns = self._columns(rows)
        self.filled = [index for index, cells in enumerate(self.columns) if any(cells)]
        self.commented_rows = {n: line for n, line in comments.items() if self._hides_row(line)}
        worded = [line for line in lines[: lines.index(rows[0])] if re.search(r"\w", line[1])]
        above = [line for line in worded if line[0] not in self.commented_rows]
        self.header = read_header(above, Shape(self._delimiter, self.columns, self.filled, rows[0]))
        self.headings = self.header.names
        beside = [n for n in comments if n > rows[0][0] or n in self.commented_rows]
        self.remarks = sorted(self.header.titles + [(n, comments[n]) for n in beside])
        self.warnings: list[str] = []

    @cached_property
    def numeric(self) -> list[int]:
        """The columns that have a number."""
        return [column for column in self.filled if any(map(text.is_number, self.columns[column]))]

    def first_cell(self, column: int) -> str:
        """The first that is not blank."""
        return next(filter(None, self.columns[column]), "")

    def header_cells(self, column: int) -> list[Line]:
        """What each line of the header says of the column, its heading first."""
        cells = [(self.header.line, self.headings[column])]
        cells += [(number, row[column]) for number, row in self.header.more.items()]
        return [cell for cell in cells if cell[1]]

    def name(self, column: int) -> str:
        """The heading without its unit."""
        return name_and_unit(self.headings[column])[0]

    def unit(self, column: int) -> str:
        """The unit in a heading such as `level (cm)` or `level_cm`, or below it, or nothing."""
        units = (name_and_unit(cell)[1] for _, cell in self.header_cells(column))
        return next(filter(None, units), "")

    def is_among_rows(self, line: int) -> bool:
        return self.lines[0] <= line <= self.lines[-1]

    def counts_rows(self, column: int) -> bool:
        """Whether the column numbers the rows from 0 or 1, downwards or upwards."""
        cells = self.columns[column]
        cells = cells if cells[0] in ("0", "1") else cells[::-1]
        first = 0 if cells[0] == "0" else 1
        return all(cell == str(number) for number, cell in enumerate(cells, first))

    def sums_up(self, row: int) -> bool:
        """Whether the row is labelled as a total or a mean of the others."""
        return any(_SUM.fullmatch(cells[row].strip(" :*")) for cells in self.columns)

    def refuse_strays(self) -> None:
        """Refuse a line below the header that has no values, where every row must count."""
        for number, line in self.header.strays:
            raise InputError(
                f"line {number}: {shown(line.strip())} stands below the header, but has no "
                "numbers. Fill them in, or put # before it"
            )

    def named(self, words: Collection[str]) -> list[int]:
        """The columns whose names are among `words`, or else those whose names have one."""
        names = {column: self.name(column).lower() for column in self.filled}
        return [column for column, name in names.items() if name in words] or [
            column for column, name in names.items() if set(re.findall("[a-z]+", name)) & set(words)
        ]

    def column(self, given: Any, key: str) -> int:
        """The column with this heading, with or without its unit, or this number from 1."""
        wanted = str(given).strip().lower()
        matches = [k for k in self.filled if wanted in _spellings(self.headings[k])] or [
            column
            for column in self.filled
            if any(
                wanted in self._lower_spellings(column, row) for row in self.header.more.values()
            )
        ]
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
        name = self.name(column)
        if [self.name(other) for other in self.filled].count(name) > 1:
            name = self.headings[column]
        return name or str(self.filled.index(column) + 1)

    def place(self, row: int, column: int) -> str:
        return f"line {self.lines[row]}, column {self.label(column)}"

    def numbers(self, column: int, allow_missing: bool = False, gap: str = "") -> np.ndarray:
        """`gap` is a pattern for further cells that stand for no value."""
        cells = self.columns[column]
        if gap:
            cells = ["" if re.fullmatch(gap, cell) else cell for cell in cells]
        values = self._numbers(column, cells)
        if not allow_missing and np.isnan(values).any():
            place = self.place(int(np.isnan(values).argmax()), column)
            raise InputError(f"{place}: has no value. Fill it in, or remove the row")
        return values

    def numbers_among_words(self, column: int) -> np.ndarray:
        """With NaN for each cell that is not a number."""
        return self._numbers(column, [cell * text.is_number(cell) for cell in self.columns[column]])

    def _lower_spellings(self, column: int, row: list[str]) -> tuple[str, ...]:
        """How a further line of the header lets the user choose the column."""
        return *_spellings(row[column]), f"{self.name(column)} {row[column]}".lower()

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

    def _typical_row(self, body: list[Line]) -> tuple[int, int]:
        """Return the number of cells in most rows, and the first of them that is a value."""
        rows = [split(line, self._delimiter) for line in _sample(body)]
        typical = [cells for cells in rows if any(map(self._is_value, cells))]
        if not typical:
            raise InputError("has no rows of numbers")
        typical = [cells for cells in typical if not _NUMBERED.match(cells[0])] or typical
        width = Counter(map(len, reversed(typical))).most_common(1)[0][0]
        model = next(cells for cells in reversed(typical) if len(cells) == width)
        values = [k for k, cell in enumerate(model) if self._is_value(cell)]
        return width, next((k for k in values if not _CODE.fullmatch(model[k])), values[0])

    def _is_whole_row(self, cells: list[str]) -> bool:
        return len(cells) == self._width and self._is_value(cells[self._first_value])

    def _hides_row(self, comment: str) -> bool:
        return self._is_whole_row(split(uncommented(comment), self._delimiter))

    def _numbered_comments(self, body: list[Line]) -> dict[int, str]:
        """A line that starts as #2 does is a row only if it fits rows that start with a name."""
        return {
            number: line
            for number, line in body
            if _NUMBERED.match(line)
            and not (self._first_value and self._is_whole_row(split(line, self._delimiter)))
        }

    def _rows(self, body: list[Line]) -> list[Line]:
        """From the first line that looks like the later ones."""
        share, width = partial(share_of_values, self._is_value), self._width

        def is_row(cells: list[str]) -> bool:
            if len(cells) == width:
                return self._is_whole_row(cells)
            return len(cells) > 1 and share(cells) > 0.5 and self._is_value(cells[0])

        above: list[list[str]] = []
        for _, line in body:
            if is_row(cells := split(line, self._delimiter)):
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
        if len(above) == len(body):
            raise InputError("has no rows of numbers")
        return body[len(above) :]

    def _columns(self, rows: list[Line]) -> list[list[str]]:
        cells = [split(line, self._delimiter) for _, line in rows]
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


def _sample(body: list[Line]) -> list[str]:
    return [line for _, line in body[:: len(body) // _SAMPLE + 1]]


def _values_in(body: list[Line]) -> IsValue:
    """Angles count as values only if the later lines have some, since a title may give a place."""
    later = _sample(body[len(body) // 2 :])
    has_angles = any(
        angle_of(cell) for line in later for cell in re.split(r" *[,;|\t] *| +(?![NSEW]\b)", line)
    )
    return _is_number_time_or_angle if has_angles else _is_number_or_time


def _spellings(heading: str) -> tuple[str, ...]:
    return heading.lower(), name_and_unit(heading)[0].lower()
