"""GeoTIFF files and coordinate systems, through rasterio."""

import math
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ttswe.errors import InputError
from ttswe.reading.coordinates import located
from ttswe.reading.surface import DIRECTION_WORDS, Surface, first_match, floats
from ttswe.reading.text import read_lines

_MAX_PRJ_BYTES = 100_000


@contextmanager
def open_geotiff(path: Path, select: Mapping[str, int], unit: str | None) -> Iterator["Band"]:
    """`unit` overrules that of the file's coordinates."""
    rasterio = _rasterio("a GeoTIFF")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)  # see `Band`
            # Other drivers follow references to other files and to the network.
            dataset = rasterio.open(path.resolve(), driver="GTiff")
        with dataset:
            yield Band(dataset, select, unit)
    except rasterio.errors.RasterioError as error:
        raise InputError(
            f"cannot be read as GeoTIFF: {error.__cause__ or error}. Copy or download it again"
        ) from None


def unit_in_prj(path: Path) -> str | float | None:
    """The unit of the coordinate system in an ESRI .prj file."""
    rasterio = _rasterio(f"{path.name}, unless you set `coordinates`,")
    try:
        with rasterio.Env():  # or GDAL prints its own complaint
            return _unit(rasterio.crs.CRS.from_wkt(" ".join(read_lines(path, _MAX_PRJ_BYTES))))
    except rasterio.errors.CRSError:
        raise InputError(f"{path.name} is not well-known text. Set `coordinates`") from None


class Band(Surface):
    """A band of an open file. Only the window asked for is read."""

    def __init__(self, dataset: Any, select: Mapping[str, int], unit: str | None) -> None:
        self._dataset, self._band = dataset, _band(dataset, select)
        index, transform = self._band - 1, dataset.transform
        if transform.is_identity:
            raise InputError("is a plain TIFF, with no coordinates. Export it as a GeoTIFF")
        if transform.b or transform.d:
            raise InputError("is rotated. Warp it north up first, as gdalwarp does")
        # GDAL's transform is of the pixels' corners, also where the file's is of their centres.
        x = transform.c + (np.arange(dataset.width) + 0.5) * transform.a
        y = transform.f + (np.arange(dataset.height) + 0.5) * transform.e
        self.coordinates = located(x, y, unit or _unit(dataset.crs))
        if dataset.crs and dataset.crs.to_dict().get("proj") in ("merc", "webmerc"):
            doubt = "its Mercator metres are too long by 1/cos(latitude). Reproject it, as to UTM"
            self.coordinates = replace(self.coordinates, doubt=doubt)
        self.name = f"band {self._band}"
        self.unit = dataset.units[index] or ""
        self.direction = first_match([dataset.descriptions[index] or ""], DIRECTION_WORDS)

    def _values(self, columns: np.ndarray, rows: np.ndarray) -> np.ndarray:
        dataset, index = self._dataset, self._band - 1
        # A domain across the seam of a global file has columns at both of its ends.
        runs = np.split(columns, np.flatnonzero(np.abs(np.diff(columns)) > 1) + 1)
        parts = []
        for run in runs:
            window = tuple((int(part.min()), int(part.max()) + 1) for part in (rows, run))
            values = floats(dataset.read(self._band, window=window, masked=True))
            parts.append(values.T[np.ix_(run - run.min(), rows - rows.min())])
        return np.concatenate(parts) * dataset.scales[index] + dataset.offsets[index]


def _band(dataset: Any, select: Mapping[str, int]) -> int:
    band = select.get("band", 1 if dataset.count == 1 else 0)
    if set(select) - {"band"} or not 1 <= band <= dataset.count:
        raise InputError(
            f"has bands 1 to {dataset.count}. Pick one, as in `select: {{band: 1}}`. "
            "A picture in red, green and blue holds no depths"
        )
    return band


def _unit(crs: Any) -> str | float | None:
    if not crs:
        return None
    name, size = crs.units_factor
    if crs.is_geographic and not math.isclose(size, math.radians(1)):
        raise InputError(f"has its angles in {name}. Reproject it to degrees")
    return "degrees" if crs.is_geographic else float(size)


def _rasterio(what: str) -> Any:
    try:
        import rasterio
    except ImportError:
        raise InputError(
            f"reading {what} needs rasterio. Install it with `pip install rasterio`, "
            "or install ttswe with its extra `geotiff`"
        ) from None
    return rasterio
