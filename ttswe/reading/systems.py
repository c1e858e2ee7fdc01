"""Coordinate systems as files and people give them, through pyproj."""

import math
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from ttswe.errors import InputError
from ttswe.reading.text import read_lines
from ttswe.reading.values import shown

CRS: TypeAlias = Any  # pyproj's, which is imported only for a case that has one

_MAX_PRJ_BYTES = 100_000
_OFFSETS = ("false_easting", "false_northing")  # which CF gives in the unit of x


class _UnknownSystemError(InputError):
    """PROJ cannot read the text."""


class Heights(NamedTuple):
    """What a system says of its vertical axis."""

    size: float  # of its unit, in metres
    direction: str  # up or down
    datum: str


class System(NamedTuple):
    crs: CRS | None  # horizontal, in metres or degrees. None for a site's own grid
    size: float | None  # of the unit of its x and y, in metres. None for degrees
    heights: Heights | None


def read_system(given: Any, key: str) -> System:
    """Read a code such as EPSG:32610, well-known text, a PROJ string or a `pyproj.CRS`."""
    from pyproj import CRS, exceptions

    try:
        crs = CRS.from_user_input(given)
    except exceptions.CRSError:
        raise _UnknownSystemError(
            f"{key}: {shown(given)} is no coordinate system that PROJ knows. "
            "Give a code such as EPSG:32610, a PROJ string or well-known text"
        ) from None
    if not (crs.is_projected or crs.is_geographic or crs.is_engineering):
        raise InputError(f"{key}: {crs.name} is no system for a map. Give one such as EPSG:32610")
    return _system(crs)


def system_beside(path: Path) -> System | None:
    """Read the .prj file that GIS programs put beside a text file, if there is one."""
    for prj in (path.with_suffix(".prj"), path.with_suffix(".PRJ")):
        if prj.is_file():
            try:
                return read_system(" ".join(read_lines(prj, _MAX_PRJ_BYTES)), prj.name)
            except InputError as error:
                is_unread = isinstance(error, _UnknownSystemError)
                problem = "is not well-known text" if is_unread else error
                raise InputError(
                    f"{prj.name} {problem}. Set `crs` or `coordinates` beside `file`"
                ) from None
    return None


def system_of_mapping(attributes: dict[str, Any], name: str, unit: float) -> System:
    """Read a NetCDF file's grid mapping. `unit` is the size in metres of the unit of its x."""
    from pyproj import CRS, exceptions

    has_text = bool({"crs_wkt", "spatial_ref"} & set(attributes))
    code = next((value for key, value in attributes.items() if key.lower() == "epsg_code"), None)
    if code and not has_text:
        with suppress(InputError):  # some programs write EPSG:0 for none
            return read_system(str(code), name)
    try:
        offsets = {key: float(attributes[key]) * unit for key in _OFFSETS if key in attributes}
        system = _system(CRS(CRS.from_cf(attributes | offsets)))
    except (exceptions.CRSError, KeyError, TypeError, ValueError) as error:
        raise InputError(
            f"its grid mapping {name} cannot be read ({error}). Set `crs` beside `file`"
        ) from None
    # CF's attributes have no unit for heights, and pyproj makes one up.
    return system if has_text else system._replace(heights=None)


def is_lon_lat(crs: CRS | None) -> bool:
    """Return whether its coordinates are true longitudes and latitudes, and not rotated ones."""
    return crs is None or (crs.is_geographic and not crs.is_derived)


@lru_cache(maxsize=32)
def _system(crs: CRS) -> System:
    heights = None
    if len(axes := crs.axis_info) > 2:
        vertical = crs.sub_crs_list[-1] if crs.is_compound else crs
        datum = vertical.datum.name if crs.is_compound and vertical.datum else ""
        heights = Heights(axes[2].unit_conversion_factor, axes[2].direction, datum)
        crs = crs.to_2d()
    size = axes[0].unit_conversion_factor
    if not crs.is_geographic:
        return System(None if crs.is_engineering else _in_metres(crs), size, heights)
    if not math.isclose(size, math.radians(1)):
        raise InputError(f"has its angles in {axes[0].unit_name}. Reproject it to degrees")
    return System(crs, None, heights)


def _in_metres(crs: CRS) -> CRS:
    """Return the same projection with its coordinates in metres."""
    if crs.axis_info[0].unit_conversion_factor == 1:
        return crs
    whole = crs.to_json_dict()
    projected = whole["source_crs"] if crs.is_bound else whole
    for code in ("id", "ids"):  # which would name the system in its own unit
        projected.pop(code, None)
    projected["name"] += " in metres"
    for axis in projected["coordinate_system"]["axis"]:
        axis["unit"] = "metre"
    return type(crs).from_json_dict(whole)
