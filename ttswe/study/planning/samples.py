"""A sample file: one member a row, and one parameter a column."""

import re
from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

from ttswe.errors import InputError
from ttswe.problem.loading.parameters import Value, read_value
from ttswe.reading import text
from ttswe.reading.keys import in_file
from ttswe.reading.tables import Table, read_table
from ttswe.reading.values import shown

_MAX_TITLES = 1000  # lines beside the rows, which the limit must allow before they are told apart
_LABEL = re.compile(
    r"(?i)(run|sample|member|case|scenario|experiment|row)([ _.-]?(id|no|nr|number|name|#)\.?)?"
    r"|id|no\.?|nr\.?|#|index|unnamed: 0|name|label|description|(remark|comment|note)s?"
)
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


def read_samples(path: Path, known: Collection[str], most: int) -> list[Sample]:
    """Read at `most` so many rows. The `known` names tell a parameter's column from a label's."""
    table = read_table(path, is_value=_is_value, max_lines=most + _MAX_TITLES)
    named = _columns(table, known)
    table.refuse_strays()
    if len(named) < len(table.filled) and table.sums_up(-1):
        raise InputError(
            f"line {table.lines[-1]}: sums the table up. Remove it, or put # before it"
        )
    columns = {name: _values(table, column, name) for name, column in named.items()}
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


def _columns(table: Table, known: Collection[str]) -> dict[str, int]:
    """Return the column of each parameter, and leave out those of labels and remarks."""
    if not any(table.headings):
        raise InputError("needs a header that names a parameter for each column")
    for heading in table.header.unfilled:
        if not _is_label(heading, known):
            raise _no_value(table.lines[0], heading)
    columns: dict[str, int] = {}
    for column, heading in enumerate(table.headings):
        if not heading and (column not in table.filled or table.counts_rows(column)):
            continue
        if _is_label(heading, known):
            continue
        if not heading:
            raise InputError(f"column {column + 1}: has no heading. Name its parameter")
        if (name := _as_known(_name(heading, table.unit(column)), known)) in columns:
            raise InputError(f"{name} heads columns {columns[name] + 1} and {column + 1}. Keep one")
        columns[name] = column
    if not columns:
        raise InputError("has only columns of labels. Head a column with a parameter's name")
    return columns


def _is_label(heading: str, known: Collection[str]) -> bool:
    return bool(_LABEL.fullmatch(heading)) and _as_known(heading, known) not in known


def _as_known(name: str, known: Collection[str]) -> str:
    """Return the parameter that `End time` or `Height` means, unless several may be meant."""
    meant = [each for each in known if each.casefold() == "_".join(name.casefold().split())]
    return meant[0] if len(meant) == 1 and name not in known else name


def _name(heading: str, unit: str) -> str:
    """Return the heading without its unit. `unit` may come from a row of units below it."""
    if match := _WITH_UNIT.fullmatch(heading):
        heading, unit = match.groups()
    elif heading.endswith(unit):  # width_km is a parameter's whole name
        return heading
    if not (_SI_UNIT.fullmatch(unit) or _PLACE_IN_DEGREES.fullmatch(f"{heading} {unit}")):
        raise InputError(
            f"column {shown(f'{heading} ({unit})')}: units are not converted. Give the values as "
            f"the case takes them, under the heading {heading}"
        )
    return heading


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
