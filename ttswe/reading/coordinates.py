"""Whether the coordinates in a raster or a table are lengths or degrees."""

from dataclasses import replace

import numpy as np

from ttswe.errors import InputError
from ttswe.reading.surface import Coordinates
from ttswe.reading.systems import System
from ttswe.reading.units import is_degrees, unit_size

_FIX = "`coordinates: degrees` or `coordinates: m` beside `file`"


def located(x: np.ndarray, y: np.ndarray, unit: str | None) -> Coordinates:
    """Return the points in metres or degrees. With no `unit`, they wait to be `settled`."""
    if min(x.size, y.size) < 2:
        raise InputError(f"has {x.size} × {y.size} points, and needs two or more each way")
    if not unit:
        return Coordinates(x, y, False, size=None)
    if not is_degrees(unit):
        size = unit_size(unit, "m", "a coordinate", "coordinates")
        return Coordinates(x * size, y * size, False, size=size)
    if not _fit_the_globe(x, y):
        raise InputError(f"{_ranges(x, y)}, which are not longitudes and latitudes. Set {_FIX}")
    return Coordinates(x, y, True)


def settled(points: Coordinates, system: System | None, on_sphere: bool) -> Coordinates:
    """Return the points with their system. Without a unit, they take its unit or a likely one."""
    x, y = points.x, points.y
    if system:
        if points.size is None and system.size:
            points = Coordinates(x * system.size, y * system.size, False, size=system.size)
        elif points.size is None:
            points = located(x, y, "degrees")
        return replace(points, crs=system.crs)
    if points.size is not None:
        return points
    if on_sphere and _fit_the_globe(x, y):
        return located(x, y, "degrees")
    unit = _likely_unit(x, y)
    doubt = f"its coordinates have no unit, and were read as {unit}. Set {_FIX}"
    return replace(located(x, y, unit), doubt=doubt if _fit_the_globe(x, y) else "")


def _likely_unit(x: np.ndarray, y: np.ndarray) -> str:
    """A tank's coordinates start at zero or surround it, and a region's degrees are far from it."""
    is_far = any(np.abs(points).min() >= np.ptp(points) for points in (x, y))
    if not _fit_the_globe(x, y):
        if is_far and _fit_the_globe(y, x) and np.ptp(x) < 10 and np.ptp(y) < 10:
            raise InputError(
                f"{_ranges(x, y)}, like latitudes before longitudes. Name the columns in a "
                "header, or set `coordinates: m` beside `file`"
            )
        return "m"
    if is_far or (np.ptp(x) > 340 and y.min() < -45 and y.max() > 45):
        return "degrees"
    if all(points.min() <= np.abs(np.diff(points)).max() and points.max() > 0 for points in (x, y)):
        return "m"
    raise InputError(f"{_ranges(x, y)}, which may be degrees or metres. Set {_FIX}")


def _fit_the_globe(lon: np.ndarray, lat: np.ndarray) -> bool:
    return bool(np.abs(lat).max() < 90.5 and np.abs(lon).max() < 400)


def _ranges(x: np.ndarray, y: np.ndarray) -> str:
    return f"has x from {x.min():g} to {x.max():g} and y from {y.min():g} to {y.max():g}"
