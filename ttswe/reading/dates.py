"""Dates and times of day as people write them. 01/02/2024 alone is never guessed."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import datetime

from ttswe.errors import InputError
from ttswe.reading.values import shown

_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_YEAR_LAST = r"([0-9]{1,2})([-/.])([0-9]{1,2})\2[0-9]{4}"
_DATE = re.compile(
    rf"(?:[0-9]{{4}}[-/.][0-9]{{1,2}}[-/.][0-9]{{1,2}}|{_YEAR_LAST}|[0-9]{{8}}(?=T)"
    rf"|[0-9]{{1,2}}[- ]{_MONTH}[- ][0-9]{{4}}|{_MONTH} [0-9]{{1,2}},? [0-9]{{4}})"
    r"(?:(?:T[0-9]{2,6}|,? +[0-9]{1,2}(?=:))[0-9:.]*(?: ?[ap]m)?"
    r" ?(?:Z|UTC|GMT|[+-][0-9:]{2,5})?)?",
    re.IGNORECASE,
)
_CLOCK = re.compile(r"[0-9]+:[0-5][0-9](:[0-5][0-9](\.[0-9]+)?)?( ?[ap]m)?", re.IGNORECASE)


def is_date(cell: str) -> bool:
    return _DATE.fullmatch(cell) is not None


def is_clock(cell: str) -> bool:
    return _CLOCK.fullmatch(cell) is not None


def dates(cells: Sequence[str], place: Callable[[int], str]) -> list[datetime]:
    """`place` names a cell by its index."""
    day_first = _is_day_first(cells, place)
    return [_date(cell, day_first, place, index) for index, cell in enumerate(cells)]


def _is_day_first(cells: Sequence[str], place: Callable[[int], str]) -> bool:
    found = {k: match for k, cell in enumerate(cells) if (match := re.match(_YEAR_LAST, cell))}
    if not found:
        return False
    # Only those who put the day first write points.
    day_first = any(int(match[1]) > 12 or match[2] == "." for match in found.values())
    month_first = any(int(match[3]) > 12 for match in found.values())
    doubtful = [index for index, match in found.items() if int(match[1]) != int(match[3])]
    if day_first == month_first and doubtful:
        raise InputError(
            f"{place(doubtful[0])}: the order of day and month in {shown(cells[doubtful[0]])} is "
            "ambiguous. Write dates as in 2024-01-31 18:00"
        )
    return day_first


def _date(cell: str, day_first: bool, place: Callable[[int], str], index: int) -> datetime:
    if is_date(cell):
        with suppress(ValueError):
            return datetime.fromisoformat(cell)
        from dateutil.parser import parse  # slow, so only for what is not ISO 8601

        # It would take 2024/13/01 for the 13th of January.
        year_first = re.match(r"[0-9]{4}[-/.]([0-9]+)", cell)
        with suppress(ValueError, OverflowError):
            date = parse(cell, dayfirst=day_first and not year_first)
            if not year_first or date.month == int(year_first[1]):
                return date
    raise InputError(f"{place(index)}: {shown(cell)} is not a date such as 2024-01-31 18:00")
