"""Time zones as files name them. A name that several zones share is never guessed."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

from ttswe.errors import InputError
from ttswe.reading.values import shown

_HOURS_AHEAD = {
    **{"UTC": 0, "GMT": 0, "UT": 0, "Z": 0, "CET": 1, "CEST": 2, "MEZ": 1, "MESZ": 2, "EET": 2},
    **{"EEST": 3, "JST": 9, "KST": 9, "AWST": 8, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13},
    **{"EST": -5, "EDT": -4, "CDT": -5, "MST": -7, "MDT": -6, "PDT": -7, "AKST": -9, "AKDT": -8},
    **{"HST": -10, "HDT": -9},
}
# PST is also the Philippines' time, CST China's, AST Arabia's, and so on.
_SHARED_NAMES = ("PST", "CST", "AST", "ADT", "BST", "IST", "GST", "SST")
_OFFSET = r"[+\-−–][0-9]{1,2}(?::?[0-9]{2}|\.[0-9]+)?"
_SPACED_OFFSET = r" ?\(?[+\-−–] ?[0-9]{1,2}(?::?[0-9]{2}|\.[0-9]+)?(?![0-9])"  # as in UTC + 10
_AREAS = "Africa|America|Antarctica|Asia|Atlantic|Australia|Etc|Europe|Indian|Pacific|US"
_REGION = rf"(?:{_AREAS})/[\w/+-]+"

# A pattern for what may follow a time of day.
ZONE = rf"(?:(?:UTC|GMT)? ?{_OFFSET}|UTC|GMT|Z|(?-i:(?![AP]M)[A-Z]{{2,5}})|{_REGION})"
FIX = "such as UTC, -08:00 or America/Los_Angeles"

_OTHER_THINGS = ("Z", "SST", "UT")  # a height, the sea's temperature and Utah
_NAMES = "|".join(name for name in (*_HOURS_AHEAD, *_SHARED_NAMES) if name not in _OTHER_THINGS)
_LOCAL = r"LST[ /_]LDT|LST|LDT|local"
_IN_TEXT = re.compile(
    rf"(?<![A-Za-z])(?:(?i:(?:UTC|GMT)(?:{_SPACED_OFFSET})?|{_LOCAL})|{_NAMES}|{_REGION}"
    r"|(?<!, )UT"
    r"|(?i:\w+ (?:standard|daylight|summer) time))(?![A-Za-z])"
)
_DECLARED = re.compile(r"(?:time[ _]?zone|utc[ _]offset)\W*?[:=,;\t] *([^,;\t]+)", re.IGNORECASE)
_DECLARED_OFFSET = re.compile(
    r"(?i)(?:(?:utc|gmt)[ _]offset|offset[^:=]*(?:utc|gmt))[^:=]*[:=] *([^,;\t]+)"
)
_STAMP = re.compile(
    rf"(?<![+\-−–0-9])[0-9]{{1,2}}(?::[0-9]{{2}})?:[0-9]{{2}}(?: ?[AP]M)? ?{ZONE}\b"
)
_INDIRECT = re.compile(r"\b(not|add|subtract|ahead|behind|plus|minus|offset)\b", re.IGNORECASE)


def zone_named(name: str) -> tzinfo | None:
    """Return the zone of a name such as UTC, EST, +05:30 or Asia/Tokyo, if it means just one."""
    name = re.sub("[−–]", "-", name.strip())
    if name.upper() in _HOURS_AHEAD:
        return timezone(timedelta(hours=_HOURS_AHEAD[name.upper()]))
    offset = r"(?:UTC|GMT)? ?\(?([+-]?) ?([0-9]{1,2}(?:\.(?:0+|50*|75))?)(?::?([0-5][0-9]))? ?h?"
    if match := re.fullmatch(offset, name, re.IGNORECASE):
        ahead = timedelta(hours=float(match[2]), minutes=int(match[3] or 0))
        is_on_earth = ahead <= timedelta(hours=14)
        return timezone(-ahead if match[1] == "-" else ahead) if is_on_earth else None
    if "/" in name:
        with suppress(KeyError, ValueError, OSError):
            return ZoneInfo(name)
    return None


def required_zone(name: str, key: str) -> tzinfo:
    """Return the zone of a name that the user typed under `key`."""
    if not (zone := zone_named(name)):
        raise InputError(f"{key}: {shown(name)} does not name one time zone. Write one {FIX}")
    return zone


def is_zone(cell: str) -> bool:
    """Whether a cell can only be a time zone, which a plain number need not be."""
    return bool(
        _IN_TEXT.fullmatch(cell) or re.fullmatch(r"Z|[+-][01][0-9]:[0-9]{2}|[+-]0[0-9][03]0", cell)
    )


def is_local(name: str) -> bool:
    """Whether the name says only that the time is the place's own."""
    return re.fullmatch(_LOCAL, name, re.IGNORECASE) is not None


def zones_in(text: str) -> list[str]:
    """Return the names of zones in a heading or a remark, apart from one that dates the file."""
    text = _STAMP.sub("", text)
    if offset := _DECLARED_OFFSET.search(text):
        return [offset[1].strip()]
    names = _IN_TEXT.findall(text)
    if names and _INDIRECT.search(text):
        return [text.strip("#% \t")]  # "add 8 h for UTC" names a zone that the times are not in
    if (
        len(names) == 2
        and is_local(names[0])
        and "LDT" not in names[0]
        and re.search("[0-9]", names[1])
    ):
        return names[1:]  # as in LST (UTC-5)
    return names or [name.strip() for name in _DECLARED.findall(text)]


def with_zones(
    walls: Sequence[datetime], zones: Sequence[tzinfo], place: Callable[[int], str]
) -> list[datetime]:
    """Return each reading of a clock with a fixed offset, so that differences are elapsed times."""
    moments = [wall.replace(tzinfo=zone) for wall, zone in zip(walls, zones, strict=True)]
    # Where the clocks change, an hour is skipped or comes twice.
    changes: dict[tuple, list[int]] = {}
    for row, moment in enumerate(moments):
        if moment.utcoffset() != moment.replace(fold=1).utcoffset():
            changes.setdefault((moment.year, moment.month), []).append(row)
    for rows in changes.values():
        rows = rows if walls[0] <= walls[-1] else rows[::-1]
        turns = [k for k in range(1, len(rows)) if walls[rows[k]] <= walls[rows[k - 1]]]
        if len(turns) != 1:
            raise InputError(
                f"{place(rows[0])}: the clocks of {zones[rows[0]]} skip or repeat "
                f"{walls[rows[0]]}. Give the times in UTC, or with their offsets"
            )
        for row in rows[turns[0] :]:
            moments[row] = moments[row].replace(fold=1)
    return [with_fixed_offset(moment) for moment in moments]


def with_fixed_offset(moment: datetime) -> datetime:
    """Python subtracts two times of one region by the clock, as if summer time did not exist."""
    offset = moment.utcoffset()
    return moment if offset is None else moment.replace(tzinfo=timezone(offset), fold=0)
