"""Tells a gridded file's format by its content, since suffixes such as .grd and .txt do not."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ttswe.errors import InputError
from ttswe.reading.ascii_raster import is_ascii_raster, read_ascii_raster
from ttswe.reading.geotiff import open_geotiff, unit_in_prj
from ttswe.reading.netcdf import open_variable
from ttswe.reading.surface import Surface
from ttswe.reading.tables import Table
from ttswe.reading.text import read_lines
from ttswe.reading.values import whole_number
from ttswe.reading.xyz import read_xyz

MAX_TEXT_BYTES = 100_000_000
SURFACE_KEYS = ("file", "variable", "units", "select", "coordinates")

_NETCDF_MARKS = (b"CDF", b"\x89HDF")
_TIFF_MARKS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


@contextmanager
def open_surface(path: Path, options: Mapping[str, Any]) -> Iterator[Surface]:
    """`options` has some of SURFACE_KEYS."""
    variable, unit, select = options.get("variable"), options.get("coordinates"), _select(options)
    try:
        with path.open("rb") as file:
            mark = file.read(4)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    if mark.startswith(_TIFF_MARKS):
        _refuse(options, "variable", "a GeoTIFF")
        with open_geotiff(path, select, unit) as band:
            yield band
    elif mark.startswith(_NETCDF_MARKS) or path.suffix.lower() in (".nc", ".nc4", ".cdf"):
        _refuse(options, "coordinates", "NetCDF, whose coordinates have their own units")
        with open_variable(path, variable, select) as found:
            yield found
    else:
        _refuse(options, "select", "a text file")
        yield _read_text(path, options)


def _read_text(path: Path, options: Mapping[str, Any]) -> Surface:
    lines, unit = read_lines(path, MAX_TEXT_BYTES), options.get("coordinates")
    if is_ascii_raster(lines):
        _refuse(options, "variable", "an ASCII raster")
        prj = path.with_suffix(".prj")
        return read_ascii_raster(lines, unit or (unit_in_prj(prj) if prj.is_file() else None))
    try:
        table = Table(lines)
    except InputError as error:
        raise InputError(f"cannot be read as NetCDF, a raster or XYZ text: {error}") from None
    return read_xyz(table, options.get("variable"), unit)


def _select(options: Mapping[str, Any]) -> dict[str, int]:
    select = options.get("select") or {}
    if not isinstance(select, Mapping):
        raise InputError("select: must give indices by dimension, as in {time: 0}")
    return {name: whole_number(select[name], f"select.{name}") for name in select}


def _refuse(options: Mapping[str, Any], key: str, kind: str) -> None:
    if options.get(key):
        raise InputError(f"{key}: means nothing for {kind}. Remove this key")
