"""Longitudes and latitudes as people write them: 48.37 N, W124.6 or 33°01'48"S."""

import re
from typing import NamedTuple

_PART = r"[0-9]+(?:[.,][0-9]+)?"
_DEGREE = "[°º˚\N{REPLACEMENT CHARACTER}]"  # the last is what a Windows code page's ° becomes
_ANGLE = re.compile(
    rf"(?P<before>[NSEW])? ?(?P<sign>[+\-−–])?(?P<degrees>{_PART}) ?(?P<mark>{_DEGREE})?"
    rf"(?:(?<![0-9]) ?(?P<minutes>{_PART}) ?['′]?"
    rf"(?:(?<![0-9]) ?(?P<seconds>{_PART})(?:\"|″|'')?)?)?"
    r" ?(?P<after>[NSEW])?"
)
_HEMISPHERE = re.compile(r"north|south|east|west|[ns]?[ew]|[ns]", re.IGNORECASE)


class Angle(NamedTuple):
    degrees: float  # with any sign that was written, but not the hemisphere's
    hemisphere: str  # N, S, E, W or nothing


def angle_of(cell: str) -> Angle | None:
    """Read a cell that a hemisphere or a degree sign shows to be an angle."""
    match = _ANGLE.fullmatch(cell)
    if not match or (match["before"] and match["after"]):
        return None
    hemisphere = match["before"] or match["after"] or ""
    written = [match[part] for part in ("degrees", "minutes", "seconds") if match[part]]
    parts = [float(part.replace(",", ".")) for part in written]
    is_sexagesimal = all(map(str.isdecimal, written[:-1])) and all(part < 60 for part in parts[1:])
    if not (hemisphere or match["mark"]) or not is_sexagesimal:
        return None
    size = sum(part / 60**place for place, part in enumerate(parts))
    return Angle(size if match["sign"] in (None, "+") else -size, hemisphere)


def is_hemisphere(cell: str) -> bool:
    """Whether a cell is only a hemisphere, such as S, West or SW."""
    return _HEMISPHERE.fullmatch(cell) is not None
