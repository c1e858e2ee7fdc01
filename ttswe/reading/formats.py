"""Tells a gridded file's format by its content, since suffixes such as .grd and .txt do not."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from math import isclose
from pathlib import Path
from typing import Any

from ttswe.errors import InputError
from ttswe.reading.ascii_raster import is_ascii_raster, read_ascii_raster, with_band_metadata
from ttswe.reading.coordinates import settled
from ttswe.reading.geotiff import open_geotiff
from ttswe.reading.netcdf import open_variable
from ttswe.reading.positions import system_of
from ttswe.reading.surface import Coordinates, Surface
from ttswe.reading.systems import System, read_system, system_beside
from ttswe.reading.tables import Table
from ttswe.reading.text import read_lines
from ttswe.reading.values import whole_number
from ttswe.reading.xyz import read_xyz

MAX_TEXT_BYTES = 100_000_000
SURFACE_KEYS = ("file", "variable", "units", "select", "coordinates", "crs")

_SystemReader = Callable[[], System | None]
_NETCDF_MARKS = (b"CDF", b"\x89HDF")
_TIFF_MARKS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


@contextmanager
def open_surface(
    path: Path, options: Mapping[str, Any], on_sphere: bool, of_case: System | None
) -> Iterator[Surface]:
    """`options` has some of SURFACE_KEYS. A file with no system of its own takes the case's."""
    with _opened(path, options) as (surface, own_system):
        system, doubt = _system(surface.coordinates, options, own_system)
        points = settled(surface.coordinates, system, on_sphere)
        if not system and of_case and points.is_geographic == (of_case.size is None):
            system = of_case._replace(heights=None) if surface.unit else of_case
            points = settled(surface.coordinates, system, on_sphere)
        surface.coordinates = replace(points, doubt=doubt or points.doubt)
        surface.heights = system.heights if system else None
        yield surface


@contextmanager
def _opened(path: Path, options: Mapping[str, Any]) -> Iterator[tuple[Surface, _SystemReader]]:
    variable, unit, select = options.get("variable"), options.get("coordinates"), _select(options)
    try:
        with path.open("rb") as file:
            mark = file.read(4)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    if mark.startswith(_TIFF_MARKS):
        _refuse(options, "variable", "a GeoTIFF")
        with open_geotiff(path, select, unit) as band:
            yield band, lambda: band.system() or system_beside(path)
    elif mark.startswith(_NETCDF_MARKS) or path.suffix.lower() in (".nc", ".nc4", ".cdf"):
        with open_variable(path, variable, select, unit, bool(options.get("crs"))) as found:
            yield found, found.system
    else:
        _refuse(options, "select", "a text file")
        yield _read_text(path, options)


def _system(
    points: Coordinates, options: Mapping[str, Any], own: _SystemReader
) -> tuple[System | None, str]:
    """Return the system under `crs`, or else the file's own, and a warning if that is faulty."""
    is_in_lengths = points.size is not None and not points.is_geographic
    try:
        system = read_system(options["crs"], "crs") if options.get("crs") else own()
        return system and _fitted(system, points, options), ""
    except InputError as error:
        if options.get("crs") or not (options.get("coordinates") or is_in_lengths):
            raise
        # The messages advise `coordinates`, and lengths can be used without a place.
        return None, "" if options.get("coordinates") else f"{error}. It was not used"


def _fitted(system: System, points: Coordinates, options: Mapping[str, Any]) -> System:
    """Return the system as far as it agrees with the unit that the coordinates have."""
    if points.size is None:
        return system
    is_same_kind = points.is_geographic == (system.size is None)
    if options.get("coordinates") and not options.get("crs"):
        is_same_unit = system.size == 1 or isclose(points.size, system.size or 1, rel_tol=1e-5)
        return system if is_same_kind and is_same_unit else system._replace(crs=None)
    if is_same_kind:
        return system
    if points.is_geographic and not options.get("crs"):  # the file has both kinds of coordinates
        return system._replace(crs=system.crs and system.crs.geodetic_crs)
    raise InputError(
        f"has its coordinates in {'degrees' if points.is_geographic else 'metres'}, and its "
        "coordinate system does not. Set `crs` beside `file` to the right one"
    )


def _read_text(path: Path, options: Mapping[str, Any]) -> tuple[Surface, _SystemReader]:
    lines, unit = read_lines(path, MAX_TEXT_BYTES), options.get("coordinates")
    if is_ascii_raster(lines):
        _refuse(options, "variable", "an ASCII raster")
        return with_band_metadata(read_ascii_raster(lines, unit), path), partial(
            system_beside, path
        )
    try:
        table = Table(lines)
    except InputError as error:
        raise InputError(f"cannot be read as NetCDF, a raster or XYZ text: {error}") from None
    surface = read_xyz(table, options.get("variable"), unit, options.get("units"))
    return surface, lambda: system_beside(path) or system_of(table)


def _select(options: Mapping[str, Any]) -> dict[str, int]:
    select = options.get("select") or {}
    if not isinstance(select, Mapping):
        raise InputError("select: must give indices by dimension, as in {time: 0}")
    return {name: whole_number(select[name], f"select.{name}") for name in select}


def _refuse(options: Mapping[str, Any], key: str, kind: str) -> None:
    if options.get(key):
        raise InputError(f"{key}: means nothing for {kind}. Remove this key")
