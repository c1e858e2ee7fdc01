"""Gauges, brought to the case's coordinates and checked against its domain."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ttswe.errors import InputError
from ttswe.problem.datafiles.files import DataFiles, Source, names_file
from ttswe.problem.datafiles.longitudes import turned_towards
from ttswe.problem.domain import DEGREES, Domain, pair, ranges_in_words
from ttswe.reading.keys import check_keys
from ttswe.reading.positions import system_of
from ttswe.reading.stations import read_stations
from ttswe.reading.systems import CRS, System, read_system

Point = tuple[float, float]


def placed_gauges(given: Any, domain: Domain, files: DataFiles) -> dict[str, Point]:
    """Return the gauges of a file, or of a mapping to pairs, {x, y} or {lon, lat}."""
    if not isinstance(given, Mapping | None):
        raise InputError("gauges: must be a mapping such as {harbour: [x, y]}, or {file: ...}")
    if names_file(given):
        return _from_file(given, domain, files)
    gauges = {}
    for name, place in (given or {}).items():
        key, in_degrees = f"gauges.{name}", files.place.spherical
        if isinstance(place, Mapping):
            in_degrees = in_degrees or bool(set(DEGREES) & set(place))
            axes = DEGREES if in_degrees else tuple(domain)
            check_keys(place, axes, axes, key)
            place = [place[axis] for axis in axes]
        point = _in_case(pair(place, key), in_degrees, None, files, key)
        gauges[str(name)] = _inside(point, domain, files, key)
    return gauges


def _from_file(source: Source, domain: Domain, files: DataFiles) -> dict[str, Point]:
    gauges = {}
    with files.table(source, "gauges", ("file", "coordinates", "crs")) as table:
        if source.get("crs"):
            system: System | None = read_system(source["crs"], "crs")
        else:  # a case with no place is taken to be in the table's system
            system = system_of(table) if files.place.is_known else None
        unit = source.get("coordinates")
        if system and not unit and system.size != 1:
            if system.size:
                raise InputError("its system is not in metres. Set `coordinates`, such as to ft")
            unit = "degrees"
        for name, station in read_stations(table, unit).items():
            key, crs = f"line {station.line}: {name}", system and system.crs
            if crs and crs.is_geographic != station.is_geographic:
                raise InputError(f"its columns are not in the unit of {crs.name}. Check `crs`")
            point = _in_case((station.x, station.y), station.is_geographic, crs, files, key)
            gauges[name] = _inside(point, domain, files, key)
    files.hash.update(repr(gauges).encode())
    return gauges


def _in_case(point: Point, in_degrees: bool, crs: CRS | None, files: DataFiles, key: str) -> Point:
    place = files.place
    if in_degrees and (abs(point[1]) > 90 or (abs(point[0]) > 720 and not place.spherical)):
        raise _no_place(point, key)
    if not (in_degrees or crs):
        if place.spherical:
            raise InputError(
                "has x and y, but the case is on the sphere. Head the columns lon and lat, or set "
                "`crs` beside `file`, or `coordinates: degrees` if that is what they are"
            )
        return point
    if not place.is_known:
        what = "a longitude and a latitude" if in_degrees else "a place on the Earth"
        raise InputError(
            f"{key}: has {what}, but nothing says where the case's metres are. Set `crs` to their "
            "system, such as EPSG:32610. If they count east and north from a point, set `origin`"
        )
    x, y = place.out_of(crs, *point)
    return float(x), float(y)


def _no_place(point: Point, key: str) -> InputError:
    return InputError(
        f"{key}: [{point[0]:g}, {point[1]:g}] is no place on the sphere. "
        "Give the longitude and then the latitude, in degrees"
    )


def _inside(point: Point, domain: Domain, files: DataFiles, key: str) -> Point:
    """Return a gauge's place, which may miss an edge of the domain by round-off and no more."""
    (west, east), _ = domain.values()
    turned = point
    if files.place.spherical:
        if abs(point[0]) > max(720, -west, east):
            raise _no_place(point, key)
        turned = turned_towards(point[0], (west + east) / 2), point[1]
    x, y = nearest = _nearest(turned, domain)
    as_degrees = f"write {{lon: {point[0]:g}, lat: {point[1]:g}}}"
    if not np.allclose(nearest, turned, rtol=0, atol=1e-9 * (east - west)):
        fix = "Move the gauge, or widen `domain`"
        if _looks_like_degrees(point, domain, files):
            fix = f"If it is in degrees, {as_degrees}"
        raise InputError(
            f"{key}: is outside the domain, at {files.where(*point)}. "
            f"The domain has {ranges_in_words(domain, 8)}. {fix}"
        )
    if _looks_like_degrees(nearest, domain, files):
        files.warnings.append(
            f"gauges: [{x:g}, {y:g}] was read as metres, but looks like degrees. "
            f"For that place, {as_degrees}"
        )
    return nearest


def _looks_like_degrees(point: Point, domain: Domain, files: DataFiles) -> bool:
    """Return whether a point on a plane would be in the domain as a longitude and a latitude."""
    place = files.place
    if place.spherical or not place.is_known or not 0 < abs(point[0]) < 400 or abs(point[1]) > 90:
        return False
    meant = place.out_of(None, *point)
    return _nearest(meant, domain) == tuple(meant)


def _nearest(point: Point, domain: Domain) -> Point:
    x, y = (float(np.clip(at, *ends)) for at, ends in zip(point, domain.values(), strict=True))
    return x, y
