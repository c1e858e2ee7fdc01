"""The dates of a run that has a `start`. They are in UTC if it has a time zone."""

from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np

from ttswe.errors import InputError

START = "start"  # the global attribute of a NetCDF file


def start_of(file: Any) -> datetime | None:
    return datetime.fromisoformat(file.getncattr(START)) if START in file.ncattrs() else None


def date_after(start: datetime, seconds: float = 0.0) -> datetime:
    # In UTC first, since sums in a local zone skip an hour when the clocks change.
    return (start.astimezone(UTC) if start.tzinfo else start) + timedelta(seconds=seconds)


def seconds_until(date: datetime, start_text: str | None) -> float:
    """Return the seconds to a date that the user typed, from a file's attribute `start`."""
    if not start_text:
        raise InputError("time: the run's case has no `start`, so give a duration such as 3h")
    start = datetime.fromisoformat(start_text)
    if bool(date.tzinfo) != bool(start.tzinfo):
        fix = "with a time zone, such as Z or -03:00" if start.tzinfo else "with no time zone"
        raise InputError(f"time: the run starts at {start_text}, so give a date {fix}")
    return (date - start).total_seconds()


def date_text(date: datetime, timespec: str = "auto") -> str:
    """Return ISO 8601, with Z for UTC."""
    return date.isoformat(timespec=timespec).replace("+00:00", "Z")


def numpy_dates(start: datetime, seconds: np.ndarray) -> np.ndarray:
    microseconds = np.rint(seconds * 1e6).astype("timedelta64[us]")
    return np.datetime64(_without_zone(start), "us") + microseconds


def time_attributes(start: datetime | None) -> dict[str, str]:
    """Describe seconds from the start as CF's time, which needs a date even if a run has none."""
    return {
        "standard_name": "time",
        "units": f"seconds since {_without_zone(start) if start else '2000-01-01'}",
        "calendar": "proleptic_gregorian",
        "units_metadata": "leap_seconds: none",
    }


def _without_zone(start: datetime) -> datetime:
    """Neither NumPy's dates nor CF's name a zone: they mean UTC."""
    return date_after(start).replace(tzinfo=None)
