"""The times of a table's rows, in seconds from t = 0."""

import re
from collections.abc import Mapping
from datetime import datetime, timedelta
from functools import partial
from typing import Any

import numpy as np

from ttswe.errors import InputError
from ttswe.reading.agencies import Layout
from ttswe.reading.column_units import Quantity, column_sizes
from ttswe.reading.dates import (
    Stamp,
    date_at_start_of,
    date_of,
    is_clock,
    is_date,
    stamps,
    time_of_day,
)
from ttswe.reading.tables import Table
from ttswe.reading.time_columns import TimeColumns
from ttswe.reading.time_zones import seconds_since, zones_of_header
from ttswe.reading.units import measures, unit_size
from ttswe.reading.values import choose, seconds, shown

_SINCE = re.compile(r"(?i)(\w+)[)\]]?[ _](?:since|after|from)[ _](?=\w)")
_DATE_ORDERS = {"dmy": r"(?i)\bdd?\W?mm?\W?yy", "mdy": r"(?i)\bmm?\W?dd?\W?yy"}


def own_date(options: Mapping[str, Any]) -> datetime | None:
    """Return the `start` beside `file`, if it is a date."""
    start = options.get("start")
    return date_of(start, "start") if is_date(" ".join(str(start).split())) else None


def read_times(
    layout: Layout,
    when: TimeColumns,
    rows: np.ndarray,
    options: Mapping[str, Any],
    case_start: datetime | None,
) -> np.ndarray:
    """Return the times of these rows. A `start` in `options` wins over `case_start`."""
    table, start = layout.table, options.get("start")
    if when.is_dated:
        found = _stamps(layout, when, rows, options)
        lines = [table.lines[row] for row in rows]
        if start is None and not case_start:
            raise InputError(
                "has dates for times. Set `start`, in the case or beside `file`, to the date of "
                f"t = 0, such as `start: {min(found).wall.isoformat()}`"
            )
        return seconds_since(layout, when, found, lines, options, case_start)
    line, unit, epoch = _epoch(table, when.main)
    times = _elapsed(table, when.main, rows, options.get("time_units") or unit)
    if epoch and (own_date(options) or (start is None and case_start)):
        found = stamps([epoch], lambda _: f"line {line}", _is_day_first(table, when, options))
        return times + seconds_since(layout, when, found, [line], options, case_start)
    if own_date(options):
        raise InputError("start: is a date, but the file's times are not. Give a time, such as 2 h")
    if start is None and case_start and zones_of_header(table, when):
        raise InputError(
            f"line {table.header.line}: has a time zone, but the times have no dates. "
            "Set `start` beside `file` to the time in the file that is t = 0, such as 6 h 34 min"
        )
    return times - (0 if start is None else seconds(start, "start"))


def _elapsed(table: Table, column: int, rows: np.ndarray, unit: str | None) -> np.ndarray:
    if is_clock(table.first_cell(column)):
        return np.array([_on_a_stopwatch(table, row, column) for row in rows])
    times = table.numbers(column, allow_missing=True)
    if unit:
        times = times * unit_size(str(unit), "s", f"column {table.label(column)}", "time_units")
    else:
        times = times * column_sizes(table, column, Quantity.of_series("s", "time_units"))
    if (is_blank := np.isnan(times[rows])).any():
        place = table.place(rows[is_blank.argmax()], column)
        raise InputError(f"{place}: has no value. Fill it in, or remove the row")
    return times[rows]


def _on_a_stopwatch(table: Table, row: int, column: int) -> float:
    cell = table.columns[column][row]
    if not re.fullmatch(r"[0-9]+:[0-9]+:[0-9.]+", cell) or not is_clock(cell):
        raise InputError(
            f"{table.place(row, column)}: {shown(cell)} is ambiguous. "
            "Write HH:MM:SS, a date with the time, or a number"
        )
    return float(np.dot([float(part) for part in cell.split(":")], [3600, 60, 1]))


def _epoch(table: Table, column: int) -> tuple[int, str, str]:
    """Return the line, the unit and the date of a phrase such as `hours since 2024-01-31`."""
    headed = table.header_cells(column)
    for line, said in headed + table.remarks:
        for match in _SINCE.finditer(said):
            date = date_at_start_of(said[match.end() :])
            is_counted = re.search(r"[0-9] ?$", said[: match.start()])  # 30 days from 2024-01-31
            is_unit, is_headed = measures("s", match[1]), (line, said) in headed
            if not date or is_counted or not (is_unit or is_headed):
                continue
            if re.match(r"(?i),? ?(at )?[0-9]", said[match.end() + len(date) :]):
                raise InputError(
                    f"line {line}: the time of day in {shown(said)} is unclear. "
                    "Write it as in `hours since 2024-01-31 18:00`"
                )
            return line, match[1] if is_unit and is_headed else "", date
    return 0, "", ""


def _stamps(
    layout: Layout, when: TimeColumns, rows: np.ndarray, options: Mapping[str, Any]
) -> list[Stamp]:
    table = layout.table
    parts = {part: table.numbers(column)[rows].tolist() for part, column in when.parts.items()}
    if "year" in parts:
        days = zip(rows, parts["year"], parts["month"], parts["day"], strict=True)
        found = [_calendar_day(layout, when, *day) for day in days]
    else:
        found = stamps(
            [table.columns[when.main][row] for row in rows],
            lambda index: table.place(rows[index], when.main),
            _is_day_first(table, when, options),
            ", or set `date_order` beside `file` to dmy or mdy",
        )
    if when.clock is not None:
        clocks = map(partial(_clock, table, when.clock, when.half_of_day), rows)
        return [
            Stamp(day.wall + since, zone or day.zone)
            for day, (since, zone) in zip(found, clocks, strict=True)
        ]
    for part, most in (("hour", 24), ("minute", 60), ("second", 60)):
        for index, amount in enumerate(parts.get(part, ())):
            if not 0 <= amount <= most:
                place = table.place(rows[index], when.parts[part])
                raise InputError(f"{place}: {amount:g} is no {part}. Write the time as in 18:00")
            wall, zone = found[index]
            found[index] = Stamp(wall + timedelta(**{f"{part}s": amount}), zone)
    return found


def _calendar_day(layout: Layout, when: TimeColumns, row: int, *numbers: float) -> Stamp:
    year, month, day = numbers
    year += layout.century * (year < 100)
    try:
        return Stamp(datetime.strptime(f"{year:g} {month:g} {day:g}", "%Y %m %d"), "")
    except ValueError:
        raise InputError(
            f"{layout.table.place(row, when.main)}: year {year:g}, month {month:g}, day {day:g} "
            "is not a date. Mend it, with four digits in the year"
        ) from None


def _clock(table: Table, column: int, half_of_day: int | None, row: int) -> tuple[timedelta, str]:
    half = "" if half_of_day is None else f" {table.columns[half_of_day][row]}"
    return time_of_day(table.columns[column][row] + half, f"line {table.lines[row]}")


def _is_day_first(table: Table, when: TimeColumns, options: Mapping[str, Any]) -> bool | None:
    """Return what `date_order` says, or else a format such as dd/mm/yyyy in the file."""
    if options.get("date_order") is not None:
        return choose(options["date_order"], tuple(_DATE_ORDERS), "date_order") == "dmy"
    said = " ".join(text for _, text in table.header_cells(when.main) + table.remarks)
    orders = [order for order, pattern in _DATE_ORDERS.items() if re.search(pattern, said)]
    return orders == ["dmy"] if len(orders) == 1 else None
