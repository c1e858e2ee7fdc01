"""Brings a table's dates and the date of t = 0 onto one clock."""

from collections.abc import Mapping
from datetime import datetime, tzinfo
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from ttswe.errors import InputError
from ttswe.reading.agencies import Layout
from ttswe.reading.dates import Stamp, date_of
from ttswe.reading.tables import Table
from ttswe.reading.time_columns import TimeColumns
from ttswe.reading.values import shown
from ttswe.reading.zones import FIX, is_local, required_zone, with_zones, zone_named, zones_in

_SET_ZONE = f"Set `time_zone` beside `file`, {FIX}"

_Named = tuple[int, str]  # a line, and the name of a zone on it


def seconds_since(
    layout: Layout,
    when: TimeColumns,
    stamps: list[Stamp],
    lines: list[int],
    options: Mapping[str, Any],
    case_start: datetime | None,
) -> np.ndarray:
    """Return the seconds from t = 0 to each stamp, which stands on its one of `lines`.

    A `start` beside `file` that has no zone is on the file's own clock, if the file has just one.
    """
    is_own = options.get("start") is not None or not case_start
    zero = date_of(options.get("start") if is_own else case_start, "start")
    given = options.get("time_zone")
    chosen = None if given is None else required_zone(str(given), "time_zone")
    named = _zone_of_each(layout, when, stamps, lines, is_settled=bool(chosen))
    walls = [stamp.wall for stamp in stamps]
    if not zero.tzinfo:
        names = {name for _, name in named}
        is_one_clock = len(names) == 1 and not any(stamp.zone for stamp in stamps)
        is_zoned = chosen or any(name and not is_local(name) for name in names)
        if is_zoned and not (is_own and (chosen or is_one_clock)):
            line, name = next((each for each in named if each[1]), (lines[0], str(given)))
            raise InputError(
                f"line {line}: the times are in the time zone {shown(name)}, but `start` has none. "
                f"Give it one, as in `start: {zero.isoformat()}Z` for UTC"
            )
        if not (clock := chosen or zone_named(named[0][1])):
            _refuse_summer_time(named, [zero, *walls])
            return _seconds(walls, zero)
        (zero,) = with_zones([zero], [clock], lambda _: "start")
    zones = _resolved(named, chosen)
    return _seconds(with_zones(walls, zones, lambda row: f"line {lines[row]}"), zero)


def zones_of_header(table: Table, when: TimeColumns) -> list[_Named]:
    """Return the zones that the headings of the times name."""
    columns = [column for column in when.all if column != when.zone]
    cells = [cell for column in columns for cell in table.header_cells(column)]
    return [(line, name) for line, cell in cells for name in zones_in(cell)]


def _seconds(moments: list[datetime], zero: datetime) -> np.ndarray:
    return np.array([(moment - zero).total_seconds() for moment in moments])


def _zone_of_each(
    layout: Layout, when: TimeColumns, stamps: list[Stamp], lines: list[int], is_settled: bool
) -> list[_Named]:
    """Return each row's own zone, or else the whole file's, unless `time_zone` settles that."""
    table, names = layout.table, [stamp.zone for stamp in stamps]
    if when.zone is not None:
        by_line = dict(zip(table.lines, table.columns[when.zone], strict=True))
        names = [name or by_line[line] for name, line in zip(names, lines, strict=True)]
    of_file = None if all(names) or is_settled else _zone_of_file(layout, when)
    return [
        (line, layout.zone_meant_by(name)) if name or not of_file else of_file
        for line, name in zip(lines, names, strict=True)
    ]


def _zone_of_file(layout: Layout, when: TimeColumns) -> _Named | None:
    """Return the zone in the headings, or else in the remarks. Several are joined in one name."""
    table = layout.table
    remarked = [(line, name) for line, remark in table.remarks for name in zones_in(remark)]
    usual = [(table.header.line, layout.zone)] if layout.zone else []
    found = zones_of_header(table, when) or remarked or usual
    distinct = {zone_named(name) or name: (line, name) for line, name in found[::-1]}
    for line, name in remarked:
        if table.is_among_rows(line) and (
            len(distinct) > 1 or (zone_named(name) or name) not in distinct
        ):
            raise InputError(f"line {line}: the time zone may change to {shown(name)}. {_SET_ZONE}")
    return (found[0][0], " or ".join(name for _, name in distinct.values())) if found else None


def _resolved(named: list[_Named], chosen: tzinfo | None) -> list[tzinfo]:
    """Return each row's zone. `chosen` stands for one that is not named, or not clearly."""
    first_lines = {name: line for line, name in named[::-1]}
    zones: dict[str, tzinfo] = {}
    unclear = []
    for name, line in sorted(first_lines.items(), key=lambda item: item[1]):
        if not (zone := zone_named(name)):
            unclear.append(name)
        if not (zone := zone or chosen):
            problem = (
                f"{shown(name)} does not name one time zone"
                if name
                else ("the time has no time zone, but `start` has one")
            )
            raise InputError(f"line {line}: {problem}. {_SET_ZONE}")
        if len(unclear) > 1 and not isinstance(chosen, ZoneInfo):
            raise InputError(
                f"line {line}: the time zone changes to {shown(name)}, so one offset cannot serve. "
                "Set `time_zone` to a region, such as America/Los_Angeles"
            )
        zones[name] = zone
    return [zones[name] for _, name in named]


def _refuse_summer_time(named: list[_Named], walls: list[datetime]) -> None:
    """NOAA's LST/LDT follows summer time, which changes on the same days in all of the USA."""
    line, name = named[0]
    if any("LDT" in each.upper() for _, each in named):
        days = {wall.replace(minute=0, second=0, microsecond=0) for wall in walls}
        if len({ZoneInfo("America/New_York").utcoffset(day) for day in days}) > 1:
            raise InputError(
                f"line {line}: the times are in {shown(name)}, and span a change of the clocks. "
                + _SET_ZONE
            )
