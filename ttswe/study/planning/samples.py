"""A sample file: one member a row, and one parameter a column."""

import re
from pathlib import Path
from typing import NamedTuple

from ttswe.errors import InputError
from ttswe.problem.loading.parameters import Value, read_value
from ttswe.reading import text
from ttswe.reading.keys import in_file
from ttswe.reading.tables import Table, read_table
from ttswe.reading.values import shown

_WITH_UNIT = re.compile(r"(.+?)\s*[(\[](.*)[)\]]")
_SI_UNIT = re.compile(r"((kg|m|s|N|Pa|rad)(?![a-zA-Z])|[-\d\s/^*·²³⁻¹()])*")
# Only for a place: an angle such as alpha is in radians. West and south would need a minus sign.
_PLACE_IN_DEGREES = re.compile(
    r"(\w*_)?(lon|lat|longitude|latitude)(\d*|_\w*) "
    r"([°\ufffd]|deg|degrees?)[ _]?(E|N|east|north)?",  # U+FFFD is the ° of a Windows code page
    re.I,
)


class Sample(NamedTuple):
    line: int
    values: dict[str, Value]


def read_samples(path: Path) -> list[Sample]:
    table = read_table(path, is_value=_is_value)
    columns = {name: _values(table, column, name) for name, column in _columns(table).items()}
    if len(table.columns) == 1 and table.blank_lines:  # how a lone column's empty cell is saved
        raise _no_value(table.blank_lines[0], *columns)
    return [
        Sample(line, {name: values[row] for name, values in columns.items()})
        for row, line in enumerate(table.lines)
    ]


def _is_value(cell: str) -> bool:
    """What tells rows from titles: a number, or the likes of pi/4 and 2 h."""
    try:
        return text.is_number(cell) or isinstance(read_value("end_time", cell), float)
    except InputError:
        return False


def _columns(table: Table) -> dict[str, int]:
    """By the parameter's name."""
    if not any(table.headings):
        raise InputError("needs a header that names a parameter for each column")
    if table.unfilled_headings:
        raise _no_value(table.lines[0], table.unfilled_headings[0])
    columns: dict[str, int] = {}
    for column, heading in enumerate(table.headings):
        if not heading and (column not in table.filled or _counts_rows(table.columns[column])):
            continue
        if not heading:
            raise InputError(f"column {column + 1}: has no heading. Name its parameter")
        if (name := _name(heading)) in columns:
            raise InputError(f"{name} heads columns {columns[name] + 1} and {column + 1}. Keep one")
        columns[name] = column
    return columns


def _counts_rows(cells: list[str]) -> bool:
    """As the column that pandas and R put first."""
    return any(cells == [str(first + row) for row in range(len(cells))] for first in (0, 1))


def _name(heading: str) -> str:
    if not (match := _WITH_UNIT.fullmatch(heading)):
        return heading
    if not (_SI_UNIT.fullmatch(match[2]) or _PLACE_IN_DEGREES.fullmatch(" ".join(match.groups()))):
        raise InputError(
            f"column {shown(heading)}: units are not converted. Give the values as the case "
            f"takes them, under the heading {match[1]}"
        )
    return match[1]


def _values(table: Table, column: int, name: str) -> list[Value]:
    numbers = table.numbers_among_words(column).tolist()
    values: list[Value] = []
    for row, cell in enumerate(table.texts(column)):
        if text.is_missing(cell) or cell.startswith("#"):
            raise _no_value(table.lines[row], name, cell)
        with in_file(f"line {table.lines[row]}, column {name}"):
            if cell.startswith("(") and text.is_number(cell.strip("( )")):  # as accountants write
                raise InputError(f"{cell} is ambiguous. Write a minus sign, or no brackets")
            values.append(read_value(name, numbers[row] if text.is_number(cell) else cell))
    return values


def _no_value(line: int, name: str, cell: str = "") -> InputError:
    found = f", but {cell}" if cell else ""
    return InputError(f"line {line}, column {name}: has no value{found}. Fill it in, or remove it")
