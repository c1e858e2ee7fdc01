"""A time series from a table, in SI units."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from ttswe.errors import InputError
from ttswe.reading.dates import dates, is_clock, is_date
from ttswe.reading.tables import Table
from ttswe.reading.units import is_unit, size_in, unit_size
from ttswe.reading.values import seconds, shown

SERIES_KEYS = ("file", "column", "units", "time_column", "time_units", "start")

_TIME_WORDS = ("t", "time", "date", "datetime", "timestamp", "seconds", "minutes", "hours", "days")


def read_series(
    table: Table, options: Mapping[str, Any], name: str, si_unit: str
) -> tuple[np.ndarray, np.ndarray]:
    """The times and the values of the quantity `name`. `options` has some of SERIES_KEYS."""
    when = _time_columns(table, options)
    column = _value_column(table, options, name, when)
    # Of several series side by side, some may be shorter.
    count = 1 + max(row for row, cell in enumerate(table.columns[column]) if cell)
    if count < 2:
        raise InputError("has one row, and a series needs two or more")
    values = _without_fills(table.numbers(column, allow_missing=True)[:count])
    times = _times(table, options, when, count)
    for missing, where in ((np.isnan(times), when[0]), (np.isnan(values), column)):
        if missing.any():
            raise InputError(
                f"{table.place(int(missing.argmax()), where)}: has no value. Fill it in, or "
                "remove the row to interpolate across the gap"
            )
    if np.all(np.diff(times) < 0):  # newest first
        times, values = times[::-1], values[::-1]
    if np.any(stalls := np.diff(times) <= 0):
        row = int(stalls.argmax()) + 1
        raise InputError(
            f"{table.place(row, when[0])}: the time is not later than on line "
            f"{table.lines[row - 1]}. Sort the rows, and remove repeated times"
        )
    return times, values * _size(table, column, options, "units", si_unit)


def _without_fills(values: np.ndarray) -> np.ndarray:
    """Loggers mark a gap with a number such as -99 or 999.9, far from all the readings."""
    sizes = np.nan_to_num(np.abs(values))
    largest = sizes.max()
    is_mark = largest > 1e19 or re.fullmatch(r"9{2,}(\.9+)?|3276[78]", f"{largest:.8g}")
    if is_mark and 0 < 5 * sizes[sizes < largest].max(initial=0) < largest:
        return np.where(sizes == largest, np.nan, values)
    return values


def _time_columns(table: Table, options: Mapping[str, Any]) -> list[int]:
    """One column, or a date and the time of day beside it."""
    if options.get("time_column") is not None:
        column = table.column(options["time_column"], "time_column")
    else:
        dated = [column for column in table.filled if is_date(table.columns[column][0])]
        named = table.named(_TIME_WORDS)
        if len(named) > 1 and not dated:
            raise InputError("has several columns of times. Choose one with `time_column`")
        column = (dated or named or table.filled)[0]
    first_row = [cells[0] for cells in table.columns[column : column + 2]]
    has_clock = len(first_row) == 2 and is_date(first_row[0]) and is_clock(first_row[1])
    return [column, column + 1] if has_clock else [column]


def _value_column(table: Table, options: Mapping[str, Any], name: str, when: list[int]) -> int:
    if options.get("column") is not None:
        return table.column(options["column"], "column")
    others = [column for column in table.numeric if column not in when]
    candidates = [column for column in others if table.name(column).lower() == name] or others
    return table.only(candidates, "column")


def _times(table: Table, options: Mapping[str, Any], when: list[int], count: int) -> np.ndarray:
    column, start = when[0], options.get("start")
    cells = [" ".join(table.columns[k][row] for k in when) for row in range(count)]
    if is_date(cells[0]):
        return _since(start, cells, table, column)
    if start is not None and is_date(str(start)):
        raise InputError("start: is a date, but the file's times are not. Give a time, such as 2 h")
    if is_clock(cells[0]):
        times = np.array([_elapsed(cell, table, row, column) for row, cell in enumerate(cells)])
    else:
        times = table.numbers(column, allow_missing=True)[:count]
        times = times * _size(table, column, options, "time_units", "s")
    return times - (0 if start is None else seconds(start, "start"))


def _since(start: Any, cells: list[str], table: Table, column: int) -> np.ndarray:
    moments = dates(cells, lambda row: table.place(row, column))
    if start is None:
        raise InputError(
            "has dates for times. Set `start` beside `file` to the date of t = 0, "
            f"such as `start: {moments[0].isoformat()}`"
        )
    (zero,) = dates([str(start)], lambda _: "start")
    for row, moment in enumerate(moments):
        if (moment.tzinfo is None) != (zero.tzinfo is None):
            raise InputError(
                f"{table.place(row, column)}: only one of {shown(cells[row])} and `start` has a "
                "time zone. Give one to both or to neither"
            )
    return np.array([(moment - zero).total_seconds() for moment in moments])


def _elapsed(cell: str, table: Table, row: int, column: int) -> float:
    if not re.fullmatch(r"[0-9]+:[0-9]+:[0-9.]+", cell) or not is_clock(cell):
        raise InputError(
            f"{table.place(row, column)}: {shown(cell)} is ambiguous. "
            "Write HH:MM:SS, a date with the time, or a number"
        )
    return float(np.dot([float(part) for part in cell.split(":")], [3600, 60, 1]))


def _size(table: Table, column: int, options: Mapping[str, Any], key: str, si_unit: str) -> float:
    """The factor to `si_unit` from the unit under `key`, else the heading's."""
    name = table.name(column)
    unit = (
        options.get(key) or table.unit(column) or (name if len(name) > 1 and is_unit(name) else "")
    )
    if not unit and not name:
        for found in re.findall(r"[(\[]([^()\[\]]*)[)\]]", " ".join(table.titles)):
            if size_in(si_unit, found) not in (None, 1.0):
                raise InputError(
                    f"has ({found}) in a title, but no heading for each column. Set `{key}`"
                )
    return unit_size(str(unit), si_unit, f"column {table.label(column)}", key)
