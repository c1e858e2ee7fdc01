"""Chooses what `ttswe export` takes from a run, and in which format it is written."""

import shutil
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

from ttswe.errors import InputError
from ttswe.files import writing
from ttswe.reading.values import choose
from ttswe.results.blocks import Blocks
from ttswe.results.dataset import as_dataset, nearest_frame, open_solution, stored_fields
from ttswe.results.descriptions import MAXIMA
from ttswe.results.excerpt import OF_THE_WATER, Excerpt
from ttswe.results.gauge_files import read_series
from ttswe.results.geometry import AREA
from ttswe.results.geotiff import write_geotiff
from ttswe.results.place import Georeference
from ttswe.results.plain_netcdf import write_netcdf
from ttswe.results.record import GAUGES, RESULT, SOLUTION
from ttswe.run.observers.gauges import GaugeSeries

Span = Sequence[float] | None

_BLOCK = 2**22  # cells held in memory at once
_NETCDF, _GEOTIFF = (".nc", ".nc4", ".cdf", ".netcdf", ""), (".tif", ".tiff")


def export(
    folder: Path,
    out: Path,
    *,
    fields: Sequence[str] = (),
    x: Span = None,
    y: Span = None,
    lon: Span = None,
    lat: Span = None,
    coarsen: int = 1,
    time: float | datetime | None = None,
) -> tuple[int, int]:
    """Write the cells whose centres lie within `x` and `y`, averaged in blocks of `coarsen` a side.

    Writes the frame nearest to `time`. With none, NetCDF has every frame and a GeoTIFF the last.
    Returns the cells written along x and y, which on the sphere are longitude and latitude.
    """
    if coarsen < 1:
        raise InputError(f"coarsen: must be 1 or more, not {coarsen}")
    if out.name in (SOLUTION, RESULT, GAUGES) or out.resolve() == folder.resolve():
        raise InputError(f"{out}: that name is for a run's own file. Choose another")
    if out.suffix.lower() not in _NETCDF + _GEOTIFF:
        raise InputError(
            f"out: cannot write a {out.suffix} file. Use .nc for NetCDF, or .tif for a GeoTIFF"
        )
    is_geotiff = out.suffix.lower() in _GEOTIFF
    with open_solution(folder) as source:
        place, frames = Georeference.of_file(source), _frames(source, time)
        x, y = _crop(place, x, y, lon, lat)
        if is_geotiff:
            frames, fields = frames[-1:], fields or ["eta"]
            if place.spherical and not x:
                x = _longitudes_on_a_world_map(source)
        along_x, along_y = (
            Blocks(axis, source[f"{axis}_bounds"][:], span, coarsen)
            for axis, span in zip(place.axes, (x, y), strict=True)
        )
        names = _fields(source, fields, frames)
        if place.spherical and not is_geotiff and AREA not in names:  # the others refer to it
            names.append(AREA)
        excerpt = Excerpt(source, place, names, frames, along_x, along_y, _BLOCK)
        with writing(out) as partial:
            _require_room(partial.parent, excerpt)
            if is_geotiff:
                write_geotiff(partial, excerpt)
            else:
                write_netcdf(partial, excerpt, None if fields else _gauges(excerpt, bool(x)))
    return len(along_x), len(along_y)


def _frames(source: Any, time: float | datetime | None) -> Sequence[int]:
    return range(len(source["time"])) if time is None else [nearest_frame(as_dataset(source), time)]


def _crop(place: Georeference, x: Span, y: Span, lon: Span, lat: Span) -> tuple[Span, Span]:
    """Return the ranges along the run's own axes. On a plane they enclose those in degrees."""
    if not (lon or lat):
        return x, y
    if place.spherical and not ((x and lon) or (y and lat)):
        return x or lon, y or lat
    if x or y:
        raise InputError("lon and lat: crop the run, and so do --x and --y. Keep one pair")
    if not place.projected:
        raise InputError("lon and lat: the run has no place on the Earth. Crop with --x and --y")
    if not (lon and lat):
        raise InputError("lon and lat: a run on a plane needs both, or else --x and --y in metres")
    return place.ranges_round(lon, lat)


def _longitudes_on_a_world_map(source: Any) -> tuple[float, float]:
    """A GIS draws the world from -180 to 180, so a region from 280 to 290 would lie beside it."""
    west, east = source["lon_bounds"][0, 0], source["lon_bounds"][-1, 1]
    turns = 360 * ((west + 180) // 360)
    return west - turns, east - turns


def _fields(source: Any, asked: Sequence[str], frames: Sequence[int]) -> list[str]:
    """Return the fields asked for, or else the stored ones and what can start another run."""
    has_last = len(source["time"]) - 1 in frames  # the exact solution is that of the last frame
    stored = [name for name in stored_fields(source) if has_last or "_exact" not in name]
    if not asked:
        return list(dict.fromkeys([*stored, "eta", "u", "v"]))
    if lacking := [name for name in asked if name in MAXIMA and name not in stored]:
        raise InputError(f"field: the run has no {lacking[0]}. Run its case with `maxima: true`")
    known = list(dict.fromkeys([*OF_THE_WATER, *stored]))
    return list(dict.fromkeys(choose(name, known, "field") for name in asked))


def _gauges(excerpt: Excerpt, is_cropped: bool) -> GaugeSeries | None:
    """Return the series. A crop on the sphere gives the gauges the longitudes of its cells."""
    series = read_series(excerpt.source)
    if not (series and is_cropped and excerpt.place.spherical):
        return series
    middle = excerpt.x.faces.mean()
    places = {
        name: (lon + 360 * round((middle - lon) / 360), lat)
        for name, (lon, lat) in series.places.items()
    }
    return series._replace(places=places)


def _require_room(folder: Path, excerpt: Excerpt) -> None:
    planes = sum(len(excerpt.frames) if excerpt.is_timed(name) else 1 for name in excerpt.fields)
    planes += 2 * excerpt.place.needs_degrees
    needed, free = 8 * planes * len(excerpt.x) * len(excerpt.y), shutil.disk_usage(folder).free
    if needed > free:
        crop = " and ".join(f"--{axis}" for axis in excerpt.place.axes)
        raise InputError(
            f"the export needs {needed / 1e9:,.1f} GB, but {folder} has {free / 1e9:,.1f} GB free. "
            f"Use --coarsen, crop with {crop}, or pick one --time or --field"
        )
