"""Writes one frame of an export as a GeoTIFF, with a band for each field."""

import logging
from pathlib import Path
from typing import Any

import numpy as np

from ttswe.reading.geotiff import import_rasterio
from ttswe.results.dates import START, date_after, date_text, start_of
from ttswe.results.descriptions import map_attributes
from ttswe.results.excerpt import Excerpt
from ttswe.results.grid_files import geotransform
from ttswe.results.record import VERTICAL_UNIT

log = logging.getLogger("ttswe")

_OF_THE_RUN = ("source", "case", "scheme", "backend", "equations", START)
_OF_NETCDF = ("grid_mapping", "cell_measures")  # they name other variables


def write_geotiff(path: Path, excerpt: Excerpt) -> None:
    rasterio, source = import_rasterio(), excerpt.source
    (frame,), width, height = excerpt.frames, len(excerpt.x), len(excerpt.y)
    if not excerpt.place.wkt:
        log.warning(
            "the run has no place on the Earth, so the GeoTIFF has only its x and y. "
            "To put it on a map, give the case `crs` or `origin`, and run it again"
        )
    # With no side file, which would keep the temporary name.
    with (
        rasterio.Env(GDAL_PAM_ENABLED="NO"),
        rasterio.open(
            path,
            "w",
            driver="GTiff",
            width=width,
            height=height,
            count=len(excerpt.fields),
            dtype="float64",
            nodata=np.nan,
            crs=excerpt.place.wkt,
            transform=rasterio.Affine.from_gdal(*geotransform(excerpt.x.faces, excerpt.y.faces)),
            interleave="band",
            compress="deflate",
            bigtiff="if_safer",
        ) as file,
    ):
        tags = {key: value for key, value in source.__dict__.items() if key in _OF_THE_RUN}
        file.update_tags(**tags, vertical_units=VERTICAL_UNIT)
        for band, name in enumerate(excerpt.fields, 1):
            _describe(file, band, excerpt, name)
            for rows, values in excerpt.strips(name, frame):
                from_north = height - rows.stop, height - rows.start
                file.write(values[::-1], band, window=(from_north, (0, width)))


def _describe(file: Any, band: int, excerpt: Excerpt, name: str) -> None:
    attributes = map_attributes(name, excerpt.place) | excerpt.own_attributes(name)
    tags: dict[str, Any] = {k: v for k, v in attributes.items() if k not in _OF_NETCDF}
    if excerpt.is_timed(name):
        tags["time"] = float(excerpt.source["time"][excerpt.frames[0]])
        if start := start_of(excerpt.source):
            tags["date"] = date_text(date_after(start, tags["time"]))
    file.set_band_description(band, name)
    file.set_band_unit(band, tags["units"])
    file.update_tags(band, **tags)
