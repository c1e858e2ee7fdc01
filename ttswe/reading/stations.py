"""A table of named places."""

from typing import NamedTuple

from ttswe.errors import InputError
from ttswe.reading import text
from ttswe.reading.positions import (
    coordinate_columns,
    holds_hemispheres,
    positions,
    unit_of_columns,
)
from ttswe.reading.tables import Table
from ttswe.reading.units import is_degrees, unit_size
from ttswe.reading.values import shown

_NAME_WORDS = (("name",), ("gauge", "gage", "station", "site", "label", "id"))


class Station(NamedTuple):
    line: int
    x: float  # metres, or degrees if geographic
    y: float
    is_geographic: bool


def read_stations(table: Table, coordinates: str | None) -> dict[str, Station]:
    if not (columns := coordinate_columns(table)):
        raise InputError("needs a header that names its columns: name, x, y; or name, lon, lat")
    _report_lost_rows(table)
    unit = coordinates or unit_of_columns(table, *columns)
    size = 1.0 if is_degrees(unit) else unit_size(unit, "m", "a coordinate", "coordinates")
    x, y = (
        (positions(table, column, axis, unit) * size).tolist()
        for column, axis in zip(columns, "xy", strict=True)
    )
    stations: dict[str, Station] = {}
    for row, name in enumerate(_names(table, columns)):
        line = table.lines[row]
        if table.sums_up(row):
            raise InputError(
                f"line {line}: sums the table up, and is no gauge. "
                "Remove it or put # before it, or else rename the gauge"
            )
        if not name:
            raise InputError(f"line {line}: the gauge has no name. Give it one")
        if name in stations:
            raise InputError(f"{name} is on lines {stations[name].line} and {line}. Rename one")
        stations[name] = Station(line, x[row], y[row], is_degrees(unit))
    return stations


def _report_lost_rows(table: Table) -> None:
    """A gauge with no place must not pass for a second header, nor a name like #A for a comment."""
    table.refuse_strays()
    for line, row in table.commented_rows.items():
        if row.strip()[1].isalpha():
            table.warnings.append(
                f"line {line}: {shown(row.strip())} was taken for a comment. Put a space after "
                "the mark if it is one, or the name in double quotes if it is a gauge"
            )


def _names(table: Table, coordinates: tuple[int, int]) -> list[str]:
    """From the column that is so headed, else the first with words, else the rows' numbers."""
    headed = [column for words in _NAME_WORDS for column in table.named(words)]
    worded = [k for k in table.filled if not all(map(text.is_number, table.columns[k]))]
    for column in headed + [k for k in worded if not holds_hemispheres(table, k)]:
        if column not in coordinates:
            return table.texts(column)
    return [str(row + 1) for row in range(len(table.lines))]
