"""A time series from a table, in SI units."""

from collections.abc import Mapping
from datetime import datetime
from typing import Any

import numpy as np

from ttswe.errors import InputError
from ttswe.reading.agencies import Layout, layout_of
from ttswe.reading.column_units import Quantity, column_sizes, column_unit
from ttswe.reading.gaps import without_marks
from ttswe.reading.tables import Table
from ttswe.reading.time_columns import time_columns
from ttswe.reading.times import own_date, read_times
from ttswe.reading.units import unit_size
from ttswe.reading.values import number, positive, seconds

SERIES_KEYS = (
    *("file", "column", "units", "datum", "missing", "max_gap"),
    *("time_column", "time_units", "start", "time_zone", "date_order"),
)


def read_series(
    table: Table,
    options: Mapping[str, Any],
    name: str,
    si_unit: str,
    start: datetime | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """Return the times and the values of the quantity `name`.

    `options` has some of SERIES_KEYS. `start` is the case's date of t = 0, which a file with dates
    follows unless `options` has a `start` of its own.
    """
    layout, given = layout_of(table), options.get("column")
    column = None if given is None else table.column(given, "column")
    has_date = bool(own_date(options) if options.get("start") is not None else start)
    when = time_columns(table, options.get("time_column"), column, has_date)
    if column is None:
        column = _value_column(layout, name, si_unit, when.all)
    values = without_marks(layout.readings(column), table, options.get("missing"))
    # Of several series side by side, some may be shorter.
    written = np.flatnonzero([bool(cell) for cell in table.columns[column]])
    rows = np.arange(written[-1] + 1 if written.size else values.size)
    times = read_times(layout, when, rows, options, start)
    kept = _in_order(layout, when.main, times, values[rows])
    kept = _without_gaps(table, column, kept, times, values, options.get("max_gap"))
    if kept.size < 2:
        raise InputError("has one row, and a series needs two or more")
    values = (values * _sizes(layout, column, options, si_unit))[kept]
    if options.get("datum") is not None:
        if si_unit != "m":
            raise InputError(f"datum: is for a water level, and means nothing for {name}")
        values -= number(options["datum"], "datum")
    return times[kept], values


def _value_column(layout: Layout, name: str, si_unit: str, when: list[int]) -> int:
    table = layout.table
    others = [column for column in table.numeric if column not in when]
    named = [column for column in others if table.name(column).lower() == name]
    if len(others) > 1 and others[0] == 0 and table.counts_rows(0):
        del others[0]
    return table.only(layout.columns_of(si_unit) or named or others, "column")


def _in_order(layout: Layout, column: int, times: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Return the rows by rising time, with one for each time."""
    table = layout.table
    if (priorities := layout.priorities()) is not None:
        rows = np.lexsort((-priorities[: times.size], np.isnan(values), times))
        return rows[np.diff(times[rows], prepend=-np.inf) > 0]
    is_newest_first = np.sum(np.sign(np.diff(times))) < 0
    rows = np.arange(times.size)
    # Files that were joined often repeat a row.
    rows = rows[np.concatenate([[True], (np.diff(times) != 0) | (np.diff(values) != 0)])]
    steps = np.diff(times[rows])
    if np.any(stalls := steps >= 0 if is_newest_first else steps <= 0):
        before, row = rows[stalls.argmax() :][:2]
        order = "earlier" if is_newest_first else "later"
        raise InputError(
            f"{table.place(row, column)}: the time is not {order} "
            f"than on line {table.lines[before]}. Sort the rows, and remove repeated times"
        )
    return rows[::-1] if is_newest_first else rows


def _without_gaps(
    table: Table, column: int, rows: np.ndarray, times: np.ndarray, values: np.ndarray, max_gap: Any
) -> np.ndarray:
    """Return the rows that have a value, if `max_gap` allows a line across the others."""
    longest = None if max_gap is None else positive(max_gap, "max_gap", seconds)
    is_gap = np.isnan(values[rows])
    kept, gaps = rows[~is_gap], rows[is_gap]
    if not kept.size:
        raise InputError(f"column {table.label(column)}: has only gaps. Choose another `column`")
    # A gap at either end has no length: it makes the series shorter.
    after = np.searchsorted(times[kept], times[gaps])
    lengths = np.diff(times[kept], prepend=times[kept[0]], append=times[kept[-1]])[after]
    if gaps.size and (longest is None or lengths.max() > longest):
        row = gaps.min() if longest is None else gaps[lengths.argmax()]
        cell = table.columns[column][row]
        found = f", but {cell}, which marks a gap" if cell else ""
        way_out = ". If it is a reading, set `missing: none`" * bool(cell[-1:].isdigit())
        raise InputError(
            f"{table.place(row, column)}: has no value{found}. Fill it in, or set `max_gap` beside "
            f"`file` to {max(lengths.max(), 1):.10g} s or more to interpolate across gaps{way_out}"
        )
    return kept


def _sizes(
    layout: Layout, column: int, options: Mapping[str, Any], si_unit: str
) -> float | np.ndarray:
    """Return the factor to `si_unit` from the unit under `units`, or else the file's."""
    table, quantity = layout.table, Quantity.of_series(si_unit, "units")
    if unit := options.get("units") or layout.unit(column):
        return unit_size(str(unit), si_unit, f"column {table.label(column)}", "units")
    if layout.leaves_unit_out and not column_unit(table, column, quantity):
        problem = (
            f"line {table.header.line}: NOAA writes this header over metric and English units alike"
        )
        if options.get("start") is None:
            raise InputError(f"{problem}. Set `units` beside `file` to those that you asked for")
        # Earlier releases read such a case, and it must still run.
        table.warnings.append(f"{problem}. It was read in {si_unit}. Set `units` beside `file`")
    return column_sizes(table, column, quantity)
