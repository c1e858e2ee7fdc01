"""Which columns of a table say when each row was measured."""

import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ttswe.errors import InputError
from ttswe.reading import text
from ttswe.reading.dates import date_at_start_of, is_clock, is_date
from ttswe.reading.headers import TIME_WORDS
from ttswe.reading.surface import words
from ttswe.reading.tables import Table
from ttswe.reading.units import measures
from ttswe.reading.zones import is_zone

# In order, so that the first MM is the month and the second the minute.
_PARTS = {
    "year": ("yy", "yyyy", "yr", "year", "jahr"),
    "month": ("mm", "mo", "mon", "month", "monat"),
    "day": ("dd", "dy", "day", "tag"),
    "hour": ("hh", "hr", "hour", "hours", "stunde"),
    "minute": ("mm", "mn", "mi", "min", "mins", "minute", "minutes"),
    "second": ("ss", "sec", "secs", "second", "seconds", "sekunde"),
}
_TIME_OF_DAY = ("hour", "minute", "second")
_COUNTERS = ("", "#", "n", "no", "nr", "num", "number", "i", "id", "index", "row", "record")
_ZONE_HEADING = re.compile(r"(?i)^(tz(_cd)?|time.?zone|(utc|gmt).?offset)\b")


@dataclass
class TimeColumns:
    """The columns, of which `main` holds a number, a clock's reading, a date or a year."""

    main: int
    is_dated: bool = False
    parts: dict[str, int] = field(default_factory=dict)  # by the names in _PARTS
    clock: int | None = None
    half_of_day: int | None = None  # AM or PM
    zone: int | None = None

    @property
    def all(self) -> list[int]:
        columns = (self.main, *self.parts.values(), self.clock, self.half_of_day, self.zone)
        return list(dict.fromkeys(column for column in columns if column is not None))


def time_columns(table: Table, given: Any, values: int | None, has_date: bool) -> TimeColumns:
    """`given` is any `time_column`, `values` any `column`, and `has_date` whether t = 0 has one."""
    chosen = None if given is None else table.column(given, "time_column")
    free = [column for column in table.filled if column != values]
    dated = [column for column in free if is_date(table.first_cell(column))]
    clocks = [column for column in free if is_clock(table.first_cell(column))]
    parts = _parts(table, free, list(_PARTS))
    has_calendar = {"year", "month", "day"} <= set(parts)
    if chosen in dated or (chosen is None and dated):
        when = TimeColumns(dated[0] if chosen is None else chosen, True)
    elif chosen in clocks and dated and _needs_its_date(table, chosen, dated[0], has_date):
        when = TimeColumns(min(dated, key=lambda k: (k > chosen, abs(k - chosen))), True)
    elif has_calendar and (
        chosen in (*parts.values(), *clocks)
        or (chosen is None and (has_date or not _elapsed_beside(table, parts)))
    ):
        when = TimeColumns(parts["year"], True, parts)
    else:
        return TimeColumns(_elapsed_column(table, free) if chosen is None else chosen)
    if "hour" not in when.parts and not _has_time_of_day(table.columns[when.main]):
        _add_time_of_day(table, when, free, [chosen] if chosen in clocks else clocks, chosen)
    when.zone = _zone_column(table, when, free)
    return when


def _parts(table: Table, free: list[int], wanted: list[str]) -> dict[str, int]:
    parts: dict[str, int] = {}
    for part in wanted:
        for column in free:
            is_so_named = table.name(column).lower() in _PARTS[part]
            is_free = column not in parts.values() and (part != "minute" or "hour" in parts)
            if is_so_named and is_free and text.is_number(table.first_cell(column)):
                parts.setdefault(part, column)
    return parts


def _needs_its_date(table: Table, clock: int, date: int, has_date: bool) -> bool:
    return not _is_elapsed(table, clock) and (has_date or len(set(table.columns[date])) > 1)


def _is_elapsed(table: Table, column: int) -> bool:
    return bool(words(table.name(column)) & {"elapsed", "duration", "runtime"})


