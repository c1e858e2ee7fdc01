"""Dates and times of day as people write them. 01/02/2024 alone is never guessed."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import date, datetime, timedelta
from typing import Any, NamedTuple

from ttswe.errors import InputError
from ttswe.reading.values import shown
from ttswe.reading.zones import ZONE, required_zone, with_fixed_offset, with_zones

_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_YEAR_LAST = r"([0-9]{1,2})([-/.])([0-9]{1,2})\2[0-9]{4}"
_DATE = re.compile(
    rf"(?:[0-9]{{4}}[-/.][0-9]{{1,2}}[-/.][0-9]{{1,2}}|{_YEAR_LAST}|[0-9]{{8}}(?=T)"
    rf"|[0-9]{{1,2}}[- ]{_MONTH}[- ][0-9]{{4}}|{_MONTH} [0-9]{{1,2}},? [0-9]{{4}})"
    r"(?:(?:T[0-9]{2,6}|,? +[0-9]{1,2}(?=:))[0-9:.]*(?: ?[ap]m)?"
    rf"(?: ?(?P<zone>{ZONE}))?)?",
    re.IGNORECASE,
)
_CLOCK = re.compile(
    r"([0-9]+):([0-5][0-9])(?! ?-)"  # 06:00-07:00 is a span, and no offset
    rf"(?::([0-5][0-9](?:\.[0-9]+)?))?(?: ?([ap])m)?(?: ?({ZONE}))?",
    re.IGNORECASE,
)
_END_OF_DAY = re.compile(r"(?<=[T ])24(?=:00(:00)?$)")


class Stamp(NamedTuple):
    wall: datetime  # what a clock and a calendar show, with no zone
    zone: str  # as written, or nothing


def is_date(cell: str) -> bool:
    return _DATE.fullmatch(cell) is not None


def is_clock(cell: str) -> bool:
    return _CLOCK.fullmatch(cell) is not None


def date_at_start_of(text: str) -> str:
    """Return the date, with any time and zone, that the text starts with, or nothing."""
    return match[0] if (match := _DATE.match(text)) else ""


def date_of(value: Any, key: str) -> datetime:
    """Read one date from text, a `datetime` or a `date`. Any zone becomes a fixed offset."""
    if isinstance(value, datetime):
        return with_fixed_offset(value)
    if isinstance(value, date):
        return datetime(value.year, value.month, value.day)
    ((wall, zone),) = stamps([" ".join(str(value).split())], lambda _: key)
    return with_zones([wall], [required_zone(zone, key)], lambda _: key)[0] if zone else wall


def stamps(
    cells: Sequence[str], place: Callable[[int], str], day_first: bool | None = None, fix: str = ""
) -> list[Stamp]:
    """Read dates. `place` names a cell by its index, and `fix` is how to give `day_first`."""
    if day_first is None:
        day_first = _is_day_first(cells, place, fix)
    return [_stamp(cell, day_first, place, index) for index, cell in enumerate(cells)]


def time_of_day(cell: str, place: str) -> tuple[timedelta, str]:
    """Return the time since midnight, and the name of any zone."""
    if match := _CLOCK.fullmatch(cell):
        hours, half = int(match[1]), (match[4] or "").lower()
        if hours <= (12 if half else 24):
            hours = hours % 12 + 12 * (half == "p") if half else hours
            since = timedelta(hours=hours, minutes=int(match[2]), seconds=float(match[3] or 0))
            return since, match[5] or ""
    raise InputError(f"{place}: {shown(cell)} is not a time of day such as 18:00")


def _is_day_first(cells: Sequence[str], place: Callable[[int], str], fix: str) -> bool:
    found = {k: match for k, cell in enumerate(cells) if (match := re.match(_YEAR_LAST, cell))}
    # Only those who put the day first write points.
    day_first = any(int(match[1]) > 12 or match[2] == "." for match in found.values())
    month_first = any(int(match[3]) > 12 for match in found.values())
    doubtful = [index for index, match in found.items() if int(match[1]) != int(match[3])]
    if day_first == month_first and doubtful:
        raise InputError(
            f"{place(doubtful[0])}: the order of day and month in {shown(cells[doubtful[0]])} is "
            f"ambiguous. Write dates as in 2024-01-31 18:00{fix}"
        )
    return day_first


def _stamp(cell: str, day_first: bool, place: Callable[[int], str], index: int) -> Stamp:
    if match := _DATE.fullmatch(cell):
        zone = match["zone"] or ""
        text, days = _END_OF_DAY.subn("00", cell.removesuffix(zone).strip())
        with suppress(ValueError, OverflowError):
            return Stamp(_wall(text, day_first) + timedelta(days), zone.strip())
    raise InputError(f"{place(index)}: {shown(cell)} is not a date such as 2024-01-31 18:00")


def _wall(text: str, day_first: bool) -> datetime:
    with suppress(ValueError):
        return datetime.fromisoformat(text)
    from dateutil.parser import parse  # slow, so only for what is not ISO 8601

    year_first, year_last = re.match(r"[0-9]{4}[-/.]([0-9]+)", text), re.match(_YEAR_LAST, text)
    wall = parse(text, dayfirst=day_first and not year_first)
    # It swaps a day and a month that are out of order, and takes 2024/13/01 for January.
    month = year_first[1] if year_first else year_last and year_last[3 if day_first else 1]
    if month and wall.month != int(month):
        raise ValueError(text)
    return wall