def _elapsed_beside(table: Table, parts: dict[str, int]) -> bool:
    """Whether a column beside the parts of a date has rising times of its own."""
    return any(_rises(table, k) for k in table.named(TIME_WORDS) if k not in parts.values())


def _rises(table: Table, column: int) -> bool:
    return bool(np.all(np.diff(table.numbers_among_words(column)) > 0))


def _has_time_of_day(cells: list[str]) -> bool:
    """Whether any date has one, apart from the midnight that programs add to a bare date."""
    return any(re.search(r"(T|\s(?=[0-9]+:))[0:.]*[1-9]", cell) for cell in cells)


def _add_time_of_day(
    table: Table, when: TimeColumns, free: list[int], clocks: list[int], chosen: int | None
) -> None:
    clocks = [column for column in clocks if column == chosen or not _is_elapsed(table, column)]
    if when.main + 1 in clocks or len(clocks) == 1:
        when.clock = when.main + 1 if when.main + 1 in clocks else clocks[0]
        halves = (k for k in free if set(map(str.upper, table.columns[k])) <= {"AM", "PM"})
        when.half_of_day = next(halves, None)
        return
    if clocks:
        labels = ", ".join(map(table.label, clocks))
        raise InputError(
            f"line {table.lines[0]}: has several times of day. Set `time_column` to one of {labels}"
        )
    if "hour" in (parts := _parts(table, free, list(_TIME_OF_DAY))):
        when.parts |= parts
        return
    for column in free if chosen is None else ():
        is_time = words(table.name(column)) & (TIME_WORDS - {"t", "date", "days"} | {"hhmm", "utc"})
        cell = table.first_cell(column)
        if is_time and column not in when.all and re.match("[0-9]", cell) and not is_date(cell):
            raise InputError(
                f"{table.place(0, column)}: {cell} may be a time of day. Write it as in 18:00, "
                "or set `time_column` to the one column that has the times"
            )


def _zone_column(table: Table, when: TimeColumns, free: list[int]) -> int | None:
    found = [
        column
        for column in free
        if column not in when.all
        and (_ZONE_HEADING.match(table.headings[column]) or is_zone(table.first_cell(column)))
    ]
    last = max(when.all)  # of several, each follows its own times
    return min(found, key=lambda column: (column < last, abs(column - last)), default=None)


def _elapsed_column(table: Table, free: list[int]) -> int:
    """Return the column that is named as a time, or else the first, unless it numbers the rows."""
    named = [column for column in table.named(TIME_WORDS) if column in free]
    for column in () if named else free:
        if date_at_start_of(cell := table.first_cell(column)):
            raise InputError(
                f"{table.place(0, column)}: {cell} is not a date such as 2024-01-31 18:00. "
                "Mend it, or set `time_column` to the column that has the times"
            )
    if len(named) > 1:
        raise InputError(
            f"line {table.header.line}: has several columns of times. "
            f"Set `time_column` to one of {', '.join(map(table.label, named))}"
        )
    first, *later = table.filled
    if named or _has_time_unit(table, first):
        return named[0] if named else first
    timed = [
        k
        for k in later
        if k in free and (_has_time_unit(table, k) or is_clock(table.first_cell(k)))
    ]
    is_counter = table.counts_rows(first)
    if is_counter and len(timed) == 1 and any(table.headings):
        return timed[0]
    is_headed_so = any(table.headings) and table.name(first).lower().strip(".") in _COUNTERS
    if is_counter and (is_headed_so or table.columns[first][0] == "1" or any(table.headings)):
        timed += [k for k in later[:1] if k in free and len(later) > 1]
    rivals = [k for k in timed if is_clock(table.first_cell(k)) or _rises(table, k)]
    if rivals or (is_counter and is_headed_so and len(later) > 1):
        rival = (rivals or later)[0]
        raise InputError(
            f"line {table.lines[0]}: the times may be in column {table.label(first)} or in column "
            f"{table.label(rival)}. Set `time_column`"
        )
    return first


def _has_time_unit(table: Table, column: int) -> bool:
    name = table.name(column)
    return measures("s", table.unit(column)) or (len(name) > 1 and measures("s", name))
